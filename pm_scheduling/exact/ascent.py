"""Prices for batches of many jobs, where only the walks of `completions` can be priced."""

import numpy as np

from pm_scheduling.exact import completions
from pm_scheduling.exact.berth_prices import Pricer
from pm_scheduling.exact.completions import Berth
from pm_scheduling.exact.periods import BEYOND
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.plan import Plan
from pm_scheduling.problems.schedule import Schedule

_PATIENCE = 25  # steps without a better bound, before they get shorter
_SHORTEST_PACE = 2e-3
_MEMORY = 0.85  # of the direction, from one step to the next


def first_prices(plan: Plan, schedule: Schedule) -> Floats:
    """What each job costs in a good schedule, with what it costs the late jobs behind it."""
    prices, waiting = np.zeros(len(plan.jobs)), float(plan.terms["makespan"][0])
    for row in reversed(schedule.job_times):
        job = plan.jobs[row.job]
        own = job["weight"] * max(row.completion - job["due"], 0) + job["rate"] * row.completion
        prices[row.job] = own + waiting * (job["processing"] + row.setup)
        waiting += job["weight"] * (row.completion > job["due"]) + job["rate"]
    return prices


def rounding_in(prices: Floats) -> float:
    return 1e-11 * float(np.abs(prices).sum())


def ascend(pricer: Pricer, prices: Floats, seconds: float) -> None:
    """Deflected subgradient steps, until they stall or the time is up."""
    plan, grid, periods, proof = pricer.plan, pricer.grid, pricer.periods, pricer.proof
    arcs, places = np.ones(len(periods.tail), bool), [Berth(*row) for row in pricer.berths.tolist()]
    best, pace, idle, direction, stop = -np.inf, 1.0, 0, np.zeros(len(prices)), proof.elapsed + seconds
    while pace > _SHORTEST_PACE and not proof.done and proof.elapsed < stop:
        values, visits = np.zeros(len(places)), np.zeros((len(places), len(prices)))
        for berth, place in enumerate(places):
            proof.check_time()
            values[berth] = completions.fill_walks(plan, grid, place, prices)
            completions.count_visits(grid, place, visits[berth])
        length, path = periods.shortest_path(pricer.arc_values(values, prices, arcs))
        level, shortfall = length + prices.sum(), np.ones(len(prices))
        proof.raise_bound(min(level - rounding_in(prices), proof.schedule.objective))
        for arc in path:
            if pricer.real[arc]:
                shortfall -= visits[pricer.berth[arc]]
            elif periods.kind[arc] == BEYOND:
                shortfall -= pricer.costs_beyond(arc) < prices
        shortfall[0] = 0
        best, idle = max(best, level), 0 if level > best + 1e-6 * proof.cutoff else idle + 1
        if idle == _PATIENCE:
            pace, idle = pace * 0.75, 0
        direction = _MEMORY * direction + (1 - _MEMORY) * shortfall
        prices = prices + 0.2 * pace * (proof.cutoff - best) * direction / max(float(direction @ direction), 1.0)
