"""One batch as arrays by position, and the search for its best exchange of two adjacent blocks.

Positions run from 1 to n, with maintenance at 0 and n + 1. Exchanging a..b-1 with b..c-1 adds the setup time

    s(a−1, b) + s(c−1, a) + s(b−1, c) − s(a−1, a) − s(b−1, b) − s(c−1, c).

Sixteen values of c are tested at once, and only those that add little are priced (Subramanian and Farias, 2017). The
three runs that move are bounded by their tangents first. Prices have single precision, so a move is checked once made.

It is a method for a special case, with data of its own: it needs rigid runs, convex costs and fixed periods.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.blocks.parameters import TUNED
from pm_scheduling.problems.jit.compiling import as_int, inlined, subroutine
from pm_scheduling.problems.jit.records import Records, record_type
from pm_scheduling.problems.jit.scanning import PADDING, SCANNED, lowest_bit, sums_below, tardiness_change
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import Ints

Singles = NDArray[np.float32]
_NEVER = 1e35
_NO_FILTER = 1e30

# `cost`, `slope` and `rate` are summed from position 1. The slope is the late jobs' weight, and all rates.
POSITION = record_type(finish="f8", begin="f8", lead="f8", cost="f8", slope="f8", rate="f8")
HEAD = record_type(
    n="i8",
    start="f8",
    capacity="f8",
    ending="f8",  # the price on when the last job ends
    most_added="f8",
    longest="i8",  # of the shorter block
    added="f8",  # by the last move
    value="f8",
)


class Sequence(NamedTuple):
    head: Records
    jobs: Ints
    rows: Ints  # where the setups from the job at each position begin in `setups`
    positions: Records
    lateness: Singles
    weight: Singles
    back: Singles  # [c]: s(c−1, a) − s(c−1, c)
    least_back: Singles  # from c on
    setups: Singles  # a row for each family, with a column for each position
    spare: Ints


def new_sequence(plan: Plan) -> Sequence:
    size = len(plan.jobs) + 1 + PADDING
    head = np.zeros(1, HEAD)
    head["most_added"] = _NO_FILTER
    head["longest"] = size if plan.setup.any() else TUNED.longest_without_setups
    jobs, rows, spare = np.zeros((3, size), np.int32)
    lateness, weight, back, least_back = np.zeros((4, size), np.float32)
    setups = np.zeros(len(plan.setup) * size, np.float32)
    return Sequence(head, jobs, rows, np.zeros(size, POSITION), lateness, weight, back, least_back, setups, spare)


@subroutine
def retime(plan: Plan, sequence: Sequence, first: int, stop: int) -> float:
    """After the jobs at first..stop-1 have changed. Returns the batch's cost, or infinity if it is overfull."""
    head = sequence.head[0]
    width = len(sequence.jobs)
    before = sequence.positions[first - 1]
    family = plan.jobs[sequence.jobs[first - 1]].family
    finish = before.finish
    cost = before.cost
    slope = before.slope
    rate = before.rate
    for i in range(first, head.n + 2):
        job = plan.jobs[sequence.jobs[i]]
        here = sequence.positions[i]
        here.lead = plan.setup[family, job.family]
        family = job.family
        here.begin = finish + here.lead
        finish = here.begin + job.processing
        lateness = head.start + finish - job.due
        cost += job.weight * max(lateness, 0.0) + job.rate * (head.start + finish)
        slope = slope + (job.weight if lateness > 0 else 0.0) + job.rate
        rate = rate + job.rate
        here.finish = finish
        here.cost = cost
        here.slope = slope
        here.rate = rate
        sequence.lateness[i] = lateness
        sequence.weight[i] = job.weight
        sequence.spare[i] = family
    for i in range(first, stop):
        sequence.rows[i] = sequence.spare[i] * width
    for row in range(len(plan.setup)):
        columns = sequence.setups[row * width :]
        for i in range(np.uint64(first), np.uint64(stop)):
            columns[i] = plan.setup[row, sequence.spare[i]]
    plan.budget.work += (head.n - first + 4 >> 2) + (len(plan.setup) * (stop - first) >> 5)
    head.value = cost + head.ending * sequence.positions[head.n].finish if finish <= head.capacity else np.inf
    return head.value


@inlined
def _setup(sequence: Sequence, i: int, k: int) -> float:
    return np.float64(sequence.setups[np.uint64(sequence.rows[np.uint64(i)] + k)])


@inlined
def _shifted(sequence: Sequence, first: int, stop: int, shift: float) -> float:
    rate = sequence.positions[np.uint64(stop - 1)].rate - sequence.positions[np.uint64(first - 1)].rate
    return tardiness_change(sequence.lateness, sequence.weight, first, stop, shift) + rate * shift


@inlined
def _best_exchange(plan: Plan, sequence: Sequence, a: int, limit: float, least: float) -> tuple[float, int, int, float]:
    """The change, b, c and the setup time added."""
    head = sequence.head[0]
    at = sequence.positions
    back = sequence.back
    n = head.n
    before = at[a - 1]
    lowest = _NEVER
    best = (least, 0, 0, 0.0)
    tried = 0
    priced = 0
    for c in range(n + 1, a + 1, -1):
        back[c] = _setup(sequence, c - 1, a) - at[c].lead
        lowest = min(lowest, back[c])
        sequence.least_back[c] = lowest
    for b in range(a + 1, n + 1):
        stop = n + 2 if b - a <= head.longest else min(b + head.longest + 1, n + 2)
        entry = _setup(sequence, a - 1, b)
        middle = at[np.uint64(b - 1)]
        opened = entry - at[a].lead - at[b].lead
        tried = tried + stop - b - 1
        if opened + sequence.least_back[b + 1] > limit:
            continue
        earlier = before.finish + entry - at[b].begin
        for first in range(b + 1, stop, SCANNED):
            passed = sums_below(back, first, sequence.setups, sequence.rows[b - 1] + first, limit - opened)
            passed &= (1 << min(stop - first, SCANNED)) - 1
            while passed:
                c = first + as_int(lowest_bit(passed))
                passed = passed & passed - 1
                priced = priced + 1
                last = at[np.uint64(c - 1)]
                returning = np.float64(back[np.uint64(c)])
                added = opened + returning + _setup(sequence, b - 1, c)
                later = last.finish + earlier + returning + at[np.uint64(c)].lead - at[a].begin
                second = (last.slope - middle.slope) * earlier
                tail = (at[n].slope - last.slope) * added
                change = second + tail + head.ending * (added if c <= n else middle.finish + later - at[n].finish)
                if change + (middle.slope - before.slope) * later >= best[0]:
                    continue
                change = change + _shifted(sequence, a, b, later)
                priced = priced + 1
                if change < best[0]:
                    change += _shifted(sequence, b, c, earlier) - second
                if change < best[0]:
                    change += _shifted(sequence, c, n + 1, added) - tail
                if change < best[0]:
                    best = (change, b, c, added)
    plan.budget.priced += tried
    plan.budget.work += (n - a + 4 >> 2) + (tried >> 7) + (priced >> 1)
    return best


@inlined
def _best_swap(plan: Plan, sequence: Sequence, a: int, limit: float, least: float) -> tuple[float, int, float]:
    """Of the job at a with a later one that is not its neighbour."""
    head = sequence.head[0]
    at = sequence.positions
    n = head.n
    best = (least, 0, 0.0)
    freed = at[a].lead + at[a + 1].lead
    for b in range(a + 2, n + 1):
        entry = _setup(sequence, a - 1, b)
        leaving = _setup(sequence, b, a + 1)
        returning = _setup(sequence, b - 1, a)
        added = entry + leaving + returning + _setup(sequence, a, b + 1) - freed - at[b].lead - at[b + 1].lead
        if added <= limit:
            earlier = at[a - 1].finish + entry - at[b].begin
            between = at[b].finish + earlier + leaving - at[a + 1].begin
            later = at[b - 1].finish + between + returning - at[a].begin
            change = _shifted(sequence, b, b + 1, earlier) + _shifted(sequence, a, a + 1, later)
            change += head.ending * (added if b < n else at[a].finish + later - at[n].finish)
            plan.budget.work += 1
            if change + (at[b - 1].slope - at[a].slope) * between + (at[n].slope - at[b].slope) * added < best[0]:
                change += _shifted(sequence, a + 1, b, between) + _shifted(sequence, b + 1, n + 1, added)
                best = (change, b, added) if change < best[0] else best
    plan.budget.priced += max(n - a - 1, 0)
    return best


@subroutine
def exchange_blocks(sequence: Sequence, a: int, b: int, c: int) -> None:
    jobs = sequence.jobs
    spare = sequence.spare
    for i in range(a, c):
        spare[i] = jobs[i]
    for i in range(a, c):
        jobs[i] = spare[i + b - a if i < a + c - b else i - (c - b)]


@subroutine
def improve_from(plan: Plan, sequence: Sequence, a: int) -> bool:
    """Make the best exchange of a block that begins at a with the next, or swap of its job with another."""
    head = sequence.head[0]
    jobs = sequence.jobs
    noise = plan.status.noise
    limit = min(head.most_added, head.capacity - sequence.positions[head.n + 1].finish)
    before = head.value
    change, b, c, head.added = _best_exchange(plan, sequence, a, limit, -noise)
    _, partner, added = _best_swap(plan, sequence, a, limit, change)
    for attempt in range(2 if b or partner else 0):  # the second takes it back
        if partner:
            jobs[a], jobs[partner] = jobs[partner], jobs[a]
            head.added = added
            c = partner + 1
        else:
            exchange_blocks(sequence, a, a + c - b if attempt else b, c)
        if retime(plan, sequence, a, c) < before - noise:
            return True
    return False
