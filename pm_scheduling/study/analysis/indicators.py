"""How good each run's front is, as one number."""

import numpy as np
import pandas as pd
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus

from pm_scheduling.study.records import non_dominated

INDICATORS = {"hv": "hypervolume", "igd+": "IGD+"}
REFERENCE_POINT = 1.1
RULE = (
    "On each instance, each term is scaled so that its least value in any run's front is 0 and its largest is 1. "
    f"Hypervolume is measured from {REFERENCE_POINT} in every term, and larger is better. IGD+ is measured to the "
    "front of all runs together, and smaller is better."
)


def indicator_values(fronts: pd.DataFrame, terms: list[str], name: str) -> dict[tuple[str, str, int], float]:
    """By algorithm, instance and seed, as `RULE` says."""
    values = {}
    for _, own in fronts.groupby("instance", sort=False):
        points = own[terms].to_numpy(float)
        spans = np.ptp(points, axis=0)
        # A term that differs only by rounding is 0 everywhere.
        points = (points - points.min(axis=0)) / np.where(spans > 1e-9 * np.abs(points).max(axis=0), spans, np.inf)
        measure = (
            HV(ref_point=np.full(len(terms), REFERENCE_POINT))
            if name == "hv"
            else IGDPlus(points[non_dominated(points)])
        )
        for who, rows in own.groupby(["algorithm", "instance", "seed"], sort=False).indices.items():
            values[who] = round(float(measure(points[rows])), 12)
    return values
