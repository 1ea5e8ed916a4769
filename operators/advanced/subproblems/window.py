"""A stretch of a long schedule, cut out as a small problem of its own."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.scale import waiting_weight
from pm_scheduling.problems.state.plan import ABSENT, NEW, Ints, Plan, new_tour, setups_between, variant
from pm_scheduling.problems.state.timing import load, store

WINDOW = 100  # jobs; a schedule of up to twice as many is worked on whole


class Window(NamedTuple):
    """`plan` holds slots first..stop-1 of `tour`, with job k standing for `jobs[k]`."""

    plan: Plan
    jobs: Ints
    tour: Ints
    first: int
    stop: int
    later_weight: float  # of the late jobs that move when the window ends earlier or later


def cut_window(plan: Plan, size: int, place: float) -> Window:
    """About `size` jobs around the share `place` of the schedule: whole batches, or part of a long one."""
    tour = new_tour(plan)
    store(plan, tour)
    slots, batches = plan.slots, plan.batches[: plan.status["n_batches"][0]]
    end, sizes = int(batches[-1]["stop"]), batches["stop"] - batches["first"]
    # Starts before the first job are drawn too, or the head of the schedule would seldom be covered.
    origin = min(max(int(place * end) - size // 2, 1), end - 1)
    b = last = int(slots[origin]["batch"])
    head, types = batches[b], plan.types.copy()
    if sizes[b] > 2 * size:
        first = int(max(min(origin, head["stop"] - size), head["first"]))
        stop, reach = first + size, head["stop"]
        length = slots[stop]["begin"] - slots[first - 1]["finish"]
        room = max(types[head["type"]]["period"] - head["load"], 0)
        types = types[ABSENT:]
        types["capacity"][NEW] = length + room
    else:
        count = sizes[b]
        while last + 1 < len(batches) and (count < size or last == b) and sizes[last + 1] <= 2 * size:
            last += 1
            count += sizes[last]
        first, stop, reach = int(head["first"]), int(batches[last]["stop"]), end
        types[NEW] = types[head["type"]]
        types["weighted_cost"][NEW] = 0

    inside = tour[first:stop]
    jobs = np.concatenate([[0], inside[inside > 0]]).astype(np.int32)
    sources, targets = jobs.copy(), jobs.copy()
    sources[0], targets[0] = slots[first - 1]["job"], slots[stop]["job"]
    setup = setups_between(plan, sources, targets)
    setup[0, 0] = 0
    data = plan.jobs[jobs]
    data["family"] = np.arange(len(jobs))
    data["due"] -= head["start"] + slots[first - 1]["finish"]
    # Time is worth the weight that waits on it after the window.
    later_weight, terms = waiting_weight(plan, stop, reach), plan.terms.copy()
    if stop < end:
        later_weight, terms["makespan"] = later_weight + float(terms["makespan"][0]) * (reach == end), 0
    types["weighted_cost"][:ABSENT] += later_weight * types["span"][:ABSENT]
    terms["framed"] = terms["makespan"][0] > 0 or types["weighted_cost"].any()
    part = variant(plan, jobs=data, setup=setup, types=types, terms=terms)
    part.tour[1 : len(inside) + 1] = np.where(inside > 0, np.cumsum(inside > 0), inside)
    load(part, part.tour)
    return Window(part, jobs, tour, first, stop, later_weight)


def pasted(window: Window, part: Ints) -> Ints:
    """The whole tour, with a tour of the window's plan in place."""
    inside = part[1 : 1 + np.argmin(part[1:] != 0)]
    inside = np.where(inside > 0, window.jobs[np.maximum(inside, 0)], inside)
    return np.concatenate([window.tour[: window.first], inside, window.tour[window.stop :]])
