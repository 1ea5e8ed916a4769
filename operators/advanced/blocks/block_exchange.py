"""A descent that exchanges adjacent blocks of any length: 3-opt without reversals, or Or-3opt."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.blocks.sequence import Sequence, improve_from, new_sequence, retime
from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.pricing.candidates import apply_trade, price_trade
from pm_scheduling.operators.pricing.shifts import Run, ends_schedule
from pm_scheduling.problems.checks.validation import number
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import ABSENT, Plan, Record, Records, record_type
from pm_scheduling.problems.state.rules import setup_between
from pm_scheduling.problems.state.timing import time_batch

MOST_JOBS = 2000  # a pass takes the cube of a batch's size
# `quiet` counts the positions since the last move, and is -1 before a batch is begun.
SWEEP = record_type(batch="i8", position="i8", quiet="i8")


@inlined
def _begin(plan: Plan, sequence: Sequence, b: int) -> None:
    batch, head = plan.batches[b], sequence.head[0]
    head.n, head.start, head.capacity = batch.stop - batch.first, batch.start, plan.types[batch.type].capacity
    head.ending = plan.terms[0].makespan * ends_schedule(plan, b)
    for i in range(head.n + 1):
        sequence.jobs[i + 1] = plan.slots[batch.first + i].job
    retime(plan, sequence, 1, head.n + 2)


@inlined
def _next_position(plan: Plan, sweep: Record) -> int:
    """Or 0 when every batch is done."""
    while sweep.batch < plan.status[0].n_batches:
        starts = plan.batches[sweep.batch].stop - plan.batches[sweep.batch].first - 1
        if sweep.quiet < starts > 0:
            sweep.position = sweep.position % starts + 1
            return sweep.position
        sweep.batch, sweep.position, sweep.quiet = sweep.batch + 1, 0, -1
    sweep.batch = 0
    return 0


@kernel
def _descend(plan: Plan, sweeps: Records, sequence: Sequence) -> bool:
    sweep = sweeps[0]
    while not spent(plan):
        a = _next_position(plan, sweep)
        if a == 0:
            return True
        if sweep.quiet < 0:
            _begin(plan, sequence, sweep.batch)
        sweep.quiet = max(sweep.quiet, 0) + 1
        if improve_from(plan, sequence, a):
            first, sweep.quiet = plan.batches[sweep.batch].first, 0
            for i in range(a, sequence.head[0].n + 1):
                plan.slots[first + i - 1].job = sequence.jobs[i]
            time_batch(plan, sweep.batch, first + a - 1)
            update_incumbent(plan)
    return False


@inlined
def _added_setup(plan: Plan, left: Run, right: Run) -> float:
    slots, added = plan.slots, 0.0
    for before, after in ((left.first - 1, right.first), (left.stop - 1, right.stop)):
        added += setup_between(plan, slots[before].job, slots[after].job)
    if left.stop == right.first:
        added += setup_between(plan, slots[right.stop - 1].job, slots[left.first].job)
    else:
        added += setup_between(plan, slots[right.stop - 1].job, slots[left.stop].job)
        added += setup_between(plan, slots[right.first - 1].job, slots[left.first].job)
        added -= slots[left.stop].begin - slots[left.stop - 1].finish
    for s in (left.first, right.first, right.stop):
        added -= slots[s].begin - slots[s - 1].finish
    return added


@kernel
def _descend_general(plan: Plan, sweeps: Records, most_added: float) -> bool:
    """The same moves, where runs of jobs do not just shift."""
    sweep = sweeps[0]
    while not spent(plan):
        a = _next_position(plan, sweep)
        if a == 0:
            return True
        k, batch, least = sweep.batch, plan.batches[sweep.batch], -plan.status[0].noise
        a, best = batch.first + a - 1, (Run(k, 0, 0), Run(k, 0, 0))
        for b in range(a + 1, batch.stop):
            for c in range(b + (b == a + 1), batch.stop + 1):  # c = b stands for the swap of two jobs
                left, right = (Run(k, a, b), Run(k, b, c)) if c > b else (Run(k, a, a + 1), Run(k, b, b + 1))
                charge(plan, 1)
                if _added_setup(plan, left, right) <= most_added:
                    change = price_trade(plan, left, right, ABSENT, False, least)
                    if change < least:
                        least, best = change, (left, right)
        sweep.quiet = max(sweep.quiet, 0) + 1
        if best[0].first:
            apply_trade(plan, best[0], best[1], ABSENT, False)
            update_incumbent(plan)
            sweep.quiet = 0
    return False


@dataclass(frozen=True)
class BlockExchange(KernelOperator):
    """Within each batch, exchange two adjacent blocks of any length, or swap two jobs, until no such move improves.

    It is the usual descent for setups without maintenance, and supports up to 2,000 jobs.

    most_added: moves that add more setup time than this are not priced. A low one is many times faster, and loses few
        good moves. By default there is no such filter.
    """

    most_added: float | None = None

    def __post_init__(self) -> None:
        if self.most_added is not None:
            number("most_added", self.most_added)

    def supports(self, instance: Instance) -> bool:
        return instance.n_jobs <= MOST_JOBS

    def _state(self, plan: Plan) -> tuple[Records, Sequence]:
        sequence = new_sequence(plan)
        sequence.head["longest"] = MOST_JOBS
        if self.most_added is not None:
            sequence.head["most_added"] = self.most_added
        return np.array([(0, 0, -1)], SWEEP), sequence

    def _advance(self, plan: Plan, workspace: tuple[Records, Sequence]) -> bool:
        sweep, sequence = workspace
        if plan.terms["linear"][0]:
            return _descend(plan, sweep, sequence)
        return _descend_general(plan, sweep, float(sequence.head["most_added"][0]))
