"""What the annealer remembers between proposals, and how it judges one."""

from pm_scheduling.operators.advanced.annealing.parameters import TUNED
from pm_scheduling.operators.pricing.committing import commit
from pm_scheduling.operators.pricing.fines import Fines
from pm_scheduling.operators.pricing.pricer import price
from pm_scheduling.operators.pricing.randomness import random_exponential
from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.jit.records import Record, record_type
from pm_scheduling.problems.state.plan import Plan

STATE = record_type(
    temperature="f8",
    cooling="f8",
    rounds_left="i8",
    quench_at="i8",  # rounds left when the fast cooling begins
    quench="f8",
    thrift="f8",  # price of a unit of load, as a multiple of the temperature
    load_price="f8",
    end_price="f8",  # real cost of a unit of load, in a window inside one batch
    penalty="f8",
    least_penalty="f8",
    steepness="f8",  # of the penalty: doubles it at an overload of 1 / steepness
    overspending="f8",  # the penalty for going over the maintenance budget by one maintenance
    least_overspending="f8",
    hope="f8",  # the most that a trade is expected to gain outside its two batches
    longest_block="i8",  # moved within a batch
    swaps="f8",  # share of the proposals within a batch
    guided="f8",  # share of the proposals that aim at a short setup
    structural="f8",  # share of the proposals that come from `structural_moves.py`
    rise="f8",  # running mean of the setup time that accepted moves added
    record="f8",
    tried="i8",
)


@inlined
def fines_of(state: Record) -> Fines:
    """Return what the energy adds to the objective at present."""
    return Fines(False, state.load_price, state.penalty, state.steepness, 0.0, state.overspending)


@inlined
def draw_allowance(plan: Plan, state: Record) -> float:
    """Return how far the energy may rise, by Metropolis's rule."""
    return state.temperature * random_exponential(plan)


@inlined
def make_if_cheap(plan: Plan, state: Record, allowance: float) -> bool:
    """Make the proposal if it raises the energy by less than the allowance, and say whether it did."""
    if not price(plan, fines_of(state), allowance) < allowance:
        return False
    load_before = plan.status.load
    commit(plan)
    growth = plan.status.load - load_before
    if growth > 0:
        state.rise += TUNED.forgetting * (growth - state.rise)
    return True
