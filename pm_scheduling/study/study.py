"""What `compare` returns."""

from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.study.analysis.results import Reference, Results


class Study(Results):
    """Runs of algorithms on instances. `Study(table)` takes results that were produced elsewhere.

    The table needs the columns algorithm, instance and objective; seed, seconds and evaluations are optional.
    """

    def report(self, path: PathLike, reference: Reference = None) -> None:
        """Save one self-contained web page with the tables, tests, plots, failures, versions and hardware."""
        from pm_scheduling.study.report import write_report  # Matplotlib is slow to load

        write_report(self, path, reference)
