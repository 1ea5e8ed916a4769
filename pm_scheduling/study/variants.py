"""Studies of one algorithm's parts: ablations and parameter sweeps."""

import copy
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pymoo.core.algorithm import Algorithm

from pm_scheduling.algorithms.alns import ALNS
from pm_scheduling.algorithms.hybrid import HybridAnnealing
from pm_scheduling.algorithms.ils import ILS
from pm_scheduling.algorithms.msa import MSA
from pm_scheduling.operators.adapters.wrappers import row_searches
from pm_scheduling.operators.contract.statistics import numbered
from pm_scheduling.problems.checks.callables import operator_name
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown, suggestion
from pm_scheduling.study.comparison import compare
from pm_scheduling.study.labels import label, label_of
from pm_scheduling.study.running.arguments import Instances
from pm_scheduling.study.study import Study


def ablate(
    algorithm: Algorithm, instances: Instances, *, mode: str = "without", parts: str | None = None, **options: Any
) -> Study:
    """Compare an algorithm, as "full", with itself "without" each operator or with each "alone".

    It takes MSA, ILS, ALNS, HybridAnnealing, or a stock algorithm with our repair or mutation. For any other, `parts`
    names its attribute that holds a list or a dict of operators, or of anything else. `options` go to `compare`.

    instances, options: as for `compare`, whose `Study` is returned.
    mode: "without" or "alone".
    """
    if mode not in ("without", "alone"):
        raise InputError(f"mode must be 'without' or 'alone', not {shown(mode)}")
    names = numbered([_name(part) for group in _operator_lists(copy.deepcopy(algorithm), parts) for part in group])
    if not names:
        raise InputError(f"{type(algorithm).__name__} has no operators to take out; name its list with parts=")
    variants = {"full": algorithm}
    for chosen, name in enumerate(names):
        variant = copy.deepcopy(algorithm)
        places = itertools.count()
        for group in _operator_lists(variant, parts):
            kept = [operator for operator in group if (next(places) == chosen) == (mode == "alone")]
            if parts is not None:
                own = getattr(variant, parts)
                setattr(variant, parts, {key: own[key] for key in kept} if isinstance(own, dict) else type(own)(kept))
            elif kept or not isinstance(variant, ALNS):
                group[:] = kept
            elif mode == "without":
                break  # ALNS cannot do without its only removal or insertion
        else:
            variants[f"without {name}" if mode == "without" else f"{name} alone"] = variant
    return compare(variants, instances, **options)


def _name(part: Any) -> str:
    return operator_name(part) if callable(part) else label(part)


def _operator_lists(algorithm: Algorithm, parts: str | None) -> list[list[Any]]:
    """Return the lists of operators that an ablation varies."""
    if parts is not None:
        if not isinstance(parts, str) or not isinstance(getattr(algorithm, parts, None), list | tuple | dict):
            lists = [
                name for name, value in vars(algorithm).items() if isinstance(value, list | tuple | dict) and value
            ]
            known = f"; {suggestion(parts, lists)}" * bool(lists)
            raise InputError(f"{type(algorithm).__name__} has no list or dict called {shown(parts)}{known}")
        return [list(getattr(algorithm, parts))]
    if isinstance(algorithm, MSA):
        return algorithm.stages
    if isinstance(algorithm, ILS):
        return [algorithm.local_search]
    if isinstance(algorithm, ALNS):
        return [algorithm.destroy, algorithm.repair]
    if isinstance(algorithm, HybridAnnealing):
        return [algorithm.operators]
    return [search.operators for search in row_searches(algorithm) if search.role not in ("construction", "crossover")]


def sweep(
    make: Callable[..., Algorithm], grid: Mapping[str, Iterable[Any]], instances: Instances, **options: Any
) -> Study:
    """Compare `make(**values)` for every combination of the values in `grid`.

    `make` is an algorithm's class or any function that returns an algorithm. `study.runs` gets a column
    for each parameter, which can be a `by=`. `options` go to `compare`.

    instances: as for `compare`, whose `Study` is returned.
    """
    if not callable(make):
        raise InputError("sweep takes a class or function that makes the algorithm, such as MST, not MST()")
    if not grid or any(isinstance(values, str) or not isinstance(values, Iterable) for values in grid.values()):
        raise InputError('grid must give a list of values for each parameter, such as {"tenure": [5, 10]}')
    settings = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    names = numbered(list(map(label_of, settings)))
    by_name = dict(zip(names, settings, strict=True))
    study = compare({name: make(**setting) for name, setting in by_name.items()}, instances, **options)
    study._add_parameters(by_name)
    if study._store is not None:
        study._store.note_parameters(by_name)
    return study
