"""Compile the kernels once, before parallel test processes all try to."""

from concurrent.futures import ProcessPoolExecutor

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.study.warming import compile_for


def searches():
    compile_for([(pms.MSA(), "order"), (pms.MST(), "keys"), (pms.HybridAnnealing([ops.Anneal()]), "markers")])
    compile_for([(pms.MSA([[ops.RuinAndRecreate(), ops.Repack()]]), "markers")])


def toolkit():
    compile_for([(pms.ALNS(), "markers"), (pms.ILS(), "markers")])


if __name__ == "__main__":
    pms.SchedulingProblem(pms.generate(3))  # what both halves need
    with ProcessPoolExecutor(2) as pool:
        for half in [pool.submit(searches), pool.submit(toolkit)]:
            half.result()
