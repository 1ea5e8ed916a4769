"""Tables of how runs progressed, made from their traces."""

import numpy as np
import pandas as pd

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.study.analysis.results import Reference, Results
from pm_scheduling.study.analysis.statistics import gap

_RUN = ["algorithm", "instance", "seed"]
_FAILED = 1e300  # a gap; infinity would spoil the interpolation


def _traced_gaps(study: Results, reference: Reference, x: str) -> dict[tuple[str, str, int], tuple[Floats, Floats]]:
    """For each run, when it improved and the gap that it then had."""
    if x not in ("seconds", "evaluations"):
        raise InputError(f"x must be 'seconds' or 'evaluations', not {x!r}")
    traces = {who: np.array(record["trace"], float) for who, record in study._records.items() if record["trace"]}
    traces = {who: trace for who, trace in traces.items() if x == "seconds" or not np.isnan(trace).any()}
    # An algorithm of which only some runs can be drawn is left out, or its curve would be of those alone.
    untraced = {who[0] for who in study._records if who not in traces}
    traces = {who: trace for who, trace in traces.items() if who[0] not in untraced}
    if not traces:
        raise InputError("the study has no traces; fronts and tables of results from elsewhere hold only final values")
    references = study.references(reference).to_dict()
    sizes = [len(trace) for trace in traces.values()]
    points = np.concatenate(list(traces.values()))
    instances = np.repeat([who[1] for who in traces], sizes).tolist()
    values = study._without_rounding(points[:, 2], instances)
    targets = study._without_rounding(np.repeat([references[who[1]] for who in traces], sizes), instances)
    gaps = np.split(gap(values, targets), np.cumsum(sizes))
    return {who: (trace[:, int(x == "evaluations")], g) for (who, trace), g in zip(traces.items(), gaps, strict=False)}


def run_ends(study: Results, x: str) -> dict[str, float]:
    """Where each algorithm's longest run ended."""
    if x == "seconds" and any("processor" in str(record.get("limit")) for record in study._records.values()):
        x = "cpu_seconds"  # the traces go by the clock of the budget
    return dict(study.runs.groupby("algorithm", sort=False)[x].max().fillna(0))


def gap_curves(study: Results, reference: Reference, x: str) -> pd.DataFrame:
    """Quartiles of the gap over each algorithm's runs.

    A curve starts once all its runs have a schedule, and ends with the longest of them.

    A failed run counts as worse than any other, so a quartile that falls among those is missing.
    """
    traces = _traced_gaps(study, reference, x)
    ends = run_ends(study, x)
    curves = []
    for name in dict.fromkeys(who[0] for who in traces):
        runs = [run for who, run in traces.items() if who[0] == name]
        start = max(times[0] for times, _ in runs)
        last = max(ends[name], *(times[-1] for times, _ in runs), 1e-6)
        grid = np.geomspace(min(max(ends.values()) / 1000, last / 10) or last / 10, last, 200)
        points = np.append(start, grid[grid > start]) if start > grid[0] else grid
        gaps = [values[np.searchsorted(times, points, "right") - 1] for times, values in runs]
        gaps += [np.full(len(points), _FAILED)] * int((study.failures["algorithm"] == name).sum())
        quartiles = np.percentile(gaps, [25, 50, 75], axis=0)
        lower, median, upper = np.where(quartiles < _FAILED / 100, quartiles, np.nan)
        curves.append(pd.DataFrame({"algorithm": name, x: points, "lower": lower, "median": median, "upper": upper}))
    return pd.concat(curves, ignore_index=True)


def first_hits(study: Results, reference: Reference, within: float, x: str) -> pd.DataFrame:
    """When each run first came within a gap; infinite if it never did, or failed."""
    traces = _traced_gaps(study, reference, x)
    hits = [(*who, times[gaps <= within].min(initial=np.inf)) for who, (times, gaps) in traces.items()]
    failed = [(*who, np.inf) for who in study.failures[_RUN].itertuples(index=False)]
    return pd.DataFrame(hits + failed, columns=[*_RUN, x])


def performance_ratios(study: Results, measure: str) -> pd.DataFrame:
    """Each algorithm's mean on each instance, over the best of them. Infinite if a run failed, or against 0."""
    if measure not in ("objective", "seconds", "evaluations"):
        raise InputError(f"measure must be 'objective', 'seconds' or 'evaluations', not {measure!r}")
    is_maximised = measure == "objective" and study._sign < 0
    failed = study.failures[_RUN].assign(**{measure: -np.inf if is_maximised else np.inf})
    runs = study.runs[[*_RUN, measure]]
    if measure == "objective":
        runs = runs.assign(objective=study._without_rounding(runs["objective"], runs["instance"]))
    if len(failed):
        runs = pd.concat([runs, failed])
    means = runs.groupby(["instance", "algorithm"], sort=False)[measure].agg(lambda values: values.to_numpy().mean())
    table = (
        (1 / means.clip(lower=0) if is_maximised else means)
        .unstack()
        .reindex(columns=runs["algorithm"].unique())
        .fillna(np.inf)
    )
    best = table.min(axis=1)
    return (
        table.div(best, axis=0)
        .mask(np.isclose(table, best.to_numpy()[:, None], 1e-9, 0) & np.isfinite(table), 1.0)
        .fillna(np.inf)
    )
