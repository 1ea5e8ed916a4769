"""Duals for batches of many jobs, where only the walks of `completions` can be priced."""

import numpy as np

from pm_scheduling.exact.generated import completions
from pm_scheduling.exact.generated.columns import Pricer
from pm_scheduling.exact.generated.completions import Period
from pm_scheduling.exact.generated.network import BEYOND
from pm_scheduling.exact.generated.parameters import TUNED
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.state.plan import Plan


def first_duals(plan: Plan, schedule: Schedule) -> Floats:
    """What each job costs in a good schedule, with what it costs the late jobs behind it."""
    duals = np.zeros(len(plan.jobs))
    waiting = float(plan.terms["makespan"])
    for row in reversed(schedule.job_times):
        job = plan.jobs[row.job]
        own = job["weight"] * max(row.completion - job["due"], 0) + job["rate"] * row.completion
        duals[row.job] = own + waiting * (job["processing"] + row.setup)
        waiting += job["weight"] * (row.completion > job["due"]) + job["rate"]
    return duals


def rounding_in(duals: Floats) -> float:
    return 1e-11 * float(np.abs(duals).sum())


def ascend(pricer: Pricer, duals: Floats, seconds: float) -> None:
    """Deflected subgradient steps, until they stall or the time is up."""
    plan = pricer.plan
    grid = pricer.grid
    network = pricer.network
    proof = pricer.proof
    arcs = np.ones(len(network.tail), bool)
    places = [Period(*row) for row in pricer.periods.tolist()]
    best = -np.inf
    pace = 1.0
    idle = 0
    direction = np.zeros(len(duals))
    stop = proof.elapsed + seconds
    while pace > TUNED.shortest_pace and not proof.done and proof.elapsed < stop:
        values = np.zeros(len(places))
        visits = np.zeros((len(places), len(duals)))
        for period, place in enumerate(places):
            proof.check_time()
            values[period] = completions.fill_walks(plan, grid, place, duals)
            completions.count_visits(grid, place, visits[period])
        length, path = network.shortest_path(pricer.arc_values(values, duals, arcs))
        level = length + duals.sum()
        shortfall = np.ones(len(duals))
        proof.raise_bound(min(level - rounding_in(duals), proof.schedule.objective))
        for arc in path:
            if pricer.real[arc]:
                shortfall -= visits[pricer.period[arc]]
            elif network.type[arc] == BEYOND:
                shortfall -= pricer.costs_beyond(arc) < duals
        shortfall[0] = 0
        idle = 0 if level > best + 1e-6 * proof.cutoff else idle + 1
        best = max(best, level)
        if idle == TUNED.patience:
            pace = pace * 0.75
            idle = 0
        direction = TUNED.memory * direction + (1 - TUNED.memory) * shortfall
        duals = duals + 0.2 * pace * (proof.cutoff - best) * direction / max(float(direction @ direction), 1.0)
