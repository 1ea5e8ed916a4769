"""What `compare` returns."""

from typing import Any

from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.study.analysis.results import Reference, Results
from pm_scheduling.study.outside import outside_runs


class Study(Results):
    """Runs of algorithms on instances. `Study(table)` takes values that were produced elsewhere, and trusts them.

    The table needs the columns algorithm, instance and objective; seed, seconds and evaluations are optional.
    """

    def add(self, name: str, runs: Any) -> "Study":
        """This study with another program's results, which are evaluated here and saved in the study's store.

        runs: a table with the columns instance, seed and schedule (a Schedule or a file), and optionally seconds,
            evaluations and trace (rows of seconds and objective). For fronts, it has a row for each point.
        """
        if self._instance is None or self._indicator is not None:
            raise InputError("add needs a study from compare or load_study, which has its instances")
        own = {who[0] for who, record in self._records.items() if not record.get("outside")}
        if (
            not isinstance(name, str)
            or not name
            or name in {*own, *self.failures["algorithm"], *self.missing["algorithm"]}
        ):
            raise InputError(f"the added runs need a name of their own, not {shown(name)}")
        entries, records = outside_runs(name, runs, self._names("instance"), self._instance, self._terms)
        if self._store is not None:
            self._store.add_outside(entries, records)
        merged = {entry[:3]: entry for entry in (*self._source[0], *entries)}
        study = Study.from_records(list(merged.values()), {**self._source[1], **records}, self._instance, self._factors)
        study._store, study._terms, study._proved = self._store, self._terms, {**self._proved, **study._proved}
        extra = self.runs.columns.difference(study.runs.columns, sort=False)  # as from `sweep`
        study.runs = study.runs.merge(self.runs[["algorithm", "instance", "seed", *extra]], how="left")
        return study

    def report(self, path: PathLike, reference: Reference = None) -> None:
        """Save one self-contained web page with the methods, tables, tests, plots, failures, versions and hardware."""
        from pm_scheduling.study.report import write_report  # Matplotlib is slow to load

        write_report(self.indicator("hv") if self.objectives and not self._indicator else self, path, reference)
