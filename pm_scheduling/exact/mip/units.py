"""An instance in units that suit HiGHS, whose tolerances are absolute: 1e-7 on rows and reduced costs."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.problems.checks.validation import MAX_MAGNITUDE
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import Maintenance
from pm_scheduling.problems.model.objective import PAPER_TERMS

_TYPICAL_LENGTH = 25.0
# Beyond these ratios a tolerance could hide a real difference, so HiGHS's bound is not taken as a proof.
_WIDEST_TIMES = 1e5
_WIDEST_WEIGHTS = 1e5


class Scaled(NamedTuple):
    instance: Instance
    unit: float  # of its objective
    offset: float  # that every schedule pays besides
    trusted: bool


def scaled(instance: Instance) -> Scaled:
    """Return the instance in units that suit the absolute tolerances of HiGHS."""
    lengths = instance.processing + np.median(instance.setup[:, 1:], axis=0)
    typical = lengths[lengths > 0]
    time = float(np.median(typical) if len(typical) else instance.setup.max() or _TYPICAL_LENGTH) / _TYPICAL_LENGTH
    heaviest = float(instance.weight.max()) or 1.0
    spans = [type_.duration + type_.period for type_ in instance.maintenance]
    if spans:
        horizon = instance.first_period + instance.n_jobs * max(spans)
        longest = max(instance.first_period, *spans)
    else:
        horizon = longest = float(instance.processing.sum() + instance.setup.max(axis=0).sum())
    dearest = max((type_.cost or 0.0 for type_ in instance.maintenance), default=0.0) or 1.0
    trusted = longest <= _WIDEST_TIMES * time
    if max(longest, instance.setup.max()) > _WIDEST_TIMES * time:
        time = max(longest, instance.setup.max()) / _WIDEST_TIMES
        trusted = False
    units = dict(zip(PAPER_TERMS, (time * heaviest, time, time * heaviest, dearest), strict=True))
    objective = {term: weight * units[str(term)] for term, weight in instance.objective.items()}
    unit = max(objective.values())
    lightest = float(instance.weight[instance.weight > 0].min(initial=heaviest)) / heaviest
    cheapest = min((type_.cost for type_ in instance.maintenance if type_.cost), default=dearest) / dearest
    least = dict(zip(PAPER_TERMS, (lightest, 1, lightest, cheapest), strict=True))
    trusted &= all(weight * least[str(term)] * _WIDEST_WEIGHTS >= unit for term, weight in objective.items())
    types = [
        Maintenance(k.name, k.duration / time, k.period / time, k.cost and k.cost / dearest)
        for k in instance.maintenance
    ]
    rescaled = instance.replace(
        processing=instance.processing / time,
        due=np.clip(instance.due, 0, min(1.001 * horizon, MAX_MAGNITUDE * time)) / time,
        setup=instance.setup / time,
        weight=instance.weight / heaviest,
        maintenance=types,
        first_period=instance.first_period / time,
        objective={term: weight / unit for term, weight in objective.items()},
    )
    overdue = instance.objective.weight("tardiness") * float(instance.weight @ np.maximum(-instance.due, 0))
    return Scaled(rescaled, unit, overdue, trusted)
