"""A dynamic programme over sets of jobs. It suits few jobs, however long the batches are.

A label is a partial schedule: its jobs, its last job, when that finishes, when the period it is in
ends, and its cost. Layer k holds the labels with k jobs that no other label beats.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.exact.simple_bounds import least_lengths
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.encodings.markers import schedule_from
from pm_scheduling.problems.jit.compiling import inlined, kernel, subroutine
from pm_scheduling.problems.state.plan import ABSENT, NEW, Ints, Plan, Record, Records, new_plan, record_type
from pm_scheduling.problems.state.timing import job_cost

MOST_JOBS = 62  # a set is the bits of one integer
LABEL = record_type(
    done="i8",
    finish="f8",
    end="f8",
    room="f8",  # load that the batch can still take
    cost="f8",
    floor="f8",  # no completion costs less; infinite once another label beats this one
    parent="i4",
    next="i4",  # in its hash chain
    job="i4",
    opened="i4",  # the type of batch that the job opened, or ABSENT
)
_CHUNK = 5_000


class Tables(NamedTuple):
    lengths: Floats  # of each job, with its shortest setup
    by_length: Ints
    by_due: Ints
    cutoff: float


@subroutine
def _least_to_come(plan: Plan, tables: Tables, done: int, clock: float) -> float:
    """The larger of two bounds: every job goes next, or the shortest finish in due-date order."""
    alone = in_turn = linear = 0.0
    lightest, finish, d = np.inf, clock, 0
    for job in tables.by_length:
        if not done >> job & 1:
            data = plan.jobs[job]
            alone += data.weight * max(clock + tables.lengths[job] - data.due, 0.0)
            linear += data.rate * (clock + tables.lengths[job])
            lightest, finish = min(lightest, data.weight), finish + tables.lengths[job]
            while done >> tables.by_due[d] & 1:
                d += 1
            in_turn += max(finish - plan.jobs[tables.by_due[d]].due, 0.0)
            d += 1
    return max(alone, lightest * in_turn) + linear + plan.terms[0].makespan * finish if d else 0.0


@inlined
def _beats(a: Record, b: Record) -> bool:
    return a.cost <= b.cost and a.finish <= b.finish and a.end <= b.end and a.room >= b.room


@inlined
def _keep(layer: Records, heads: Ints, count: int) -> bool:
    """Link layer[count] in, unless a label with the same jobs and last job beats it."""
    new = layer[count]
    bucket = ((new.done * 64 + new.job) * 0x2545F4914F6CDD1D >> 20) & (len(heads) - 1)
    other = heads[bucket]
    while other > 0:
        old = layer[other - 1]
        if old.done == new.done and old.job == new.job and old.floor < np.inf:
            if _beats(old, new):
                return False
            if _beats(new, old):
                old.floor = np.inf
        other = old.next
    new.next, heads[bucket] = heads[bucket], count + 1
    return True


@kernel
def _extend(plan: Plan, tables: Tables, parents: Records, first: int, layer: Records, heads: Ints, count: int) -> int:
    n, n_types = len(plan.jobs) - 1, len(plan.types) - 2
    for index in range(first, min(first + _CHUNK, len(parents))):
        parent = parents[index]
        closes = parent.job > 0 and plan.setup[parent.job, 0] <= parent.room
        for job in range(1, n + 1):
            if parent.done >> job & 1:
                continue
            data, done = plan.jobs[job], parent.done | 1 << job
            for choice in range(1 + n_types * closes):
                new = layer[count]
                if choice == 0:
                    length = plan.setup[parent.job, job] + data.processing
                    new.finish, new.end, new.room = parent.finish + length, parent.end, parent.room - length
                else:
                    type_, length = plan.types[choice - 1], plan.setup[0, job] + data.processing
                    start = parent.end + type_.duration
                    new.finish, new.end, new.room = start + length, start + type_.period, type_.capacity - length
                if new.room < (plan.setup[job, 0] if done == (2 << n) - 2 else 0.0):
                    continue
                new.done, new.job, new.parent, new.opened = done, job, index, choice - 1 if choice else ABSENT
                new.cost = parent.cost + job_cost(plan, job, new.finish) + plan.types[new.opened].weighted_cost
                if done == (2 << n) - 2:
                    new.cost += plan.terms[0].makespan * new.finish
                if new.cost < tables.cutoff:
                    new.floor = new.cost + _least_to_come(plan, tables, done, min(new.finish, new.end))
                    if new.floor < tables.cutoff:
                        count += _keep(layer, heads, count)
    return count


def search_subsets(proof: Proof) -> None:
    """Prove the optimum, raising the bound after each layer. Raises `Stop` at a limit."""
    instance, plan = proof.instance, new_plan(proof.instance)
    lengths = np.append(0, least_lengths(instance)) * (1 - 1e-9)
    by_length, by_due = ((np.argsort(key) + 1).astype(np.int32) for key in (lengths[1:], plan.jobs["due"][1:]))
    tables = Tables(lengths, by_length, by_due, proof.cutoff)
    parents = np.zeros(1, LABEL)
    parents["end"], parents["room"] = plan.types[NEW]["period"], plan.types[NEW]["capacity"]
    history: list[NDArray[np.int32]] = []
    for placed in range(instance.n_jobs):
        spare = proof.bytes - parents.nbytes - sum(steps.nbytes for steps in history)
        parents = _next_layer(proof, plan, tables, parents, (instance.n_jobs - placed) * (len(plan.types) - 1), spare)
        history.append(np.column_stack([parents[field] for field in ("parent", "job", "opened")]))
        if len(parents) == 0:
            break
        proof.raise_bound(parents["floor"].min())
    else:
        proof.offer(schedule_from(instance, _trace_back(history, int(parents["cost"].argmin()))))
    proof.raise_bound(proof.schedule.objective)


def _next_layer(proof: Proof, plan: Plan, tables: Tables, parents: Records, fan: int, spare: float) -> Records:
    # A label takes its own bytes, again when the live ones are copied out, and some for hash and history.
    room = int(min(len(parents) * fan + 1, spare / (2 * LABEL.itemsize + 32), 2**31 - 2))
    layer = np.empty(max(room, 0), LABEL)
    heads, count = np.zeros(1 << min(room, 8 * len(parents)).bit_length(), np.int32), 0
    for first in range(0, len(parents), _CHUNK):
        proof.check_time()
        if count + min(_CHUNK, len(parents) - first) * fan >= room:
            raise Stop("memory")
        count = _extend(plan, tables, parents, first, layer, heads, count)
    return layer[:count][layer["floor"][:count] < np.inf]


def _trace_back(history: list[NDArray[np.int32]], index: int) -> list[tuple[int, list[int]]]:
    batches: list[tuple[int, list[int]]] = []
    jobs: list[int] = []
    for steps in reversed(history):
        index, job, opened = steps[index].tolist()
        jobs.insert(0, job)
        if opened != ABSENT:
            batches.insert(0, (opened, jobs))
            jobs = []
    return [(NEW, jobs), *batches]
