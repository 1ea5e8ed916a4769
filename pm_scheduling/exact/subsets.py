"""A dynamic programme over sets of jobs (Held and Karp, 1962). It suits few jobs, under any rules.

A label is a partial schedule, as in `state/labels.py`. Layer k holds those with k jobs that no other with the same jobs
and the same last job dominates. A label is dropped if its cost, plus a bound on that of the jobs left, reaches the best
schedule's. The least such sum in a layer is a lower bound.
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.exact.intervals import useless_from
from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.exact.simple_bounds import earliest_ends
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.encodings.markers import batches_of, schedule_from
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.model.work import least_lengths
from pm_scheduling.problems.state.labels import (
    LABEL,
    add_batch,
    add_job,
    closes,
    dominates,
    end_of_label,
    finish_of,
    new_labels,
    room_in,
    value_of,
    value_so_far,
)
from pm_scheduling.problems.state.plan import ABSENT, NEW, Ints, Plan, Record, Records, new_plan
from pm_scheduling.problems.state.rules import is_regular
from pm_scheduling.problems.state.timing import marker

MOST_JOBS = 62  # a set is the bits of one integer
_CHUNK = 2_000  # labels between looks at the clock
_CHUNK_IN_PYTHON = 20  # where a user's function is not compiled
# A job may wait for any number of periods, so a few jobs can have labels without end. The search gives up at this
# many labels of empty batches for each set of jobs.
_MOST_WAITS = 5_000
_FEWEST_CHAINS = 2**14  # a small layer may still grow large by waiting
_HASHED_DIGITS = 1e8  # times that differ by rounding nearly always get one hash; if not, both labels stay
_MARGIN = 1 - 1e-9  # a batch may exceed its period by the fit tolerance without delaying the next


class Tables(NamedTuple):
    lengths: Floats  # of each job, with its shortest setup
    earliest: Floats  # when it can end
    by_length: Ints
    by_due: Ints
    cutoff: float
    horizon: float  # until when a period may pass empty, if that can pay after the last release


class Layer(NamedTuple):
    labels: Records
    trail: Ints  # for each label, the step that it extends and its entry in the tour
    heads: Ints  # of the hash chains
    first_step: int


@subroutine
def _least_to_come(plan: Plan, tables: Tables, label: Record) -> float:
    """The larger of two bounds: every job goes next, or the shortest finish in due-date order."""
    is_last_machine = label.machines == plan.terms[0].machines
    clock = finish_of(label) * _MARGIN if is_last_machine else 0.0
    alone = in_turn = linear = 0.0
    lightest, finish, d = np.inf, clock, 0
    for job in tables.by_length:
        if not label.done >> job & 1:
            data, end = plan.jobs[job], max(clock + tables.lengths[job], tables.earliest[job])
            alone, linear = alone + data.weight * max(end - data.due, 0.0), linear + data.rate * end
            lightest, finish = min(lightest, data.weight), finish + tables.lengths[job] * is_last_machine
            while label.done >> tables.by_due[d] & 1:
                d += 1
            in_turn += max(finish - plan.jobs[tables.by_due[d]].due, 0.0)
            d += 1
    return max(alone, lightest * in_turn) + linear + plan.terms[0].makespan * max(finish - label.makespan, 0.0)


@subroutine
def _keep(plan: Plan, tables: Tables, layer: Layer, count: int, entry: int) -> bool:
    """Link labels[count] in, unless it is too dear or another dominates it."""
    new = layer.labels[count]
    if new.done == (1 << len(plan.jobs)) - 2:
        new.floor = value_of(plan, new) if closes(plan, new) else np.inf
    else:
        new.floor = value_so_far(plan, new)
        new.floor += _least_to_come(plan, tables, new) if new.floor < tables.cutoff else 0.0
    if new.floor >= tables.cutoff or new.spending > plan.terms[0].budget:
        return False
    # Where only labels of equal times compare, the times go into the hash, or its chains would grow without end.
    times = new.age * plan.terms[0].has_duration + finish_of(new) * (not is_regular(plan))
    if plan.terms[0].allows_empty:
        times += end_of_label(plan, new)
    key = (new.done * 64 + new.job) ^ (int(np.log1p(times) * _HASHED_DIGITS) << 12)
    bucket = (key * 0x2545F4914F6CDD1D >> 20) & (len(layer.heads) - 1)
    other, before = layer.heads[bucket], 0
    while other > 0:
        old = layer.labels[other - 1]
        if old.done == new.done and old.job == new.job:
            if dominates(plan, old, new):
                return False
            if dominates(plan, new, old):
                old.floor = np.inf
        if old.floor == np.inf and before > 0:
            layer.labels[before - 1].next = old.next
        else:
            before = other
        other = old.next
    layer.trail[count, 0], layer.trail[count, 1] = new.step, entry
    new.step, new.next, layer.heads[bucket] = layer.first_step + count, layer.heads[bucket], count + 1
    return True


@kernel
def _add_jobs(plan: Plan, tables: Tables, parents: Records, layer: Layer, count: int) -> int:
    for parent in parents:
        for job in range(1, len(plan.jobs)):
            if not parent.done >> job & 1:
                layer.labels[count] = parent
                new = layer.labels[count]
                add_job(plan, new, job)
                new.done |= 1 << job
                count += room_in(plan, new) >= 0 and _keep(plan, tables, layer, count, job)
    return count


@inlined
def _may_stay_empty(plan: Plan, tables: Tables, label: Record) -> bool:
    """Once all jobs are released, an empty batch only makes them later."""
    began, last = label.start - plan.types[label.type].duration, tables.horizon
    for job in range(1, len(plan.jobs) if is_regular(plan) else 0):
        last = max(last, plan.jobs[job].release * (1 - (label.done >> job & 1)))
    return plan.terms[0].allows_empty and began < last


@kernel
def _add_batches(plan: Plan, tables: Tables, layer: Layer, first: int, stop: int, count: int) -> int:
    for index in range(first, stop):
        parent = layer.labels[index]
        if (
            parent.floor < np.inf
            and closes(plan, parent)
            and (parent.size > 0 or _may_stay_empty(plan, tables, parent))
        ):
            has_machine = parent.size > 0 and parent.machines < plan.terms[0].machines
            for type_ in range(NEW if has_machine else 0, len(plan.types) - 2):
                layer.labels[count] = parent
                add_batch(plan, layer.labels[count], type_)
                count += _keep(plan, tables, layer, count, as_int(marker(type_)))
    return count


def search_subsets(proof: Proof) -> None:
    """Prove the optimum, or that there is no schedule, raising the bound after each layer. Raises `Stop` at a limit."""
    instance, plan = proof.instance, new_plan(proof.instance, for_proof=True)
    lengths, earliest = (np.append(0, times) * _MARGIN for times in (least_lengths(instance), earliest_ends(instance)))
    by_length, by_due = ((np.argsort(key) + 1).astype(np.int32) for key in (lengths[1:], plan.jobs["due"][1:]))
    horizon, is_complete = _horizon(proof, plan)
    search = _Search(proof, plan, Tables(lengths, earliest, by_length, by_due, proof.cutoff, horizon))
    labels = search.next_layer(None, 0)
    for left in range(instance.n_jobs, 0, -1):
        labels = search.next_layer(labels, left)
        if len(labels) == 0:
            break
        proof.raise_bound(labels["floor"].min() * is_complete)
    else:
        proof.offer(schedule_from(instance, batches_of(search.tour_of(labels[labels["floor"].argmin()]))))
    if not is_complete:
        raise Stop("size")
    proof.raise_bound(proof.value)


def _horizon(proof: Proof, plan: Plan) -> tuple[float, bool]:
    """Until when periods may pass empty under a user's cost, and whether no better schedule waits for longer."""
    instance, types = proof.instance, plan.types[:ABSENT]
    if not (instance.allows_empty_batches and instance.objective.functions):
        return 0.0, True
    horizon = useless_from(instance, proof.cutoff)
    is_dear = (types["cost"] > 0).all() and instance.maintenance_budget is not None
    if horizon < np.inf or is_dear or ((types["weighted_cost"] > 0).all() and proof.cutoff < np.inf):
        return horizon, True
    return float(max(instance.release.max(), instance.due.max())), False


class _Search:
    def __init__(self, proof: Proof, plan: Plan, tables: Tables) -> None:
        self.proof, self.plan, self.tables = proof, plan, tables
        self.trails: list[Ints] = []
        asks_python = np.count_nonzero(plan.functions["address"]) < len(proof.instance.functions)
        self.chunk = _CHUNK_IN_PYTHON if asks_python else _CHUNK
        self.waits_left = _MOST_WAITS * 2**proof.instance.n_jobs

    def next_layer(self, parents: Records | None, left: int) -> Records:
        """After `parents`, which have `left` jobs to go. The first layer is the empty schedule."""
        plan, tables, size = self.plan, self.tables, 1 if parents is None else len(parents)
        # A label takes its own bytes, again when the live ones are copied out, and some for hash and trail.
        spare = self.proof.bytes - size * LABEL.itemsize - sum(trail.nbytes for trail in self.trails)
        self.most = int(min(spare / (2 * LABEL.itemsize + 32), 2**31 - 2 - sum(map(len, self.trails))))
        chains = min(max(8 * size, _FEWEST_CHAINS), self.most)
        heads = np.zeros(1 << max(chains, 1).bit_length(), np.int32)
        layer, count = Layer(new_labels(1), np.zeros((1, 2), np.int32), heads, sum(map(len, self.trails))), 1
        if parents is not None:
            count = 0
            for first in range(0, size, self.chunk):
                chunk = parents[first : first + self.chunk]
                layer = self._with_room(layer, count, len(chunk) * left)
                count = _add_jobs(plan, tables, chunk, layer, count)
        first = 0
        while first < count and left != 1:
            stop = min(first + _CHUNK, count)
            self.waits_left -= int(np.count_nonzero(layer.labels["size"][first:stop] == 0))
            if plan.terms["allows_empty"][0] and self.waits_left < 0:
                raise Stop("size")
            layer = self._with_room(layer, count, (stop - first) * len(plan.types))
            first, count = stop, _add_batches(plan, tables, layer, first, stop, count)
        self.trails.append(layer.trail[:count].copy())
        return layer.labels[:count][layer.labels["floor"][:count] < np.inf]

    def _with_room(self, layer: Layer, count: int, more: int) -> Layer:
        self.proof.check_time()
        if count + more < len(layer.labels):
            return layer
        if count + more >= self.most:
            raise Stop("memory")
        room = min(3 * (count + more), self.most) + 1
        labels, trail = np.empty(room, LABEL), np.empty((room, 2), np.int32)
        labels[:count], trail[:count] = layer.labels[:count], layer.trail[:count]
        return layer._replace(labels=labels, trail=trail)

    def tour_of(self, label: Record) -> Ints:
        trail, step, entries = np.concatenate(self.trails), label["step"], [0]
        while step > 0:
            step, entry = trail[step]
            entries.append(entry)
        return np.array([0, *reversed(entries)], np.int32)
