"""Checks on what a study is given."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.operators.sampling.lhs import LatinHypercubeSampling
from pymoo.operators.sampling.rnd import FloatRandomSampling

from pm_scheduling.algorithms.requests import is_built_in
from pm_scheduling.exact.entrant import Exact
from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.io.instances import read_instances
from pm_scheduling.library import instance_names, load_instance
from pm_scheduling.operators.contract.base import Operator
from pm_scheduling.problems.checks.callables import signature_of
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import MOST_COUNT, check_keys, listed, shown, suggestion, whole_number
from pm_scheduling.problems.encodings.codings import CODINGS
from pm_scheduling.problems.model.instance import Instance, with_functions
from pm_scheduling.problems.model.objective import Term, term_name
from pm_scheduling.problems.problem import checked_objectives, warn_if_multi_objective

Instances = Instance | PathLike | Iterable[Instance | PathLike] | Mapping[str, Instance]
# pymoo's modules whose algorithms work on real numbers whatever their operators.
_CONTINUOUS = {"brkga", "cmaes", "de", "direct", "es", "g3pcx", "nelder", "pattern", "pso", "pso_ep"}
# The modules of the terminations that a user chooses. Stock algorithms come with another, which nobody asked for.
_CHOSEN_TERMINATIONS = {"builtins", "max_time", "max_eval", "max_gen"}


def check_algorithms(algorithms: Any, objectives: Any) -> None:
    """Refuse anything that cannot take part in a study with these objectives, and say why."""
    if not isinstance(algorithms, Mapping) or not algorithms:
        raise InputError('algorithms must be a dict of algorithms by name, such as {"msa": MSA()}')
    for name, algorithm in algorithms.items():
        _check_entrant(name, algorithm, objectives)
        if not isinstance(algorithm, Algorithm):
            continue
        if algorithm.problem is not None:
            raise InputError(f"algorithm {name!r} has already been set up or run; pass a fresh one")
        if objectives is None:
            warn_if_multi_objective(algorithm, repr(name))
        if algorithm.seed is not None or _has_chosen_termination(algorithm):
            warnings.warn(f"the study's seeds and termination replace those of algorithm {name!r}", stacklevel=3)


def _check_entrant(name: Any, algorithm: Any, objectives: Any) -> None:
    """Refuse what is no algorithm, or one that cannot have several objectives if the study does."""
    if isinstance(algorithm, type):
        raise InputError(f"algorithm {shown(name)} is the class {algorithm.__name__}; write {algorithm.__name__}()")
    if not isinstance(name, str) or not (isinstance(algorithm, Algorithm | Exact) or _takes_two(algorithm)):
        raise InputError(
            "algorithms must map names to pymoo algorithms, Rule, Exact or functions of (instance, rng), not "
            f"{shown(name)} to {shown(algorithm)}"
        )
    if objectives is not None and (isinstance(algorithm, Exact) or is_built_in(algorithm)):
        raise InputError(
            f"algorithm {name!r} minimises one objective; for fronts use NSGA2, SMSEMOA, MOEAD or a Search of your own"
        )


def _has_chosen_termination(algorithm: Algorithm) -> bool:
    """Say whether the user has given an algorithm a termination of its own."""
    if algorithm.termination is None:
        return False
    module = type(algorithm.termination).__module__.rpartition(".")[2]
    return module in _CHOSEN_TERMINATIONS


def _takes_two(function: Any) -> bool:
    try:
        signature_of(function).bind("instance", "rng")
    except (TypeError, ValueError):
        return False
    return not isinstance(function, Operator)


def several_objectives(objectives: Any, instances: Iterable[Instance]) -> tuple[Term, ...] | None:
    if objectives is None:
        return None
    terms = tuple(objectives) if isinstance(objectives, list | tuple) else (objectives,)
    for instance in instances:
        checked_objectives(instance, terms if isinstance(objectives, list | tuple) else objectives)
    if len(terms) < 2:
        raise InputError("objectives are two or more terms, for fronts; one goes to instance.replace(objective=...)")
    if len({*map(term_name, terms), "algorithm", "instance", "seed"}) < len(terms) + 3:
        raise InputError(f"the objectives need different names, but are {listed(map(term_name, terms))}")
    return terms


def encodings_of(algorithms: Mapping[str, Any], stated: Any) -> dict[str, str]:
    if isinstance(stated, str):
        stated = dict.fromkeys(algorithms, stated)
    check_keys("encoding", stated or {}, (), algorithms)
    encodings = {name: _natural_encoding(algorithm) for name, algorithm in algorithms.items()} | dict(stated or {})
    for encoding in encodings.values():
        if not isinstance(encoding, str) or encoding not in CODINGS:
            raise InputError(f"unknown encoding {shown(encoding)}; {suggestion(encoding, CODINGS)}")
    return encodings


def _natural_encoding(algorithm: Algorithm) -> str:
    modules = {kind.__module__.removeprefix("pymoo.algorithms.soo.nonconvex.") for kind in type(algorithm).__mro__}
    sampling = getattr(getattr(algorithm, "initialization", algorithm), "sampling", None)
    crossover = type(getattr(getattr(algorithm, "mating", None), "crossover", None)).__module__
    real = isinstance(sampling, FloatRandomSampling | LatinHypercubeSampling) or crossover.endswith("crossover.sbx")
    return "keys" if real or modules & _CONTINUOUS else "markers"


def named_instances(instances: Any) -> dict[str, Instance]:
    """Return the instances by name, whether they are given as objects, files or names."""
    pairs = _with_names(instances)
    for name, instance in pairs:
        if not isinstance(name, str) or not isinstance(instance, Instance):
            raise InputError(f"instances must be Instance objects, files or shipped names, not {shown(instance)}")
    repeated = [shown(name) for name, count in Counter(name for name, _ in pairs).items() if count > 1]
    if repeated:
        raise InputError(f"instances share the name {listed(repeated)}; rename them, or pass a dict by name")
    if not pairs:
        raise InputError("there are no instances")
    return {name: with_functions(instance) for name, instance in pairs}


def _with_names(instances: Any) -> list[tuple[Any, Any]]:
    """Pair each instance with its key in a dict, or else its own name, or else its number."""
    if isinstance(instances, Mapping):
        return list(instances.items())
    if isinstance(instances, str) or not isinstance(instances, Iterable):
        instances = [instances]
    found = [instance for item in instances for instance in _instances_in(item)]
    return [(getattr(item, "name", "") or f"instance {k}", item) for k, item in enumerate(found, 1)]


def _instances_in(item: Any) -> list[Any]:
    if isinstance(item, str) and item in instance_names() and not Path(item).exists():
        return [load_instance(item)]
    return read_instances(item) if isinstance(item, str) or hasattr(item, "__fspath__") else [item]


def seed_list(seeds: Any) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(whole_number("seeds", seeds, least=1, most=MOST_COUNT // 1000)))
    chosen = [whole_number("each seed", seed) for seed in seeds]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"seeds must be one or more different numbers, not {shown(chosen)}")
    return chosen


def check_workers(n_jobs: Any) -> None:
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or not 0 < abs(int(n_jobs)) <= 10_000:
        raise InputError(f"n_jobs must be a number of workers, or -1 for one on each core, not {shown(n_jobs)}")
