"""A descent that exchanges adjacent blocks of any length: 3-opt without reversals, or Or-3opt."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.blocks.sequence import Sequence, improve_from, new_sequence, retime
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.pricing.committing import commit
from pm_scheduling.operators.pricing.floors import least_load
from pm_scheduling.operators.pricing.proposals import Piece, add, begin, one_job, rebuild, size_of
from pm_scheduling.operators.pricing.trades import make_move, price_move
from pm_scheduling.problems.checks.validation import number
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.jit.records import Record, Records, record_type
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import Plan

MOST_JOBS = 2000  # a pass takes the cube of a batch's size
SWEEP = record_type(
    batch="i8",
    position="i8",  # from 1, at which the first block begins
    quiet="i8",  # positions since the last move, or -1 before a batch is begun
    # The rest are for `_descend_by_pricer`: the slot at which the second block begins, and the best move so far.
    middle="i8",
    price="f8",
    left_stop="i8",
    right_first="i8",
    right_stop="i8",
)


@inlined
def _next_position(plan: Plan, sweep: Record) -> bool:
    """Go to the next position, or to the next batch once a whole round has found nothing. Say whether one is left."""
    while sweep.batch < plan.status.n_batches:
        starts = size_of(plan, sweep.batch) - 1
        if sweep.quiet < starts and starts > 0:
            sweep.position = sweep.position % starts + 1
            return True
        sweep.batch += 1
        sweep.position = 0
        sweep.quiet = -1
    sweep.batch = 0
    return False


@inlined
def _read_batch(plan: Plan, sequence: Sequence, b: int) -> None:
    batch = plan.batches[b]
    head = sequence.head[0]
    head.n = size_of(plan, b)
    head.start = batch.start
    head.capacity = batch.capacity
    head.ending = plan.terms.makespan if b + 1 == plan.status.n_batches else 0.0
    for i in range(head.n + 1):
        sequence.jobs[i + 1] = plan.slots[batch.first + i].job
    retime(plan, sequence, 1, head.n + 2)


@inlined
def _write_batch(plan: Plan, sequence: Sequence, b: int, first_changed: int) -> None:
    begin(plan)
    rebuild(plan, b, plan.batches[b].type)
    add(plan, Piece(plan.batches[b].first, plan.batches[b].first + first_changed - 1))
    for i in range(first_changed, sequence.head[0].n + 1):
        add(plan, one_job(plan.slot_of[sequence.jobs[i]]))
    commit(plan)


@kernel
def _descend_by_sequence(plan: Plan, sweeps: Records, sequence: Sequence) -> bool:
    """Descend with the quick search of `sequence.py`."""
    sweep = sweeps[0]
    while not spent(plan):
        if not _next_position(plan, sweep):
            return True
        if sweep.quiet < 0:
            _read_batch(plan, sequence, sweep.batch)
        sweep.quiet = max(sweep.quiet, 0) + 1
        if improve_from(plan, sequence, sweep.position):
            _write_batch(plan, sequence, sweep.batch, sweep.position)
            sweep.quiet = 0
    return False


@inlined
def _try_exchange(plan: Plan, sweep: Record, left: Piece, right: Piece, most_added: float) -> None:
    batch = plan.batches[sweep.batch]
    load = least_load(plan, batch, Piece(left.first, right.stop), (right, Piece(left.stop, right.first), left))
    if load - plan.slots[batch.stop].begin > most_added:
        charge(plan, 1)
        return
    price = price_move(plan, left, right, False, sweep.price)
    if price < sweep.price:
        sweep.price = price
        sweep.left_stop = left.stop
        sweep.right_first = right.first
        sweep.right_stop = right.stop


@kernel
def _descend_by_pricer(plan: Plan, sweeps: Records, most_added: float) -> bool:
    """Descend by the same moves under any rules. It can pause between two second blocks."""
    sweep = sweeps[0]
    while not spent(plan):
        if sweep.middle == 0 and not _next_position(plan, sweep):
            return True
        batch = plan.batches[sweep.batch]
        first = batch.first + sweep.position - 1
        middle = max(sweep.middle, first + 1)
        if middle > first + 1:
            _try_exchange(plan, sweep, one_job(first), one_job(middle), most_added)
        for stop in range(middle + 1, batch.stop + 1):
            _try_exchange(plan, sweep, Piece(first, middle), Piece(middle, stop), most_added)
        sweep.middle = middle + 1
        if sweep.middle == batch.stop:
            sweep.middle = 0
            sweep.quiet = max(sweep.quiet, 0) + 1
            if sweep.price < 0:
                make_move(plan, Piece(first, sweep.left_stop), Piece(sweep.right_first, sweep.right_stop), False)
                sweep.price = 0.0
                sweep.quiet = 0
    return False


def _suits_sequence(plan: Plan) -> bool:
    terms = plan.terms
    needs = ("rigid_runs", "independent_batches", "paper_terms", "identical_machines")
    return all(terms[name] for name in needs) and bool(terms["one_machine"] or not terms["makespan"])


@dataclass(frozen=True)
class BlockExchange(PausingOperator):
    """Within each batch, exchange two adjacent blocks of any length, or swap two jobs, until no such move improves.

    It is the usual descent for setups without maintenance, and supports up to 2,000 jobs.

    most_added: moves that add more setup time than this are not priced. A low one is many times faster, and loses few
        good moves. By default there is no such filter.
    """

    most_added: float | None = None
    role = "improve"
    reaches_local_optimum = True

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
        sweep = np.zeros(1, SWEEP)
        sweep["quiet"] = -1
        return sweep, sequence

    def _advance(self, plan: Plan, workspace: tuple[Records, Sequence]) -> bool:
        sweep, sequence = workspace
        if _suits_sequence(plan):
            return _descend_by_sequence(plan, sweep, sequence)
        return _descend_by_pricer(plan, sweep, float(sequence.head["most_added"][0]))
