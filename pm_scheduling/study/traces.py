"""Tables of how runs progressed, made from their traces."""

import numpy as np
import pandas as pd

from pm_scheduling.problems.errors import InputError
from pm_scheduling.study.results import Reference, Study
from pm_scheduling.study.statistics import gap

_RUN = ["algorithm", "instance", "seed"]
_FAILED = 1e300  # a gap; infinity would spoil the interpolation


def _traced_gaps(study: Study, reference: Reference, x: str) -> pd.DataFrame:
    if x not in ("seconds", "evaluations"):
        raise InputError(f"x must be 'seconds' or 'evaluations', not {x!r}")
    traces = study.traces
    if traces.empty:
        raise InputError("the study has no traces; a table of results from elsewhere holds only final values")
    return traces.assign(gap=gap(traces["objective"], traces["instance"].map(study.references(reference))))


def gap_curves(study: Study, reference: Reference, x: str) -> pd.DataFrame:
    """Quartiles of the gap over each algorithm's runs. A curve starts once all its runs have a schedule.

    A failed run counts as worse than any other, so a quartile that falls among those is missing.
    """
    traces, last = _traced_gaps(study, reference, x), max(float(study.runs[x].max()), 1e-6)
    grid, curves = np.geomspace(last / 1000, last, 200), []
    for name, rows in traces.groupby("algorithm", sort=False):
        runs = [run for _, run in rows.groupby(_RUN)]
        start = max(run[x].iloc[0] for run in runs)
        points = np.append(start, grid[grid > start]) if start > grid[0] else grid
        gaps = [run["gap"].to_numpy()[np.searchsorted(run[x], points, "right") - 1] for run in runs]
        gaps += [np.full(len(points), _FAILED)] * int((study.failures["algorithm"] == name).sum())
        quartiles = np.percentile(gaps, [25, 50, 75], axis=0)
        lower, median, upper = np.where(quartiles < _FAILED / 100, quartiles, np.nan)
        curves.append(pd.DataFrame({"algorithm": name, x: points, "lower": lower, "median": median, "upper": upper}))
    return pd.concat(curves, ignore_index=True)


def first_hits(study: Study, reference: Reference, within: float, x: str) -> pd.DataFrame:
    """When each run first came within a gap; infinite if it never did, or failed."""
    traces = _traced_gaps(study, reference, x)
    traces[x] = traces[x].astype(float).where(traces["gap"] <= within, np.inf)
    hits = traces.groupby(_RUN, sort=False)[x].min().reset_index()
    return (
        pd.concat([hits, study.failures[_RUN].assign(**{x: np.inf})], ignore_index=True)
        if len(study.failures)
        else hits
    )
