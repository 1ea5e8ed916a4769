"""A memetic search for one machine without maintenance, after Xu, Lü, Yin, Shen and Buscher (2014).

Each child comes from order crossover, or from a double bridge, and descends by block exchanges. It takes the place of
the members that share nearly all its pairs of neighbours, if it is as good as they are, and otherwise of the worst.
That distance falls to 0 over a pool's life, and the next pool is larger. Its children take a tenth of a millisecond,
so the whole loop is a kernel.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.advanced.blocks.parameters import TUNED
from pm_scheduling.operators.advanced.blocks.sequence import (
    Sequence,
    exchange_blocks,
    improve_from,
    new_sequence,
    retime,
)
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.pricing.randomness import chance, random_below
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.jit.records import Record, Records, record_type
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.properties import PAPER_MODEL
from pm_scheduling.problems.state.effort import spent
from pm_scheduling.problems.state.incumbent import update_incumbent
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.values import objective_of

FEWEST_JOBS = 8
MOST_JOBS = 200
_SAMPLES = 4096  # of the setup time that improving moves add
STATE = record_type(
    descents="i8",
    children_left="i8",  # in this call
    quiet="i8",  # starts since the last move of the present descent, or -1 between two
    turn="i8",
    size="i8",
    count="i8",  # of the members
    age="i8",
    samples="i8",
)


class Workspace(NamedTuple):
    state: Records
    sequence: Sequence
    members: Ints  # orders, by position
    values: Floats
    starts: Ints
    marks: Ints
    samples: Floats


@subroutine
def _shuffle(plan: Plan, entries: Ints, first: int, stop: int) -> None:
    for i in range(first, stop):
        k = first + random_below(plan, i - first + 1)
        entries[i] = entries[k]
        entries[k] = i


@inlined
def _double_bridge(plan: Plan, sequence: Sequence, n: int) -> None:
    """Two blocks that lie apart change places."""
    x = 2 + random_below(plan, max(n // 4 - 1, 1))
    y = 2 + random_below(plan, max(n // 4 - 1, 1))
    between = random_below(plan, n - x - y + 1)
    a = 1 + random_below(plan, n - x - y - between + 1)
    exchange_blocks(sequence, a, a + x + between, a + x + between + y)
    exchange_blocks(sequence, a + y, a + y + x, a + y + x + between)


@inlined
def _breed(plan: Plan, work: Workspace, state: Record, n: int) -> None:
    """Make the next child: a random order at first, and later a mutation or a crossover of members."""
    jobs = work.sequence.jobs
    is_learning = 0 < state.descents < TUNED.learning
    if state.age < state.size and not is_learning:
        _shuffle(plan, jobs, 1, n + 1)
        return
    first = random_below(plan, state.count)
    second = random_below(plan, state.count)
    for i in range(1, n + 1):
        jobs[i] = work.members[first, i]
    if first == second or chance(plan, TUNED.mutated):
        _double_bridge(plan, work.sequence, n)
        return
    a = 1 + random_below(plan, n)
    b = 1 + random_below(plan, n)
    if a > b:
        a, b = b, a
    k = 1
    for i in range(1, n + 1):
        work.marks[jobs[i]] = a <= i <= b
    for job in work.members[second, 1 : n + 1]:
        if not work.marks[job]:
            k = b + 1 if k == a else k
            jobs[k] = job
            k = k + 1


@inlined
def _is_near(work: Workspace, member: int, n: int, value: float, reach: float) -> bool:
    """`marks` has the child's successor of each job. Early jobs can be shuffled for free, so equal values are twins."""
    order = work.members[member]
    broken = 0
    for i in range(n):
        broken += work.marks[order[i]] != order[i + 1]
    return broken <= reach or work.values[member] == value


@inlined
def _admit(work: Workspace, state: Record, n: int, value: float, room: int, reach: float) -> None:
    """Let the child into the pool, unless a better member is near it."""
    jobs = work.sequence.jobs
    worst = 0
    for k in range(state.count):
        worst = k if work.values[k] > work.values[worst] else worst
    if state.count >= room and value > work.values[worst]:
        return
    for i in range(n):
        work.marks[jobs[i]] = jobs[i + 1]
    for k in range(state.count):
        if work.values[k] < value and _is_near(work, k, n, value, reach):
            return
    is_full = state.count >= room
    for k in range(state.count - 1, -1, -1):
        if _is_near(work, k, n, value, reach):
            state.count = state.count - 1
            is_full = False
            work.values[k] = work.values[state.count]
            for i in range(n + 1):
                work.members[k, i] = work.members[state.count, i]
    place = worst if is_full else state.count
    work.values[place] = value
    state.count = state.count + (not is_full)
    for i in range(n + 1):
        work.members[place, i] = jobs[i]


@inlined
def _quantile(samples: Floats, count: int) -> float:
    least = np.inf
    for candidate in samples[:count]:
        below = 0
        for other in samples[:count]:
            below += other <= candidate
        least = min(least, candidate) if below > TUNED.quantile * count else least
    return least


@inlined
def _finish_child(plan: Plan, work: Workspace, state: Record, n: int) -> None:
    """Hand the plan a child that is better, and offer the child to the pool."""
    head = work.sequence.head[0]
    life = TUNED.life * state.size**2
    state.descents = state.descents + 1
    state.children_left = state.children_left - 1
    state.quiet = -1
    if head.value < objective_of(plan) - plan.status.noise:
        load(plan, work.sequence.jobs)
        update_incumbent(plan)
    if state.descents <= TUNED.learning:  # a walk from one member
        _admit(work, state, n, head.value, 1, 0.0)
        state.samples *= state.descents > 1
        if state.descents == TUNED.learning and state.samples:
            head.most_added = max(_quantile(work.samples, min(state.samples, _SAMPLES)), 0.0)
        return
    _admit(work, state, n, head.value, state.size, TUNED.spacing * n * (1 - state.age / life))
    state.age += 1
    if state.age == life:
        state.size = min(int(TUNED.growth * state.size), TUNED.largest_pool)
        state.count = 0
        state.age = 0


@kernel
def _evolve(plan: Plan, work: Workspace) -> bool:
    """Breed children and descend from each while the effort lasts, and say whether the call is done."""
    state = work.state[0]
    sequence = work.sequence
    n = len(plan.jobs) - 1
    while not spent(plan):
        if state.quiet < 0:
            if state.children_left == 0 or objective_of(plan) == 0:
                state.children_left = TUNED.children
                return True
            _breed(plan, work, state, n)
            retime(plan, sequence, 1, n + 2)
            _shuffle(plan, work.starts, 1, n)
            state.quiet = 0
        state.turn = state.turn % (n - 1) + 1
        state.quiet = state.quiet + 1
        if improve_from(plan, sequence, as_int(work.starts[state.turn])):
            work.samples[state.samples % _SAMPLES] = sequence.head[0].added
            state.samples = state.samples + 1
            state.quiet = 0
        elif state.quiet == n - 1:
            _finish_child(plan, work, state, n)
    return False


@dataclass(frozen=True)
class BlockMemetic(PausingOperator):
    """It keeps a pool of its own from call to call, and hands the plan any child that is better."""

    role = "improve"
    is_random = True
    needs = PAPER_MODEL

    def supports(self, instance: Instance) -> bool:
        return super().supports(instance) and not instance.maintenance and FEWEST_JOBS <= instance.n_jobs <= MOST_JOBS

    def _state(self, plan: Plan) -> Workspace:
        sequence = new_sequence(plan)
        size = len(plan.jobs)
        state = np.zeros(1, STATE)
        sequence.head[["n", "capacity", "ending"]] = size - 1, np.inf, plan.terms["makespan"]
        state[["children_left", "quiet", "size"]] = TUNED.children, -1, TUNED.first_pool
        members = np.zeros((TUNED.largest_pool, size), np.int32)
        starts, marks = np.zeros((2, size), np.int32)
        return Workspace(state, sequence, members, np.zeros(TUNED.largest_pool), starts, marks, np.zeros(_SAMPLES))

    def _advance(self, plan: Plan, workspace: Workspace) -> bool:
        return _evolve(plan, workspace)
