"""Loading kernels before a run's clock starts, and before several workers would each compile them."""

import copy
import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from pm_scheduling import operators as ops
from pm_scheduling.algorithms.dispatching import Rule
from pm_scheduling.algorithms.search import Search
from pm_scheduling.exact.entrant import Exact
from pm_scheduling.operators.adapters.wrappers import row_searches
from pm_scheduling.operators.contract.runner import Runner
from pm_scheduling.problems.jit.compiling import load_deferred
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import Maintenance
from pm_scheduling.problems.problem import SchedulingProblem, plan_for


def warm_up(algorithm: Any, problem: SchedulingProblem) -> list[Runner]:
    """Load the kernels of an algorithm's built-in operators. None of a user's operators is called."""
    if isinstance(algorithm, Search):
        twin = copy.deepcopy(algorithm)
        twin.initial, twin._start = None, {}  # they belong to another instance
        return twin.setup(problem)._runners
    blank = plan_for(problem)
    problem._coding.row_of(blank, problem._coding.tour_of(blank, problem._coding.rows(np.arange(problem.n_var))[0]))
    if problem.instance.extensions:
        load_deferred()
    searches = copy.deepcopy(row_searches(algorithm))
    runners = [runner for rows in searches for runner in rows.runners(plan_for(problem), keep_worse=True)]
    for runner in runners:
        runner.compile()
    return runners


def compile_for(algorithms: Iterable[tuple[Any, str]], is_general: bool = False) -> None:
    """Each algorithm comes with its encoding. `is_general` says whether some instance has the wider model's rules."""
    paper, uses_helpers = Instance([1, 2, 3], [0, 0, 0], maintenance=[Maintenance("M", 1, 9)]), False
    for (algorithm, encoding), instance in itertools.product(
        algorithms, [paper, paper.replace(flexible=True)][: 1 + is_general]
    ):
        if isinstance(algorithm, Rule):
            algorithm(instance)
        elif isinstance(algorithm, Exact) and algorithm.method == "exact":
            algorithm.solve(instance, 1.0)
        elif not isinstance(algorithm, Exact):
            is_users = not isinstance(algorithm, Algorithm) or getattr(type(algorithm), "_search", 0) is Search._search
            # A user's own setup may need the real instance.
            runners = warm_up(None if is_users else algorithm, SchedulingProblem(instance, encoding=encoding))
            uses_helpers |= is_users or any(runner.kernel is None for runner in runners)
    if uses_helpers:
        load_helpers(SchedulingProblem(paper))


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
