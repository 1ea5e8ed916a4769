"""Compiling our kernels once, before several workers would each do so. None of a user's code runs here."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize

from pm_scheduling import operators as ops
from pm_scheduling.algorithms.dispatching import Rule
from pm_scheduling.algorithms.msa import MSA
from pm_scheduling.algorithms.search import Search
from pm_scheduling.exact.entrant import Exact
from pm_scheduling.operators.adapters.wrappers import row_searches
from pm_scheduling.problems.jit.fingerprints import is_users
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import Maintenance
from pm_scheduling.problems.problem import SchedulingProblem

_BRIEFLY = ("n_eval", 20_000)


def compile_for(algorithms: Iterable[tuple[Any, str]]) -> None:
    """Run what is ours of each algorithm on a tiny instance. Each comes with its encoding."""
    types = [Maintenance("long", 2, 9), Maintenance("short", 1, 5)]
    instance = Instance([1, 2, 3, 4, 5], [0] * 5, maintenance=types)
    for algorithm, encoding in algorithms:
        if isinstance(algorithm, Rule):
            algorithm(instance)
        elif isinstance(algorithm, Exact):
            if algorithm.method == "exact":
                algorithm.solve(instance, 1.0)
        elif isinstance(algorithm, Algorithm):
            problem = SchedulingProblem(instance, encoding=encoding)
            minimize(problem, _our_part_of(algorithm), _BRIEFLY, seed=0)


def _our_part_of(algorithm: Algorithm) -> Search:
    """Return the algorithm if it is all ours, and otherwise one that calls those of its operators that are."""
    parts = list(_callables_in([*vars(algorithm).values(), *(rows.operators for rows in row_searches(algorithm))]))
    ours = [part for part in parts if isinstance(part, ops.Operator) and not is_users(type(part))]
    others = [part for part in parts if part not in ours and not _is_pymoos(part)]
    if isinstance(algorithm, Search) and not is_users(type(algorithm)) and not others and algorithm.initial is None:
        trial = copy.copy(algorithm)
        trial._start = {}
        if getattr(trial, "select", None) is None:
            return trial
    return MSA([[operator for operator in ours if operator.role == "improve"], [_reinsert]])


def _callables_in(values: Iterable[Any]) -> Iterable[Any]:
    for value in values:
        if isinstance(value, list | tuple):
            yield from _callables_in(value)
        elif callable(value):
            yield value


def _is_pymoos(part: Any) -> bool:
    return type(part).__module__.startswith("pymoo.")


def _reinsert(plan: ops.Plan, rng: np.random.Generator) -> None:
    """Use the large kernels behind the helpers, which most users' operators need."""
    ops.price_swap(plan, 1, 2)
    ops.remove(plan, 1)
    ops.insert_best(plan, 1)
