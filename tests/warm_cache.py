"""Compile the kernels once, before parallel test processes all try to."""

from concurrent.futures import ProcessPoolExecutor

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.study.running.warming import compile_for


def searches():
    compile_for(
        [(pms.MSA(), "order"), (pms.MST(), "keys"), (pms.HybridAnnealing([ops.Anneal()]), "markers")], is_general=True
    )
    compile_for([(pms.MSA([[ops.RuinAndRecreate(), ops.Repack(), ops.BeamSearch()]]), "markers")])


def toolkit_and_exact():
    compile_for([(pms.ALNS(), "markers"), (pms.ILS(), "markers")])
    for instance in ("paper_006", "paper_015"):
        pms.solve_exact(pms.load_instance(instance))
    pms.solve_exact(pms.generate_family("long", 20, 1))


if __name__ == "__main__":
    pms.SchedulingProblem(pms.generate(3))  # what both halves need
    with ProcessPoolExecutor(2) as pool:
        for half in [pool.submit(searches), pool.submit(toolkit_and_exact)]:
            half.result()
