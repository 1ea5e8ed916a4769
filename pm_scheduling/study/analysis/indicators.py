"""How good each run's front is, as one number."""

import numpy as np
import pandas as pd
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus
from scipy.spatial.distance import cdist

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.study.records import non_dominated

INDICATORS = {"hv": "hypervolume", "igd+": "IGD+", "spacing": "spacing"}
REFERENCE_POINT = 1.1
_ROUNDING = 1e-9  # relative
RULE = (
    "On each instance, each term is scaled so that its least value in any run's front is 0 and its largest is 1. "
    f"Hypervolume is measured from {REFERENCE_POINT} in every term, and larger is better. IGD+ is measured to the "
    "front of all runs together, and smaller is better. Spacing is Schott's."
)


def _scaled(points: Floats) -> Floats:
    """Return the points with each term from 0 to 1. A term that differs only by rounding is 0 everywhere."""
    spans = np.ptp(points, axis=0)
    is_varied = spans > _ROUNDING * np.abs(points).max(axis=0)
    return (points - points.min(axis=0)) / np.where(is_varied, spans, np.inf)


def _spacing(points: Floats) -> float:
    """Return the standard deviation of each point's Manhattan distance to its nearest neighbour (Schott, 1995)."""
    if len(points) < 2:
        return np.nan
    distances = cdist(points, points, "cityblock")
    np.fill_diagonal(distances, np.inf)
    return float(distances.min(axis=1).std(ddof=1))


def indicator_values(fronts: pd.DataFrame, terms: list[str], name: str) -> dict[tuple[str, str, int], float]:
    """Return an indicator by algorithm, instance and seed, as `RULE` says."""
    values = {}
    for _, own in fronts.groupby("instance", sort=False):
        points = _scaled(own[terms].to_numpy(float))
        measure = _spacing
        if name == "hv":
            measure = HV(ref_point=np.full(len(terms), REFERENCE_POINT))
        elif name == "igd+":
            measure = IGDPlus(points[non_dominated(points)])
        for who, rows in own.groupby(["algorithm", "instance", "seed"], sort=False).indices.items():
            values[who] = round(float(measure(points[rows])), 12)
    return values


def coverage_of(fronts: pd.DataFrame, terms: list[str]) -> pd.DataFrame:
    """Return the set coverage of Zitzler and Thiele (1999) for each ordered pair of algorithms."""
    names = list(fronts["algorithm"].unique())
    numbers = {name: k for k, name in enumerate(names)}
    sums = np.zeros((len(names), len(names)))
    counts = np.zeros_like(sums)
    for _, own in fronts.groupby("instance", sort=False):
        points = own[terms].to_numpy(float)
        tolerant = points + _ROUNDING * np.abs(points)
        runs = own.groupby(["algorithm", "seed"], sort=False)
        owners = own["algorithm"].map(numbers).to_numpy(int)
        shares = 1 / runs["seed"].transform("size").to_numpy()  # of each point in its front
        covered = np.zeros_like(sums)
        for rows in runs.indices.values():
            is_covered = (points[rows, None] <= tolerant).all(axis=2).any(axis=0)
            covered[owners[rows[0]]] += np.bincount(owners, shares * is_covered, len(names))
        n_runs = np.bincount(owners, shares, len(names)).round()
        pairs = np.outer(n_runs, n_runs)
        sums += covered / np.maximum(pairs, 1)
        counts += pairs > 0
    means = sums / np.where(counts > 0, counts, np.nan)
    np.fill_diagonal(means, np.nan)
    return pd.DataFrame(means, pd.Index(names, name="algorithm"), pd.Index(names, name="covers"))
