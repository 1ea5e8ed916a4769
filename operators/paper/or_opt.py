"""The paper's operator 3."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.pricing.candidates import apply_trade, price_trade
from pm_scheduling.operators.pricing.shifts import Run, ends_schedule
from pm_scheduling.operators.pricing.within import apply_shuffle, price_shuffle, relocation, shuffle_fits
from pm_scheduling.problems.jit.compiling import deferred, inlined, kernel, subroutine
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import ABSENT, Plan, Record, Records, record_type

LONGEST_RUN = 3
SWEEP = record_type(
    batch="i8",
    offset="i8",  # in the batch, of the runs being tried
    best="f8",  # change in the objective of the best move: slots first..middle-1 swap with middle..stop-1
    first="i8",
    middle="i8",
    stop="i8",
)


@inlined
def _try_runs(plan: Plan, b: int, sweep: Record) -> None:
    batch, tried = plan.batches[b], 0
    first = batch.first + sweep.offset
    for stop in range(first + 1, min(first + LONGEST_RUN, batch.stop) + 1):
        for gap in range(batch.first, batch.stop + 1):
            if gap < first or gap > stop:
                tried += 1
                move = relocation(plan, Run(b, first, stop), gap)
                if shuffle_fits(plan, move):
                    change = price_shuffle(plan, move, sweep.best)
                    if change < sweep.best:
                        sweep.best = change
                        sweep.first, sweep.middle, sweep.stop = move.left.first, move.left.stop, move.right.stop
    charge(plan, tried)


@deferred
def _best_relocation(plan: Plan, b: int, first: int, limit: float) -> tuple[float, int, int, int]:
    """`_try_runs` in the wider model."""
    batch, best = plan.batches[b], (limit, 0, 0, 0)
    for stop in range(first + 1, min(first + LONGEST_RUN, batch.stop) + 1):
        for gap in range(batch.first, batch.stop + 1):
            if gap < first or gap > stop:
                charge(plan, 1)
                change = price_trade(plan, Run(b, first, stop), Run(b, gap, gap), ABSENT, False, best[0])
                if change < best[0]:
                    best = (change, gap, first, stop) if gap < first else (change, first, stop, gap)
    return best


@subroutine
def or_opt_batch(plan: Plan, b: int, sweep: Record) -> bool:
    """Make the best move in one batch until none improves. False if it had to pause."""
    batch = plan.batches[b]
    is_linear = plan.terms[0].linear
    while (batch.cost > 0 or ends_schedule(plan, b) or not is_linear) and batch.stop - batch.first > 1:
        if sweep.offset == 0:
            sweep.best, sweep.first = -plan.status[0].noise, 0
        while batch.first + sweep.offset < batch.stop:
            if spent(plan):
                return False
            if is_linear:
                _try_runs(plan, b, sweep)
            else:
                change, first, middle, stop = _best_relocation(plan, b, batch.first + sweep.offset, sweep.best)
                if first:
                    sweep.best, sweep.first, sweep.middle, sweep.stop = change, first, middle, stop
            sweep.offset += 1
        sweep.offset = 0
        if sweep.first == 0:
            break
        left, right = Run(b, sweep.first, sweep.middle), Run(b, sweep.middle, sweep.stop)
        if is_linear:
            apply_shuffle(plan, left, right)
        else:
            apply_trade(plan, left, right, ABSENT, False)
        if b >= 0:
            update_incumbent(plan)
    return True


@kernel
def _or_opt(plan: Plan, sweeps: Records) -> bool:
    sweep = sweeps[0]
    while sweep.batch < plan.status[0].n_batches:
        if not or_opt_batch(plan, sweep.batch, sweep):
            return False
        sweep.batch += 1
    sweep.batch = 0
    return True


@dataclass(frozen=True)
class OrOpt(KernelOperator):
    """Move runs of one to three jobs within their batch, best move first. No type changes."""

    is_general = True

    def _state(self, plan: Plan) -> Records:
        return np.zeros(1, SWEEP)

    def _advance(self, plan: Plan, workspace: Records) -> bool:
        return _or_opt(plan, workspace)
