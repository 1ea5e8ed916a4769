"""Compile the kernels once, before parallel test processes all try to."""

from concurrent.futures import ProcessPoolExecutor

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.study.running.warming import compile_for


def papers_methods():
    compile_for([(pms.MSA(), "order"), (pms.MST(), "keys"), (pms.ALNS(), "markers"), (pms.ILS(), "markers")])


def default_solver_and_proofs():
    compile_for([(pms.MSA([[ops.Anneal(), ops.RuinAndRecreate(), ops.Repack(), ops.BeamSearch()]]), "markers")])
    for instance in ("paper_006", "paper_015"):
        pms.solve_exact(pms.load_instance(instance))
    pms.solve_exact(pms.generate_family("long", 20, 1))


if __name__ == "__main__":
    pms.SchedulingProblem(pms.generate(3))  # what both halves need
    with ProcessPoolExecutor(2) as pool:
        for half in [pool.submit(papers_methods), pool.submit(default_solver_and_proofs)]:
            half.result()
