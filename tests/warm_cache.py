"""Compile the kernels once, before parallel test processes all try to."""

from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling.study.warming import compile_for

if __name__ == "__main__":
    for algorithm in (pms.MSA(), pms.MST(), pms.HybridAnnealing()):
        minimize(pms.SchedulingProblem(pms.load_instance("paper_006")), algorithm, ("n_gen", 1))
    compile_for([(pms.MSA([[print]]), "order")])
