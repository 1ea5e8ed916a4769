"""An instance in units that suit HiGHS, whose tolerances are absolute: 1e-7 on rows and reduced costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pm_scheduling.problems.instance import Instance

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
    lengths = instance.processing + np.median(instance.setup[:, 1:], axis=0)
    typical = lengths[lengths > 0]
    time = float(np.median(typical) if len(typical) else instance.setup.max() or _TYPICAL_LENGTH) / _TYPICAL_LENGTH
    heaviest = float(instance.weight.max()) or 1.0
    spans = [kind.duration + kind.period for kind in instance.maintenance]
    if spans:
        horizon = instance.first_period + instance.n_jobs * max(spans)
        longest = max(instance.first_period, *spans)
    else:
        horizon = longest = float(instance.processing.sum() + instance.setup.max(axis=0).sum())
    trusted = longest <= _WIDEST_TIMES * time and heaviest <= _WIDEST_WEIGHTS * instance.weight[
        instance.weight > 0
    ].min(initial=heaviest)
    if max(longest, instance.setup.max()) > _WIDEST_TIMES * time:
        time = max(longest, instance.setup.max()) / _WIDEST_TIMES
        trusted = False
    rescaled = instance.replace(
        processing=instance.processing / time,
        due=np.clip(instance.due, 0, 1.001 * horizon) / time,
        setup=instance.setup / time,
        weight=instance.weight / heaviest,
        maintenance=[replace(k, duration=k.duration / time, period=k.period / time) for k in instance.maintenance],
        first_period=instance.first_period / time,
    )
    return Scaled(rescaled, time * heaviest, float(instance.weight @ np.maximum(-instance.due, 0)), trusted)
