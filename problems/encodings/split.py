"""The one split: the best cuts, types, empty batches and machines for a given order of jobs.

It is a dynamic programme in the manner of Prins (2004). A label at cut i is a schedule of the first i jobs whose last
batch is closed. Each label is followed by every batch that fits, and each cut keeps the labels that no other beats
in both time and cost. A cut has a bucket of labels for each machine near the one that its job is on today, so the
work does not grow with the number of machines. A full bucket drops its least promising label, and the result may
then miss the best.
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.jit.records import Record, Records, record_type
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.incumbent import report_if_best
from pm_scheduling.problems.state.labels import (
    add_batch,
    add_job,
    earlier_periods_are_better,
    is_no_dearer,
    is_same_time,
    make_empty,
    new_labels,
    value_of,
    value_so_far,
)
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW, Ints
from pm_scheduling.problems.state.rules import (
    can_close,
    close,
    closing_cost,
    convex_cost,
    delay_never_pays,
    end_of,
    type_count,
)
from pm_scheduling.problems.state.state import equal_apart_from_timing, state_in
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.tours import marker
from pm_scheduling.problems.state.values import ends_machine, excess_of, objective_of

_FEW_JOBS = 12  # up to so many get wide buckets, and one for every machine
_WIDE = 400  # labels in a bucket
_NARROW = 24
_ALL_LABELS = 100_000  # at all cuts together, where few survive
_LEAST_WIDTH = 32  # in that case
_WAITS_PER_LABEL = 3  # where a delay may pay, though no job waits for its release
_ROUNDING = 1e-13

# `later_weight` is about what its machine's jobs from this cut on lose by a unit of delay.
CUT = record_type(job="i8", machine="i8", later_weight="f8", release="f8")
STEP = record_type(previous="i4", first_job="i4", marker="i4")  # a batch of a label that has been followed
PROGRESS = record_type(is_active="?", cut="i8", steps="i8", waits="i8", ceiling="f8", best_excess="f8")
_PARENT = 0  # the entries of `spare`
_CHILD = 1
_BEST = 2


class Split(NamedTuple):
    """The working state. Only as many cuts have buckets as a batch can reach, and later cuts take them over."""

    progress: Records
    cuts: Records
    labels: Records  # [bucket, k]; a label's `link`, `jobs` and `step` are the fields of its last STEP
    ends: Floats  # [bucket, k]: when the label's next maintenance begins
    costs: Floats
    sizes: Ints  # of the buckets
    trail: Records
    spare: Records
    band: int  # machines on either side of today's


def new_split(plan: Plan) -> Split:
    """Return room for splitting any order of a plan's jobs."""
    n = len(plan.jobs) - 1
    width = _width_for(plan)
    band = len(plan.machines) - 1 if n <= _FEW_JOBS else min(len(plan.machines) - 1, 1)
    least_loads = np.sort(plan.times["least"][:, 1:].min(axis=0)).cumsum()
    most_jobs = int(np.searchsorted(least_loads, plan.types["capacity"][:, NEW].max(), "right"))
    n_buckets = (most_jobs + 1) * (2 * band + 1)
    n_steps = width * (2 * band + 1) * (n + 1 + _WAITS_PER_LABEL * int(plan.terms["most_empty"]))
    return Split(
        progress=np.zeros(1, PROGRESS),
        cuts=np.zeros(n + 1, CUT),
        labels=new_labels(n_buckets * width).reshape(n_buckets, width),
        ends=np.zeros((n_buckets, width)),
        costs=np.zeros((n_buckets, width)),
        sizes=np.zeros(n_buckets, np.int32),
        trail=np.zeros(n_steps, STEP),
        spare=new_labels(3),
        band=band,
    )


def _width_for(plan: Plan) -> int:
    terms = plan.terms
    n = len(plan.jobs) - 1
    if not plan.instance.maintenance and not terms["has_maximum"]:
        return 1
    has_few_labels = ("independent_batches", "timeless_loads", "regular_costs", "one_machine", "unlimited_maintenance")
    if plan.instance.maintenance and all(terms[name] for name in has_few_labels):
        return max(_ALL_LABELS // (n + 1), _LEAST_WIDTH)
    return _WIDE if n <= _FEW_JOBS else _NARROW


@inlined
def _describe_cuts(plan: Plan, cuts: Records) -> None:
    """Read the order of the jobs from the plan, and what today's schedule says about each cut."""
    i = len(cuts) - 1
    later_weight = 0.0
    for b in range(plan.status.n_batches - 1, -1, -1):
        batch = plan.batches[b]
        if ends_machine(plan, b):
            later_weight = plan.terms.makespan + plan.terms.max_tardiness
        for s in range(batch.stop - 1, batch.first - 1, -1):
            slot = plan.slots[s]
            job = plan.jobs[slot.job]
            lateness = slot.start + slot.clock - job.due
            if plan.terms.convex_costs:
                later_weight += job.rate + (job.weight if lateness > 0 else 0.0)
            elif lateness > 0:
                later_weight += (slot.cost - plan.slots[s - 1].cost) / max(lateness, job.processing)
            cuts[i].machine = batch.machine
            i -= 1
            cuts[i].job = slot.job
            cuts[i].later_weight = later_weight
    cuts[0].machine = cuts[1].machine
    n = len(cuts) - 1
    if plan.terms.identical_machines and plan.status.n_machines < len(plan.machines):  # idle ones must come in reach
        for i in range(1, n + 1):
            cuts[i].machine = (i - 1) * len(plan.machines) // n
    for i in range(n if plan.terms.allows_empty else 0):
        cuts[i].release = 0.0
        for later in range(i, min(i + _FEW_JOBS, n)):
            cuts[i].release = max(cuts[i].release, plan.jobs[cuts[later].job].release)


@inlined
def _first_bucket(work: Split, cut: int) -> int:
    return cut * (2 * work.band + 1) % len(work.sizes)


@inlined
def _is_as_good(plan: Plan, a: Record, b: Record, cost_a: float, cost_b: float, is_earlier: bool) -> bool:
    """Say whether label a, which is no later than label b of its bucket, does as well whatever follows."""
    if is_earlier and not earlier_periods_are_better(plan):
        return False
    if a.position == 0 and b.position > 0 and not plan.terms.one_machine:  # a machine cannot end with an empty batch
        return False
    if not is_no_dearer(plan, a, b, cost_a, cost_b):
        return False
    return type_count(plan) == 0 or equal_apart_from_timing(close(plan, state_in(a), 0), close(plan, state_in(b), 0))


@inlined
def _take_out(work: Split, bucket: int, k: int) -> None:
    last = work.sizes[bucket] - 1
    work.sizes[bucket] = last
    work.labels[bucket, k] = work.labels[bucket, last]
    work.ends[bucket, k] = work.ends[bucket, last]
    work.costs[bucket, k] = work.costs[bucket, last]


@inlined
def _offer(plan: Plan, work: Split, cut: int) -> None:
    """Add the child to its bucket at this cut unless another label is as good, and drop those that it beats."""
    child = work.spare[_CHILD]
    offset = child.machine - work.cuts[cut].machine
    if abs(offset) > work.band:
        return
    bucket = _first_bucket(work, cut) + work.band + offset
    end = end_of(plan, state_in(child)) if type_count(plan) > 0 else 0.0
    cost = child.cost + closing_cost(plan, state_in(child))
    tolerant_cost = cost * (1 + _ROUNDING)
    plan.budget.work += work.sizes[bucket] // 4
    for k in range(work.sizes[bucket] - 1, -1, -1):
        other_end = work.ends[bucket, k]
        other_cost = work.costs[bucket, k]
        if (other_end <= end * (1 + _ROUNDING)) & (other_cost <= tolerant_cost):
            is_earlier = not is_same_time(other_end, end)
            if _is_as_good(plan, work.labels[bucket, k], child, other_cost, tolerant_cost, is_earlier):
                return
        if (other_end >= end * (1 - _ROUNDING)) & (other_cost >= cost):
            is_earlier = not is_same_time(other_end, end)
            if _is_as_good(plan, child, work.labels[bucket, k], cost, other_cost, is_earlier):
                _take_out(work, bucket, k)
    child.rank = value_of(plan, child) + work.cuts[cut].later_weight * end
    k = work.sizes[bucket]
    if k == work.labels.shape[1]:
        k = _least_promising(work, bucket)
        if work.labels[bucket, k].rank <= child.rank:
            return
    else:
        work.sizes[bucket] += 1
    work.labels[bucket, k] = child
    work.ends[bucket, k] = end
    work.costs[bucket, k] = cost


@inlined
def _least_promising(work: Split, bucket: int) -> int:
    worst = 0
    for k in range(work.sizes[bucket]):
        if work.labels[bucket, k].rank > work.labels[bucket, worst].rank:
            worst = k
    return worst


@inlined
def _may_stay_empty(plan: Plan, work: Split) -> bool:
    """Say whether it can pay to let the child's new period pass without a job."""
    if not plan.terms.allows_empty:
        return False
    child = work.spare[_CHILD]
    progress = work.progress[0]
    cut = work.cuts[progress.cut]
    end = end_of(plan, state_in(child))
    if value_so_far(plan, child) + convex_cost(plan.jobs[cut.job], end) >= progress.ceiling:
        return False
    if child.start - plan.types[plan.machines[child.machine].row, child.type].duration < cut.release:
        return True
    progress.waits += 1
    return not delay_never_pays(plan) and progress.waits < _WAITS_PER_LABEL * work.labels.shape[1] + len(plan.jobs)


@inlined
def _keep_if_best(plan: Plan, work: Split) -> None:
    """Keep a child that holds all jobs if it is less over the maintenance budget than the best, or else cheaper."""
    child = work.spare[_CHILD]
    progress = work.progress[0]
    excess = excess_of(plan, child.spending)
    child.rank = value_of(plan, child)
    if (excess, child.rank) < (progress.best_excess, work.spare[_BEST].rank):
        work.spare[_BEST] = child
        progress.best_excess = excess
        if excess == 0:
            progress.ceiling = child.rank


@inlined
def _fill_batch(plan: Plan, work: Split, link: int) -> None:
    """Let the child, which has just opened a batch, take the next jobs, and offer it at each cut where it fits."""
    child = work.spare[_CHILD]
    progress = work.progress[0]
    child.link = link
    child.jobs = progress.cut
    child.step = marker(child.machine, child.type)
    n = len(work.cuts) - 1
    for cut in range(progress.cut, n + 1):
        if cut == progress.cut:
            is_offered = _may_stay_empty(plan, work)
        else:
            charge(plan, 1)
            is_behind = child.machine < work.cuts[cut].machine - work.band
            if is_behind or not add_job(plan, child, work.cuts[cut - 1].job):
                return
            if value_so_far(plan, child) >= progress.ceiling:
                return
            is_offered = can_close(plan, state_in(child))
        if is_offered and cut == n:
            _keep_if_best(plan, work)
        elif is_offered:
            _offer(plan, work, cut)


@inlined
def _last_machine_after(plan: Plan, work: Split, machine: int) -> int:
    """Return the last machine that may get the next job once this one is done. Of identical ones, none is left out."""
    last = machine + 1
    if not plan.terms.identical_machines:
        last = max(work.cuts[work.progress[0].cut + 1].machine + work.band, machine)
    return min(last, len(plan.machines) - 1)


@inlined
def _follow_earliest(plan: Plan, work: Split, bucket: int) -> None:
    """Take the label that ends first out of a bucket, and follow it by every type and by every later machine."""
    earliest = 0
    for k in range(work.sizes[bucket]):
        if work.ends[bucket, k] < work.ends[bucket, earliest]:
            earliest = k
    work.spare[_PARENT] = work.labels[bucket, earliest]
    _take_out(work, bucket, earliest)
    parent = work.spare[_PARENT]
    link = work.progress[0].steps
    if link == len(work.trail):
        return
    work.progress[0].steps += 1
    work.trail[link].previous = parent.link
    work.trail[link].first_job = parent.jobs
    work.trail[link].marker = parent.step
    is_root = parent.machine < 0
    n_types = 0 if is_root else type_count(plan)
    n_machines = _last_machine_after(plan, work, parent.machine) - parent.machine if is_root or parent.position else 0
    for choice in range(n_types + n_machines):
        machine = parent.machine + max(choice + 1 - n_types, 0)
        work.spare[_CHILD] = parent
        if is_root:
            make_empty(work.spare[_CHILD], machine)
        else:
            add_batch(plan, work.spare[_CHILD], machine, choice)
        _fill_batch(plan, work, -1 if is_root else link)


@inlined
def _begin(plan: Plan, work: Split) -> None:
    """Prepare a split of the plan's order of jobs, with the plan itself as the schedule to beat."""
    _describe_cuts(plan, work.cuts)
    for bucket in range(len(work.sizes)):
        work.sizes[bucket] = 0
    progress = work.progress[0]
    progress.is_active = True
    progress.cut = progress.steps = progress.waits = 0
    best = work.spare[_BEST]
    best.rank = objective_of(plan) - plan.status.noise
    best.step = 0
    progress.best_excess = excess_of(plan, plan.status.spending)
    progress.ceiling = np.inf if progress.best_excess > 0 else best.rank
    make_empty(work.labels[0, 0], -1)  # the root
    work.sizes[0] = 1


@inlined
def _load_best(plan: Plan, work: Split) -> None:
    """Write the best label's tour from its end, and make it the plan's schedule."""
    best = work.spare[_BEST]
    n_batches = 1
    link = best.link
    while link >= 0:
        n_batches += 1
        link = work.trail[link].previous
    if n_batches > plan.terms.most_batches:
        return
    stop_job = len(work.cuts) - 1
    plan.tour[stop_job + n_batches] = 0
    link = best.link
    first_job = best.jobs
    entry = best.step
    for b in range(n_batches - 1, -1, -1):
        plan.tour[first_job + b] = entry
        for i in range(first_job, stop_job):
            plan.tour[i + b + 1] = work.cuts[i].job
        if b > 0:
            stop_job = first_job
            first_job = work.trail[link].first_job
            entry = work.trail[link].marker
            link = work.trail[link].previous
    load(plan, plan.tour)
    report_if_best(plan)


@kernel
def resplit(plan: Plan, work: Split) -> bool:
    """Give the plan the best split of its order of jobs, if that is better. Return False if it had to pause."""
    progress = work.progress[0]
    n = len(plan.jobs) - 1
    if n == 0 or (type_count(plan) == 0 and len(plan.machines) == 1):
        return True
    while not spent(plan):
        if not progress.is_active:
            _begin(plan, work)
        if progress.cut == n:
            progress.is_active = False
            if work.spare[_BEST].step != 0:
                _load_best(plan, work)
            return True
        bucket = _first_bucket(work, progress.cut)
        last_bucket = bucket + 2 * work.band
        while bucket < last_bucket and work.sizes[bucket] == 0:
            bucket += 1
        if work.sizes[bucket] > 0:
            _follow_earliest(plan, work, bucket)
        else:
            progress.cut += 1
            progress.waits = 0
    return False
