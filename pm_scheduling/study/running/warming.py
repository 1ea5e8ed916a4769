"""Loading kernels before a run's clock starts, and before several workers would each compile them."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from pm_scheduling import operators as ops
from pm_scheduling.algorithms.search import Search
from pm_scheduling.operators.adapters.wrappers import row_searches
from pm_scheduling.operators.contract.runner import Runner
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import Maintenance
from pm_scheduling.problems.problem import SchedulingProblem, plan_for


def warm_up(algorithm: Any, problem: SchedulingProblem) -> list[Runner]:
    """Load the kernels of an algorithm's built-in operators. None of a user's operators is called."""
    if isinstance(algorithm, Search):
        twin = copy.deepcopy(algorithm)
        twin.initial, twin._start = None, {}  # they belong to another instance
        return twin.setup(problem)._runners
    problem.encode(problem.decode(np.arange(problem.n_var)))
    searches = copy.deepcopy(row_searches(algorithm))
    runners = [runner for rows in searches for runner in rows.runners(plan_for(problem), keep_worse=True)]
    for runner in runners:
        runner.compile()
    return runners


def compile_for(algorithms: Iterable[tuple[Any, str]]) -> None:
    """Each algorithm comes with its encoding."""
    instance, uses_helpers = Instance([1, 2, 3], [0, 0, 0], maintenance=[Maintenance("M", 1, 9)]), False
    for algorithm, encoding in algorithms:
        if isinstance(algorithm, Search) and type(algorithm)._search is Search._search:
            algorithm, uses_helpers = None, True  # its own setup may need the real instance
        runners = warm_up(algorithm, SchedulingProblem(instance, encoding=encoding))
        uses_helpers |= any(runner.kernel is None for runner in runners)
    if uses_helpers:
        load_helpers(SchedulingProblem(instance))


def load_helpers(problem: SchedulingProblem) -> None:
    plan = plan_for(problem)
    ops.set_batches(plan, [(0, [job]) for job in (1, 2, 3)])
    ops.price_insert(plan, 1, 1, 0)
    ops.price_swap(plan, 1, 2)
    ops.price_open(plan, 1, 1, 0)
    ops.price_retype(plan, 1, 0)
    ops.price_block(plan, 1, 1, 1, 0)
    ops.price_block_swap(plan, 1, 1, 2, 1)
    ops.price_batch_move(plan, 1, 0)
    ops.restore(plan, ops.snapshot(plan))
    ops.remove(plan, 1)
    ops.best_insertion(plan, ops.unplaced(plan)[0])
    ops.insert_best(plan, 1)
    ops.should_stop(plan)
