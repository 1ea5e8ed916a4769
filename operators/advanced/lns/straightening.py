"""Saving setup time within a batch, so that a job which nearly fits comes to fit."""

from pm_scheduling.operators.advanced.lns.parameters import TUNED
from pm_scheduling.operators.pricing.committing import commit
from pm_scheduling.operators.pricing.fines import Fines
from pm_scheduling.operators.pricing.floors import arc, setup_before
from pm_scheduling.operators.pricing.pricer import price
from pm_scheduling.operators.pricing.proposals import Piece, size_of
from pm_scheduling.operators.pricing.trades import propose_shuffle
from pm_scheduling.problems.jit.compiling import inlined, subroutine
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import Plan

_LEAST_SAVING = 1e-9  # of the load
_TRIPLES_PER_EVALUATION = 16


@inlined
def _best_exchange(plan: Plan, batch: Record) -> tuple[Piece, Piece]:
    """Return the two adjacent runs that save most setup time by changing places, or empty ones."""
    least_growth = -_LEAST_SAVING * batch.load
    longest_setup = plan.slots[batch.stop].longest_setup
    best = (Piece(0, 0), Piece(0, 0))
    for first in range(batch.first, batch.stop - 1):
        for middle in range(first + 1, batch.stop):
            opening = arc(plan, batch, first - 1, middle) - setup_before(plan, first) - setup_before(plan, middle)
            if opening - longest_setup >= least_growth:
                continue
            for stop in range(middle + 1, batch.stop + 1):
                closing = (
                    arc(plan, batch, stop - 1, first) + arc(plan, batch, middle - 1, stop) - setup_before(plan, stop)
                )
                if opening + closing < least_growth:
                    least_growth = opening + closing
                    best = (Piece(first, middle), Piece(middle, stop))
    return best


@subroutine
def straighten(plan: Plan, b: int, fines: Fines) -> None:
    """Make the exchange that saves most setup time in a short batch, for as long as that lowers the energy."""
    size = size_of(plan, b)
    while 1 < size <= TUNED.most_to_straighten:
        charge(plan, size**3 // _TRIPLES_PER_EVALUATION)
        left, right = _best_exchange(plan, plan.batches[b])
        if left.first == 0:
            return
        propose_shuffle(plan, left, right)
        if price(plan, fines, plan.status.noise) >= plan.status.noise:
            return
        commit(plan)
