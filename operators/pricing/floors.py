"""Lower bounds on the price of a move, in constant time. Most moves get no further than this.

They rest on the relaxed schedule that each slot keeps beside the real one, in which no job waits and each takes its
least time. There a run of jobs only shifts, and tardiness is convex, so the run's cost lies above its tangent. In the
paper's model the relaxed schedule is the real one.

Each function here takes a batch in which some pieces, given as a tuple, take the place of the piece `old`.
"""

import numpy as np

from pm_scheduling.operators.pricing.fines import Fines, change_of_fine
from pm_scheduling.operators.pricing.proposals import Piece
from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.rules import convex_cost, least_begin
from pm_scheduling.problems.state.values import sets_a_maximum, sets_makespan, sets_max_tardiness


@inlined
def _first_finish(plan: Plan, batch: Record, clock: float, family: int, head: Record) -> float:
    """Return when the job of the slot `head` ends at the earliest, if it follows a job that ends at `clock`."""
    ready = clock + plan.setup[batch.setups + family, head.family]
    if not plan.terms.rigid_runs:
        ready = least_begin(plan, batch, plan.jobs[head.job], ready)
    return ready + plan.times[batch.row, head.job].least


@inlined
def _keeps_its_timing(plan: Plan, batch: Record, piece: Piece) -> bool:
    """Say whether a piece has more than one job, and their relaxed times hold on this batch's machine."""
    if piece.stop - piece.first == 1:
        return False
    return plan.terms.identical_machines or plan.slots[piece.first].machine == batch.machine


@inlined
def least_load(plan: Plan, batch: Record, old: Piece, pieces: tuple[Piece, ...]) -> float:
    """Return a lower bound on the batch's new load."""
    clock = plan.slots[old.first - 1].finish
    family = plan.slots[old.first - 1].family
    for piece in pieces:
        if piece.first < piece.stop:
            head = plan.slots[piece.first]
            tail = plan.slots[piece.stop - 1]
            clock = _first_finish(plan, batch, clock, family, head)
            family = tail.family
            if _keeps_its_timing(plan, batch, piece):
                clock += tail.finish - head.finish
    after = plan.slots[old.stop]
    return clock + plan.setup[batch.setups + family, after.family] + (plan.slots[batch.stop].begin - after.begin)


@inlined
def least_cost(plan: Plan, batch: Record, old: Piece, pieces: tuple[Piece, ...]) -> float:
    """Return a lower bound on the batch's new cost, if its start stays."""
    before = plan.slots[old.first - 1]
    clock = before.finish
    family = before.family
    cost = before.cost
    setups = 0.0  # between the pieces
    for piece in pieces:
        if piece.first < piece.stop:
            head = plan.slots[piece.first]
            tail = plan.slots[piece.stop - 1]
            setups += plan.setup[batch.setups + family, head.family]
            clock = _first_finish(plan, batch, clock, family, head)
            family = tail.family
            cost += convex_cost(plan.jobs[head.job], batch.start + clock)
            if _keeps_its_timing(plan, batch, piece):
                cost += _tangent(head, tail, (batch.start + clock) - (head.start + head.finish))
                clock += tail.finish - head.finish
    last = plan.slots[old.stop - 1]
    after = plan.slots[old.stop]
    setup = plan.setup[batch.setups + family, after.family]
    setups += setup - (after.begin - last.finish)
    cost += _tangent(last, plan.slots[batch.stop], clock + setup - after.begin)
    return cost + plan.terms.setup_time * setups


@inlined
def _tangent(before: Record, last: Record, delay: float) -> float:
    """Return a lower bound on the cost of the slots after `before` up to `last`, if they are delayed by this much."""
    return max(last.least_cost - before.least_cost + delay * (last.slope - before.slope), 0.0)


@inlined
def least_change_of_maxima(plan: Plan, x: Record, y: Record, end: float) -> float:
    """Return a lower bound on what two batches do to the makespan and the largest tardiness.

    end: when one of them will end at the earliest, with its closing setup.
    """
    terms = plan.terms
    makespan = max(end - terms.longest_closing_setup, 0.0)
    if not (sets_makespan(plan, x) or sets_makespan(plan, y)):
        makespan = max(makespan, plan.status.makespan)
    change = terms.makespan * (makespan - plan.status.makespan)
    if sets_max_tardiness(plan, x) or sets_max_tardiness(plan, y):
        change -= terms.max_tardiness * plan.status.max_tardiness
    return change


@inlined
def most_to_gain(plan: Plan, batch: Record) -> float:
    """Return the most by which the objective can fall if this batch alone changes, and keeps a job."""
    gain = batch.cost
    if sets_a_maximum(plan, batch):
        gain += plan.terms.makespan * (plan.status.makespan - batch.start)
        gain += plan.terms.max_tardiness * plan.status.max_tardiness
    return gain


@inlined
def _load_without_setups(plan: Plan, batch: Record, old: Piece, new: Piece) -> float:
    """Return a lower bound on a batch's load with one piece in the place of another, which reads no setup."""
    load = plan.slots[batch.stop].begin - (plan.slots[old.stop].begin - plan.slots[old.first - 1].finish)
    if new.first < new.stop:
        load += plan.times[batch.row, plan.slots[new.first].job].least
    return load


@inlined
def _may_come_to_shrink(plan: Plan, batch: Record, old: Piece, new: Piece) -> bool:
    """Say whether a batch might fit a shorter type with one piece in the place of another."""
    return _load_without_setups(plan, batch, old, new) <= batch.shrinks_below


@inlined
def cannot_gain_enough(plan: Plan, x: Piece, y: Piece, shrink: bool, limit: float) -> bool:
    """Say whether a trade is no cheaper than the limit even if both its batches come to cost nothing.

    This settles most moves among early jobs, without a look at the setups. Batch x must keep a job.
    """
    terms = plan.terms
    batch_x = plan.batches[plan.slots[x.first].batch]
    batch_y = plan.batches[plan.slots[y.first].batch]
    if -(batch_x.cost + batch_y.cost) < limit or terms.has_maximum:
        return False
    if not (terms.independent_batches and terms.only_delays):
        return False
    return not (shrink and (_may_come_to_shrink(plan, batch_x, x, y) | _may_come_to_shrink(plan, batch_y, y, x)))


@inlined
def others_stay_early(plan: Plan, old: Piece, new: Piece) -> bool:
    """Say whether a batch's other jobs cost nothing now, nor with at most one job in the place of a piece."""
    terms = plan.terms
    batch = plan.batches[plan.slots[old.first].batch]
    if batch.cost > 0 or new.stop - new.first > 1 or not (terms.rigid_runs and terms.paper_terms) or terms.has_maximum:
        return False
    return batch.worst + (least_load(plan, batch, old, (new,)) - batch.load) <= 0 == plan.slots[batch.stop].slope


@inlined
def trade_floor(plan: Plan, x: Piece, y: Piece, fines: Fines, shrink: bool, limit: float) -> float:
    """Return a lower bound on the price of exchanging two pieces of different batches. y may be a gap.

    Batch x must keep a job. The bound is infinite if the move cannot fit, and minus infinity if nothing is known.
    It is made no tighter once it has reached the limit.
    """
    if not plan.terms.only_delays:
        return -np.inf
    batch_y = plan.batches[plan.slots[y.first].batch]
    # Most gaps are too small for the job alone, and a large matrix of setups is slow to read.
    if fines.must_fit and y.first == y.stop and _load_without_setups(plan, batch_y, y, x) > batch_y.capacity:
        return np.inf
    load_y = least_load(plan, batch_y, y, (x,))
    if fines.must_fit and load_y > batch_y.capacity:
        return np.inf
    batch_x = plan.batches[plan.slots[x.first].batch]
    load_x = least_load(plan, batch_x, x, (y,))
    if fines.must_fit and load_x > batch_x.capacity:
        return np.inf
    may_shrink = shrink and (load_x <= batch_x.shrinks_below or load_y <= batch_y.shrinks_below)
    if may_shrink or not plan.terms.independent_batches:  # later batches may move
        return -np.inf
    floor = change_of_fine(fines, batch_x, load_x) + change_of_fine(fines, batch_y, load_y)
    if plan.terms.has_maximum:
        floor += least_change_of_maxima(plan, batch_x, batch_y, max(batch_x.start + load_x, batch_y.start + load_y))
    floor -= batch_x.cost + batch_y.cost
    if floor < limit:
        floor += least_cost(plan, batch_y, y, (x,))
    if floor < limit:
        floor += least_cost(plan, batch_x, x, (y,))
    return floor


@inlined
def batch_floor(plan: Plan, old: Piece, pieces: tuple[Piece, ...], fines: Fines) -> float:
    """Return a lower bound on the price of a change in one batch, which keeps a job. It is as for `trade_floor`."""
    if not plan.terms.only_delays:
        return -np.inf
    batch = plan.batches[plan.slots[old.first].batch]
    load = least_load(plan, batch, old, pieces)
    if fines.must_fit and load > batch.capacity:
        return np.inf
    if not plan.terms.independent_batches:
        return -np.inf
    floor = change_of_fine(fines, batch, load) + (least_cost(plan, batch, old, pieces) - batch.cost)
    if plan.terms.has_maximum:
        floor += least_change_of_maxima(plan, batch, batch, batch.start + load)
    return floor


@inlined
def shuffle_floor(plan: Plan, left: Piece, right: Piece, fines: Fines) -> float:
    """Return a lower bound on the price of exchanging two pieces of one batch, of which `left` comes first."""
    return batch_floor(plan, Piece(left.first, right.stop), (right, Piece(left.stop, right.first), left), fines)


@inlined
def arc(plan: Plan, batch: Record, s: int, t: int) -> float:
    """Return the setup in this batch if the job of slot t followed that of slot s."""
    return plan.setup[batch.setups + plan.slots[s].family, plan.slots[t].family]


@inlined
def setup_before(plan: Plan, s: int) -> float:
    """Return the setup before a slot today."""
    return plan.slots[s].begin - plan.slots[s - 1].finish
