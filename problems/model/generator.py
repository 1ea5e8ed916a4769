"""Random instances, drawn as in the paper's experiments."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pm_scheduling.problems.checks.arrays import Floats, length
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import check_job_count, number, whole_number
from pm_scheduling.problems.model.functions import Function
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.machines import Machine, listed_machines, numbered
from pm_scheduling.problems.model.maintenance import Maintenance, weibull_maintenance
from pm_scheduling.problems.model.objective import Stated


def generate(
    n: int,
    seed: int | None = None,
    *,
    processing: tuple[float, float] = (20, 30),
    setup: tuple[float, float] = (0, 5),
    weight: tuple[int, int] = (1, 1),
    tardiness_factor: float = 0.1,
    due_range: float = 0.5,
    maintenance: Sequence[Maintenance] | None = None,
    decimals: int | None = 2,
    name: str | None = None,
    objective: Stated = "tardiness",
    duration: Function | None = None,
    release: ArrayLike | None = None,
    release_range: float = 0.0,
    flexible: bool = False,
    maintenance_budget: float | None = None,
    machines: int | Sequence[Machine | str] = 1,
    unrelated: bool = False,
    family: Sequence[str | int] | None = None,
    family_setup: Any = None,
    **weibull: float,
) -> Instance:
    """An instance of `n` jobs. The defaults are the paper's.

    Times and whole-number weights are uniform in their (low, high) ranges. With T the tardiness
    factor and R the due range, due dates are uniform in (1 - T ± R/2) · P, and release dates
    in (0, `release_range`) · P, where P is the total processing time over the number of machines.
    The other keywords (beta, lam, delta, theta, ppm_duration, ipm_duration, ppm_cost, ipm_cost)
    go to `weibull_maintenance`; or give `maintenance` itself, `[]` for none. A seed draws the
    same jobs whatever the maintenance and the rules, which are as for `Instance`.

    unrelated: draw the processing times and the setups anew for each machine that does not state its own. P then
        counts each job's shortest time.
    tardiness_factor, due_range: T and R.
    decimals: times are rounded to so many places.
    name, objective, duration, flexible, maintenance_budget, family, family_setup: as for `Instance`, which is returned.

    >>> pms.generate(20, seed=1, machines=2).n_jobs
    20
    """
    check_job_count(whole_number("n", n))
    if maintenance is None:
        maintenance = weibull_maintenance(**weibull)
    elif weibull:
        raise InputError(f"give either maintenance or Weibull parameters ({', '.join(weibull)}), not both")
    centre = 1 - number("tardiness_factor", tardiness_factor)
    spread = number("due_range", due_range, least=0) / 2
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed))

    def uniform(low: float, high: float, shape: int | tuple[int, int]) -> Floats:
        times = rng.uniform(low, high, shape)
        return times if decimals is None else times.round(whole_number("decimals", decimals), out=times)

    listed = listed_machines(machines, None)
    count = len(listed) if listed else whole_number("machines", machines)
    times = uniform(*_range("processing", processing, number), n)
    if unrelated:
        drawn = []
        for machine in listed or map(Machine, numbered(count)):
            if machine.processing is None:
                machine = replace(machine, processing=uniform(*_range("processing", processing, number), n))
            if machine.setup is None and machine.family_setup is None and family is None:
                machine = replace(machine, setup=uniform(*_range("setup", setup, number), (n + 1, n + 1)))
            drawn.append(machine)
        machines = drawn
        only_times = [Machine(machine.name, processing=machine.processing) for machine in drawn]
        times = Instance(times, objective="makespan", machines=only_times).shortest_processing
    total = times.sum() / count
    due = uniform((centre - spread) * total, (centre + spread) * total, n)
    setups = uniform(*_range("setup", setup, number), (n + 1, n + 1)) if family is None and not unrelated else None
    weights = rng.integers(*_range("weight", weight, whole_number), n, endpoint=True)
    if number("release_range", release_range, least=0) > 0:
        if release is not None:
            raise InputError("give either release or release_range, not both")
        release = uniform(0, release_range * total, n)
    if name is None:
        name = f"n{n}" if seed is None else f"n{n}_seed{seed}"
    return Instance(
        times,
        due,
        setup=setups,
        weight=weights,
        maintenance=maintenance,
        name=name,
        objective=objective,
        duration=duration,
        release=release,
        flexible=flexible,
        maintenance_budget=maintenance_budget,
        machines=machines,
        family=family,
        family_setup=family_setup,
    )


def _range(field: str, bounds: Any, check: Callable[..., Any]) -> tuple[Any, Any]:
    if length(field, bounds) != 2:
        raise InputError(f"{field} must be a (low, high) pair")
    low = check(f"the low end of {field}", bounds[0], least=0)
    return low, check(f"the high end of {field}", bounds[1], least=low)
