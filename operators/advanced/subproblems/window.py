"""A stretch of a long schedule, cut out as a small problem of its own. It needs the paper's rules."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.scale import used_batches, waiting_weight
from pm_scheduling.problems.jit.records import Records
from pm_scheduling.problems.state.plan import Plan, setups_between, variant
from pm_scheduling.problems.state.records import ABSENT, NEW, Ints
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import entries_of, new_tour

WINDOW = 100  # jobs; a schedule of up to twice as many is worked on whole


class Window(NamedTuple):
    """`plan` holds the entries first..stop-1 of `tour`, with job k standing for `jobs[k]`."""

    plan: Plan
    jobs: Ints
    tour: Ints
    first: int
    stop: int
    later_weight: float  # of the late jobs that move when the window ends earlier or later


class _Stretch(NamedTuple):
    """The slots of a window, its types of maintenance, and what waits on it."""

    first_slot: int
    stop_slot: int
    types: Records
    later_weight: float
    delays_the_end: bool  # of the schedule


def cut_window(plan: Plan, size: int, place: float) -> Window:
    """Return about `size` jobs around the share `place` of the schedule: whole batches, or part of a long one."""
    tour = new_tour(plan)
    store(plan, tour)
    batches = used_batches(plan)
    sizes = batches["stop"] - batches["first"]
    markers = np.append(0, np.cumsum(sizes + 1))  # where each batch begins in the tour
    end = int(markers[-1])
    # Starts before the first job are drawn too, or the head of the schedule would seldom be covered.
    origin = min(max(int(place * end) - size // 2, 1), end - 1)
    b = int(np.searchsorted(markers, origin, "right")) - 1
    if sizes[b] > 2 * size:
        stretch = _part_of_batch(plan, b, int(np.clip(origin - markers[b] - 1, 0, sizes[b] - size)), size)
    else:
        stretch = _whole_batches(plan, b, size)
    last = int(plan.slots["batch"][stretch.stop_slot])
    first = int(markers[b] + 1 + stretch.first_slot - batches["first"][b])
    stop = int(markers[last] + 1 + stretch.stop_slot - batches["first"][last])

    inside = tour[first:stop]
    jobs = np.append(0, inside[inside > 0]).astype(np.int32)
    part = _plan_of(plan, stretch, jobs, ends_schedule=stop == end)
    part.tour[1 : len(inside) + 1] = np.where(inside > 0, np.cumsum(inside > 0), inside)
    load(part, part.tour)
    later_weight = stretch.later_weight + float(plan.terms["makespan"]) * (stretch.delays_the_end and stop < end)
    return Window(part, jobs, tour, first, stop, later_weight)


def _part_of_batch(plan: Plan, b: int, position: int, size: int) -> _Stretch:
    """The window is one batch, which may grow by the real one's idle time."""
    slots = plan.slots
    batch = plan.batches[b]
    first = int(batch["first"]) + position
    stop = first + size
    types = plan.types[:, ABSENT:].copy()
    idle = max(plan.types["period"][0, batch["type"]] - batch["load"], 0)
    types["capacity"][0, NEW] = slots["begin"][stop] - slots["finish"][first - 1] + idle
    later_weight = float(slots["slope"][batch["stop"]] - slots["slope"][stop - 1])
    return _Stretch(first, stop, types, later_weight, b + 1 == plan.status["n_batches"])


def _whole_batches(plan: Plan, b: int, size: int) -> _Stretch:
    """The window's first batch keeps the type of the real one."""
    batches = used_batches(plan)
    sizes = batches["stop"] - batches["first"]
    last = b
    while last + 1 < len(batches) and (last == b or sizes[b : last + 1].sum() < size) and sizes[last + 1] <= 2 * size:
        last += 1
    types = plan.types.copy()
    types[0, NEW] = types[0, batches["type"][b]]
    types["weighted_cost"][0, NEW] = 0
    later_weight = waiting_weight(plan, batches[last + 1 :])
    return _Stretch(int(batches["first"][b]), int(batches["stop"][last]), types, later_weight, True)


def _plan_of(plan: Plan, stretch: _Stretch, jobs: Ints, ends_schedule: bool) -> Plan:
    """Return an empty plan for these jobs. Its job 0 stands for what comes just before the window, and just after."""
    before = plan.slots[stretch.first_slot - 1]
    after = plan.slots[stretch.stop_slot]
    setup = setups_between(plan, np.append(before["job"], jobs[1:]), np.append(after["job"], jobs[1:]))
    setup[0, 0] = 0
    data = plan.jobs[jobs]
    data["family"] = np.arange(len(jobs))
    data["due"] -= before["start"] + before["clock"]
    terms = plan.arrays["terms"].copy()
    terms["most_batches"] = 2 * len(jobs)
    terms["longest_closing_setup"] = setup[:, 0].max()
    # Time is worth the weight that waits on it after the window.
    worth = stretch.later_weight
    if not ends_schedule:
        worth += float(plan.terms["makespan"]) * stretch.delays_the_end
        terms["makespan"] = 0
        terms["has_maximum"] = False
    types = stretch.types
    types["weighted_cost"][:, :ABSENT] += worth * types["span"][:, :ABSENT]
    times = plan.times[:, jobs]
    return variant(plan, jobs=data, times=times, hosts=plan.hosts[:, jobs], setup=setup, types=types, terms=terms)


def pasted(window: Window, part: Ints) -> Ints:
    """Return the whole tour, with a tour of the window's plan in place."""
    inside = entries_of(part)[1:]
    inside = np.where(inside > 0, window.jobs[np.maximum(inside, 0)], inside)
    return np.concatenate([window.tour[: window.first], inside, window.tour[window.stop :]])
