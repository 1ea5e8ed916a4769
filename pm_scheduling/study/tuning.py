"""Choosing an algorithm's parameters with Optuna."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import pandas as pd
from pymoo.core.algorithm import Algorithm

from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.problems.checks.callables import signature_of
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, number, shown, whole_number
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.progress import progress_bar
from pm_scheduling.study.comparison import compare
from pm_scheduling.study.labels import label_of
from pm_scheduling.study.running.arguments import Instances, named_instances, seed_list
from pm_scheduling.study.running.budgets import Budget
from pm_scheduling.study.store import Store
from pm_scheduling.study.study import Study

# Trials asked for at once. It does not depend on the workers, so neither does the result.
_ROUND = 4
# Stated in full, since Optuna's defaults change between its versions.
_SAMPLER = {"n_startup_trials": 10, "n_ei_candidates": 24, "multivariate": False, "constant_liar": False}


@dataclass(frozen=True)
class Tuning:
    """What `tune` found.

    algorithm: a fresh algorithm with the best parameters.
    parameters: those parameters.
    trials: each trial's parameters and its `gap`, the mean in percent to the best values of all trials.
    study: the runs of all trials, with a column for each parameter.
    test: the runs of "tuned" and "default" on the test instances, if there are any.
    """

    algorithm: Algorithm
    parameters: dict[str, Any]
    trials: pd.DataFrame
    study: Study
    test: Study | None

    def __repr__(self) -> str:
        return f"Tuning({label_of(self.parameters)}; the best of {len(self.trials)} trials)"


def tune(
    make: Callable[..., Algorithm],
    space: Mapping[str, Any],
    instances: Instances,
    *,
    trials: int = 40,
    termination: Budget = None,
    seeds: int | Iterable[int] = 3,
    seed: int = 0,
    test_instances: Instances | None = None,
    store: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Tuning:
    """Search for the parameters of `make` with the least mean gap, by Optuna's TPE. It needs the extra `tune`.

    make: an algorithm's class, or any function that returns an algorithm.
    space: for each parameter a list of choices, a (low, high) range, or (low, high, "log"). A range is of whole or of
        real numbers as the parameter's annotation or default says.
    seeds: of the runs in each trial, as for `compare`.
    seed: of the search for parameters. With an evaluation budget it decides the result.
    test_instances: other instances, on which the tuned algorithm then meets the default one.
    store: keeps the runs. The same call then goes on where it stopped, and so does one with more trials.
    options: go to `compare`, such as `n_jobs` and `scheduler`.
    termination, progress: as for `compare`.
    """
    if not callable(make):
        raise InputError("tune takes a class or function that makes the algorithm, such as MST, not MST()")
    if not isinstance(space, Mapping) or not space:
        raise InputError('space must give each parameter a range or a list, such as {"tenure": (2, 30)}')
    whole_number("trials", trials, least=1)
    if options.get("objectives") is not None:
        raise InputError("tune takes one objective; for fronts, sweep the parameters and compare an indicator")
    training = named_instances(instances)
    testing = None
    if test_instances is not None:
        testing = named_instances(test_instances)
        _check_unseen(testing, training)
    options |= {"seeds": seed_list(seeds), "termination": termination, "store": store, "progress": False}
    tried = _Trials(make, training, options)
    _search(tried, space, trials, seed, progress)
    gaps = tried.gaps(tried.study.references())
    table = pd.DataFrame([setting for _, setting in tried.order]).rename_axis("trial")
    table.insert(table.shape[1], "gap", [gaps[label] for label, _ in tried.order], allow_duplicates=True)
    label, best = min(tried.order, key=lambda pair: gaps[pair[0]])
    if gaps[label] == math.inf:
        raise InputError(f"every trial had a run that failed; the first error was {tried.study.failures['error'][0]}")
    test = None
    if testing is not None:
        entrants = {"tuned": make(**best)}
        if _has_defaults(make, space):
            entrants["default"] = make()
        test = compare(entrants, testing, **options)
    tried.study._add_parameters(dict(tried.order))
    if store is not None:
        folder = Store(store, create=True)
        factors = {name: dict(instance.factors) for name, instance in training.items() if instance.factors}
        folder.begin(tried.study._source[0], {}, {}, factors)
        folder.note_parameters(dict(tried.order))
    return Tuning(make(**best), best, table, tried.study, test)


def _check_unseen(testing: Mapping[str, Instance], training: Mapping[str, Instance]) -> None:
    """Refuse test instances that are also tuned on."""
    seen = {instance.fingerprint for instance in training.values()}
    shared = [shown(name) for name, instance in testing.items() if instance.fingerprint in seen]
    if shared:
        raise InputError(f"the test instances {listed(shared)} are also tuned on")


def _search(tried: "_Trials", space: Mapping[str, Any], trials: int, seed: int, progress: bool | None) -> None:
    """Ask Optuna for settings, run them and tell it their gaps, one round after another."""
    with _optuna() as optuna, progress_bar(progress, total=trials, unit="trial") as bar:
        sampler = optuna.samplers.TPESampler(seed=whole_number("seed", seed) % 2**32, **_SAMPLER)
        search = optuna.create_study(sampler=sampler)
        for first in range(0, trials, _ROUND):
            asked = [search.ask() for _ in range(min(_ROUND, trials - first))]
            settings = [
                {name: _suggest(trial, tried.make, name, values) for name, values in space.items()} for trial in asked
            ]
            for trial, gap in zip(asked, tried.run(settings), strict=True):
                search.tell(trial, gap)
            bar.update(len(asked))


def _has_defaults(make: Callable[..., Algorithm], space: Mapping[str, Any]) -> bool:
    """Say whether every tuned parameter may be left out."""
    tuned = [parameter for name, parameter in signature_of(make).parameters.items() if name in space]
    return all(parameter.default is not parameter.empty for parameter in tuned)


class _Trials:
    """The settings that have been tried, and the study of their runs."""

    def __init__(self, make: Callable[..., Algorithm], instances: dict[str, Any], options: dict[str, Any]) -> None:
        self.make = make
        self.instances = instances
        self.options = options
        self.order: list[tuple[str, dict[str, Any]]] = []
        self.study = Study.from_records([], {}, instances.__getitem__)
        self.references: dict[str, float] = {}

    def run(self, settings: list[dict[str, Any]]) -> list[float]:
        """Each setting's mean gap. One that has been tried is not run again."""
        fresh = {}
        for setting in settings:
            same = (label for label, old in self.order if all(old[k] is v or old[k] == v for k, v in setting.items()))
            label = next(same, None)
            if label is None:
                label = f"trial {len(self.order)}: {label_of(setting)}"
                fresh[label] = self.make(**setting)
            self.order.append((label, setting))
        if fresh:
            entries, records = self.study._source
            new_entries, new_records = compare(fresh, self.instances, **self.options)._source
            self.study = Study.from_records(
                entries + new_entries,
                {**records, **new_records},
                self.instances.__getitem__,
                {name: instance.factors for name, instance in self.instances.items()},
            )
        # Optuna cannot revise a score, so each instance keeps the first reference that it gets.
        self.references = self.study.references().to_dict() | self.references
        gaps = self.gaps(self.references)
        return [gaps[label] for label, _ in self.order[-len(settings) :]]

    def gaps(self, references: Any) -> dict[str, float]:
        means = self.study.gaps(references).groupby("algorithm")["gap"].mean().to_dict()
        return means | dict.fromkeys(self.study.failures["algorithm"], math.inf)


def _is_whole(make: Callable[..., Any], name: str, low: Any, high: Any) -> bool:
    """Going by the parameter's annotation, or else its default, or else the range."""
    parameter = None
    with suppress(TypeError, ValueError):
        parameter = signature_of(make).parameters.get(name)
    for hint in (parameter.annotation, type(parameter.default)) if parameter else ():
        if found := set(re.findall(r"\b(int|float)(?:\d\d)?\b", str(hint))):
            return found == {"int"} and (hint is parameter.annotation or _looks_whole(low, high))  # type: ignore[union-attr]
    return _looks_whole(low, high)


def _looks_whole(low: Any, high: Any) -> bool:
    return isinstance(low, Integral) and isinstance(high, Integral) and (low, high) != (0, 1)  # that is a rate


def _suggest(trial: Any, make: Callable[..., Any], name: str, values: Any) -> Any:
    if isinstance(values, list | range) and len(values):
        return values[trial.suggest_categorical(name, range(len(values)))]  # Optuna takes only plain values
    if not isinstance(values, tuple) or len(values) < 2 or values[2:] not in ((), ("log",)):
        raise InputError(f'{name} needs a list of choices, (low, high) or (low, high, "log"), not {shown(values)}')
    log = len(values) == 3
    low = number(f"the low end of {name}", values[0], above=0 if log else -math.inf)
    number(f"the high end of {name}", values[1], least=low)
    if _is_whole(make, name, *values[:2]):
        return trial.suggest_int(name, math.ceil(low), math.floor(values[1]), log=log)
    return trial.suggest_float(name, *values[:2], log=log)


@contextmanager
def _optuna() -> Iterator[Any]:
    """Yield Optuna, with its log quiet."""
    try:
        with warnings.catch_warnings():  # about its progress bars, which we do not use
            warnings.filterwarnings("ignore", "IProgress not found")
            import optuna
    except ImportError:
        raise InputError(
            'tune needs Optuna, the extra pm-scheduling[tune]; in the checkout, run: pip install ".[tune]"'
        ) from None
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield optuna
    finally:
        optuna.logging.set_verbosity(level)
