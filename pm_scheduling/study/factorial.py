"""Instances for a full factorial design."""

import copy
import hashlib
import itertools
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown, whole_number
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.study.labels import label, plain_level

_MOST_INSTANCES = 100_000


def factorial(
    make: Callable[..., Instance], replicates: int = 1, *, seed: int = 0, **arguments: Any
) -> dict[str, Instance]:
    """Instances by name, `replicates` for each combination of levels. A study of them has a column for each factor.

    make: `generate`, `generate_family`, or any function of these arguments and a `seed` that returns an Instance.
    seed: of the design. Another one gives other instances, as for tuning.
    arguments: a list, a range or an array is a factor with those levels, and anything else goes to `make` as it is. So
        a fixed list is a factor with one level, as in `maintenance=[[]]`.

    An instance's seed follows from its own levels and replicate alone, so adding either changes no other instance.
    """
    if not callable(make):
        raise InputError(f"factorial takes a function that makes an instance, such as generate, not {shown(make)}")
    factors = {
        name: list(levels) for name, levels in arguments.items() if isinstance(levels, list | range | np.ndarray)
    }
    for name, levels in factors.items():
        if not levels or len({_text(level) for level in levels}) < len(levels):
            raise InputError(f"the factor {name} needs one or more levels with different names, not {shown(levels)}")
    if whole_number("replicates", replicates, least=1) * math.prod(map(len, factors.values())) > _MOST_INSTANCES:
        raise InputError(f"the design has more instances than the limit of {_MOST_INSTANCES:,}")
    design = {}
    for *levels, replicate in itertools.product(*factors.values(), range(1, replicates + 1)):
        cell = dict(zip(factors, levels, strict=True))
        words = [f"{name}={_text(level)}" for name, level in cell.items()]
        digest = hashlib.sha256(json.dumps([sorted(words), replicate, whole_number("seed", seed)]).encode())
        instance = make(**arguments | cell, seed=int(digest.hexdigest()[:8], 16))
        if not isinstance(instance, Instance):
            raise InputError(f"{label(make)} must return an Instance, not {shown(instance)}")
        name = " ".join([*words, f"r{replicate}"])
        instance = copy.copy(instance)
        vars(instance).update(
            origin=instance.name,
            name=name,
            factors={k: plain_level(v) for k, v in cell.items()} | {"replicate": replicate},
        )
        design[name] = instance
    return design


def _text(level: Any) -> str:
    level = plain_level(level)
    return f"{level:.12g}" if isinstance(level, float) else str(level)
