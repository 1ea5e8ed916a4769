"""The runs that a study asks for, each under a key that covers all that decides its result."""

import itertools
import math
import uuid
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import Termination

from pm_scheduling.algorithms.dispatching import Rule
from pm_scheduling.algorithms.search import Search
from pm_scheduling.exact.entrant import Exact
from pm_scheduling.operators.adapters.budget import step_limit
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.objective import Term
from pm_scheduling.study.bundling.fingerprint import Bundle, bundled, digest
from pm_scheduling.study.labels import budget_in_words, settings_of
from pm_scheduling.study.running.budgets import Budget, is_timed, termination_for
from pm_scheduling.study.running.run import Task, deciding, versions
from pm_scheduling.study.store import Entry, Store

KEY_LENGTH = 24
_CAUSES = {
    "configuration": "the algorithm's parameters or code",
    "instance_key": "the instance's data",
    "functions": "the instance's functions or the objectives",
    "budget": "the budget",
}


def instance_key(instance: Instance) -> str:
    return instance.fingerprint[:KEY_LENGTH]


class Design:
    def __init__(
        self,
        algorithms: Mapping[str, Any],
        encodings: Mapping[str, str],
        instances: Mapping[str, Instance],
        seeds: list[int],
        budget: Budget,
        objectives: tuple[Term, ...] | None = None,
    ) -> None:
        self.entries: list[Entry] = []
        self.tasks: dict[str, Task] = {}
        self.headers: dict[str, dict[str, Any]] = {}
        self.descriptions: dict[str, Any] = {}  # by configuration
        self.doubts: dict[str, str] = {}
        self.timed = False
        self._met: Counter[Hashable] = Counter()
        bundles = {name: self._bundle(f"algorithm {name!r}", algorithm) for name, algorithm in algorithms.items()}
        configurations = {name: self._configuration(bundle, encodings[name]) for name, bundle in bundles.items()}
        software = deciding(versions())
        settings = {name: settings_of(algorithm) for name, algorithm in algorithms.items()}
        for instance_name, instance in instances.items():
            termination = termination_for(budget, instance)
            _check_steps_apply(algorithms, termination)
            ending = self._bundle("the termination", termination)
            self.timed = self.timed or is_timed(termination)
            shared = {"instance_key": instance_key(instance), "budget": digest(ending.description)[:KEY_LENGTH]}
            problem: Any = instance, objectives
            libraries = ending.libraries
            if instance.functions or objectives:
                # The user's functions travel as an algorithm's code does, and are part of the key like it.
                functions = self._bundle(f"the functions of {instance_name!r}", (instance.functions, objectives))
                shared["functions"] = digest(functions.description)[:KEY_LENGTH]
                libraries = libraries | functions.libraries
                problem = bundled(problem).payload
            occurrence = self._count(instance.fingerprint)
            # Algorithms alternate, so that a slow spell of the machine falls on all alike.
            for seed, (name, bundle) in itertools.product(seeds, bundles.items()):
                runs_once = isinstance(algorithms[name], Rule | Exact)
                if runs_once and seed != seeds[0]:
                    continue
                identity = shared | {"configuration": configurations[name], "seed": seed}
                key = digest([identity, software, occurrence])[:KEY_LENGTH]
                needs = software | bundle.libraries | libraries
                self.entries.append(Entry(name, instance_name, seed, key))
                self.headers[key] = {"algorithm": name, "instance": instance_name} | identity
                self.headers[key] |= {"settings": settings[name], "limit": budget_in_words(termination)}
                self.headers[key] |= {"factors": dict(instance.factors), "once": runs_once}
                if instance.factors:
                    self.headers[key]["origin"] = instance.origin
                self.tasks[key] = Task(
                    key, bundle.payload, problem, ending.payload, seed, needs.pop("source"), encodings[name], needs
                )

    def _bundle(self, what: str, value: Any) -> Bundle:
        try:
            bundle = bundled(value)
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
        if bundle.doubts:  # when unsure, run again
            self.doubts[what] = bundle.doubts[0]
            bundle.description["once"] = uuid.uuid4().hex
        return bundle

    def _count(self, thing: Hashable) -> int:
        """Two labels are two sets of runs, even if we see no difference between them."""
        self._met[thing] += 1
        return self._met[thing]

    def _configuration(self, bundle: Bundle, encoding: str) -> str:
        description = bundle.description | {"encoding": encoding}
        description["copy"] = self._count(digest(description))
        key = digest(description)[:KEY_LENGTH]
        self.descriptions[key] = description
        return key

    def explain_doubts(self) -> None:
        for what, doubt in self.doubts.items():
            warnings.warn(
                f"runs with {what} are never reused, and a Dask worker may hold other code: {doubt}", stacklevel=3
            )

    def explain_reruns(self, store: Store, missing: list[Task]) -> None:
        """Say why the store's runs under the same names will not do."""
        wanted = {_label(self.headers[task.key]): self.headers[task.key] for task in missing}
        nearest: dict[tuple[str, str, int], list[str]] = {}
        for key in set(store.run_keys()) - self.tasks.keys():
            if (record := store.load(key, quietly=True)) is not None and _label(record) in wanted:
                causes = _differences(record, wanted[_label(record)])
                nearest[_label(record)] = min(causes, nearest.get(_label(record), causes), key=len)
        causes = sorted({cause for found in nearest.values() for cause in found})
        if causes and not self.doubts:
            names = listed(sorted({repr(label[0]) for label in nearest}))
            warnings.warn(
                f"{len(nearest)} stored runs of {names} are not reused: {listed(causes)} changed", stacklevel=3
            )


def _check_steps_apply(algorithms: Mapping[str, Any], termination: Termination) -> None:
    for name, algorithm in algorithms.items():
        if (
            step_limit(termination) < math.inf
            and isinstance(algorithm, Algorithm)
            and not isinstance(algorithm, Search)
        ):
            raise InputError(f'algorithm {name!r} is no Search, so it has no steps; use "cpu", "time" or "n_eval"')


def _label(record: Mapping[str, Any]) -> tuple[str, str, int]:
    return record["algorithm"], record["instance"], record["seed"]


def _differences(record: Mapping[str, Any], header: Mapping[str, Any]) -> list[str]:
    old = deciding(record.get("versions", {}))
    software = [name for name, version in deciding(versions()).items() if old.get(name) != version]
    if software:  # then the other keys may differ for that reason alone
        return [f"the version of {'pm-scheduling' if name == 'source' else name}" for name in software]
    return [cause for field, cause in _CAUSES.items() if record.get(field) != header.get(field)]
