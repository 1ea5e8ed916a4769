"""What `compare` returns."""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, number, shown
from pm_scheduling.problems.model.functions import name_of
from pm_scheduling.problems.model.instance import Instance, with_functions
from pm_scheduling.problems.model.objective import Term, term_name
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.study.analysis.results import Reference, Results
from pm_scheduling.study.analysis.runs import WHO
from pm_scheduling.study.outside import outside_runs
from pm_scheduling.study.records import values_of


class Study(Results):
    """Runs of algorithms on instances. `Study(table)` takes values that were produced elsewhere, and trusts them.

    The table needs the columns algorithm, instance and objective; seed, seconds and evaluations are optional.
    """

    _is_rescored = False

    def rescore(self, function: Callable[[Schedule], float] | str) -> "Study":
        """Return the same runs with another value of each schedule as their `objective`. Lower is better.

        function: takes a Schedule and returns a number, or is the name of a term such as "makespan".

        The traces, bounds and proofs were about the old objective, so the new study has none.
        """
        if self._instance is None or self.objectives:
            raise InputError("rescore needs a study of one objective from compare or load_study, which has schedules")
        if not (callable(function) or isinstance(function, str)):
            raise InputError(f"rescore takes a function of a Schedule, or a term's name, not {shown(function)}")
        instances = {name: with_functions(self._instance(name)) for name in self.runs["instance"].unique()}
        study = copy.copy(self)
        study._records = {}
        for who, record in self._records.items():
            schedule = Schedule.from_dict(instances[who[1]], record["schedule"])
            value = schedule.value_of(function) if isinstance(function, str) else function(schedule)
            value = number(f"the new value of {who[0]!r} on {who[1]!r} with seed {who[2]}", value)
            changes = {"objective": value, "rounding": 0.0, "trace": [], "minimised": term_name(function)}
            study._records[who] = record | changes | {"operators": []}
        study.runs = self.runs.drop(columns=["bound", "status"], errors="ignore")
        study.runs["objective"] = [study._records[who]["objective"] for who in self.runs[WHO].itertuples(False, None)]
        study._proved = {}
        study._store = None
        study._is_rescored = True
        return study

    def add(self, name: str, runs: Any) -> "Study":
        """This study with another program's results, which are evaluated here and saved in the study's store.

        runs: a table with the columns instance, seed and schedule (a Schedule or a file), and optionally seconds,
            evaluations and trace (rows of seconds and objective). For fronts, it has a row for each point.
        name: what the tables call that program.
        """
        if self._instance is None or self._indicator is not None or self._is_rescored:
            raise InputError("add needs a study from compare or load_study, which has its instances")
        own = {who[0] for who, record in self._records.items() if not record.get("outside")}
        if (
            not isinstance(name, str)
            or not name
            or name in {*own, *self.failures["algorithm"], *self.missing["algorithm"]}
        ):
            raise InputError(f"the added runs need a name of their own, not {shown(name)}")
        entries, records = outside_runs(name, runs, self._names("instance"), self._instance, self._terms)
        self._check_same_functions(records.values())
        if self._store is not None:
            self._store.add_outside(entries, records)
        merged = {entry[:3]: entry for entry in (*self._source[0], *entries)}
        study = Study.from_records(list(merged.values()), {**self._source[1], **records}, self._instance, self._factors)
        study._store = self._store
        study._terms = self._terms
        study._proved = {**self._proved, **study._proved}
        extra = self.runs.columns.difference(study.runs.columns, sort=False)  # as from `sweep`
        study._parameter_columns = self._parameter_columns
        study.runs = study.runs.merge(self.runs[["algorithm", "instance", "seed", *extra]], how="left")
        return study

    def _check_same_functions(self, added: Iterable[dict[str, Any]]) -> None:
        """Refuse runs that were valued by other functions than the study's own, though their names are the same."""
        assert self._instance is not None
        own = {who[1]: record for who, record in self._records.items()}
        for record in added:
            name = record["instance"]
            instance = self._instance(name)
            functions = [*instance.functions, *(term for term in self._terms or () if callable(term))]
            if name not in own or not functions:
                continue
            is_same = own[name]["instance_key"] == record["instance_key"]
            if "objective_digests" in own[name]:
                is_same &= own[name]["objective_digests"] == record.get("objective_digests")
            if not is_same or not _has_its_values(own[name].get("front", []), instance, self._terms or ()):
                raise InputError(
                    f"the functions of {name!r} ({listed(map(name_of, functions))}) are not those that its runs were "
                    "made with, or this is another version of Python; give load_study the very same ones, or run the "
                    "study again"
                )

    def report(self, path: PathLike, reference: Reference = None) -> None:
        """Save one self-contained web page with the methods, tables, tests, plots, failures, versions and hardware.

        path: of an .html file.
        reference: as for `summary`.
        """
        from pm_scheduling.study.report import write_report  # Matplotlib is slow to load

        write_report(self.indicator("hv") if self.objectives and not self._indicator else self, path, reference)


def _has_its_values(front: list[dict[str, Any]], instance: Instance, terms: Sequence[Term]) -> bool:
    """Say whether these terms give a stored front its values. Earlier releases kept no fingerprints of them."""
    for point in front:
        schedule = Schedule.from_dict(instance, point["schedule"])
        if not np.allclose(values_of(schedule, terms), point["values"], rtol=1e-9, atol=0):
            return False
    return True
