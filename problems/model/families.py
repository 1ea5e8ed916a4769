"""Named families of random instances."""

from typing import Any

import numpy as np

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import check_job_count, number, shown, suggestion, whole_number
from pm_scheduling.problems.model.generator import generate
from pm_scheduling.problems.model.instance import Instance

_LONG = {"processing": (5, 60), "setup": (1, 20), "weight": (1, 10), "tardiness_factor": 0.3, "due_range": 0.8}
_SLOW_WEAR = {"lam": 2e-8, "theta": 0.7}
# Each family's arguments to `generate`: for the jobs, and for the maintenance.
FAMILIES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "paper": ({}, {}),
    "loose": ({}, {"delta": 0.5}),
    "long": (_LONG, _SLOW_WEAR),
    "rush": (_LONG | {"tardiness_factor": 0.6, "due_range": 0.4}, _SLOW_WEAR),
    "packing": (_LONG | {"setup": (0, 0), "due_range": 0.6}, _SLOW_WEAR | {"lam": 1.5e-7}),
    "plant": (_LONG | {"setup": (10, 40), "due_range": 0.6}, _SLOW_WEAR | {"lam": 6e-10}),
    "wtsds": (
        {"processing": (50, 150), "setup": (0, 50), "weight": (0, 10), "tardiness_factor": 0.6, "due_range": 0.25},
        {"maintenance": []},
    ),
}
_PRODUCTS = 8
_SETUP_SHARE = 0.3  # of the mean setup, that Cicirello's estimate of the makespan expects for each job


def generate_family(family: str, n: int, seed: int | None = None, **changes: Any) -> Instance:
    """An instance of the family "paper", "loose", "long", "rush", "packing", "plant" or "wtsds".

    `changes` are arguments of `generate`. In "plant", `setup` is the range between eight products, and there is none
    within one. "wtsds" follows Cicirello (2003), whose τ, R and η are `tardiness_factor`, `due_range` and the mean
    setup over the mean processing time.

    n, seed: as for `generate`.
    """
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f"there is no family {shown(family)}; {suggestion(family, FAMILIES)}")
    check_job_count(whole_number("n", n))
    jobs, wear = FAMILIES[family]
    wear = {} if "maintenance" in changes or (family == "wtsds" and changes.keys() & {"lam", "delta"}) else wear
    name = f"{family}_n{n}" if seed is None else f"{family}_n{n}_seed{seed}"
    options: dict[str, Any] = jobs | wear | {"name": name} | changes
    instance = generate(n, seed, **{"decimals": 0} | options if family == "wtsds" else options)
    rng = np.random.default_rng(None if seed is None else [seed, 1])
    if family == "plant":
        between = rng.uniform(options["setup"][0], options["setup"][1], (_PRODUCTS + 1, _PRODUCTS + 1)).round()
        np.fill_diagonal(between, 0)
        products = np.append(_PRODUCTS, rng.integers(_PRODUCTS, size=n))
        return instance.replace(setup=between[np.ix_(products, products)])
    if family == "wtsds":
        tightness, spread = (number(key, options[key]) for key in ("tardiness_factor", "due_range"))
        end = n * (np.mean(options["processing"]) + _SETUP_SHARE * np.mean(options["setup"])) / instance.machines
        centre = (1 - tightness) * end
        reach = np.where(rng.random(n) < tightness, -centre, end - centre)
        return instance.replace(due=(centre + spread * reach * rng.random(n)).round())
    return instance
