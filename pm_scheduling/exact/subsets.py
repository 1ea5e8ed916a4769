"""A dynamic programme over sets of jobs (Held and Karp, 1962). It suits few jobs, under any rules.

A label is a partial schedule, as in `state/labels.py`. Layer k holds those with k jobs that no other with the same jobs
and the same last family dominates. Its `jobs` are the bits of its set, its `rank` is its bound, and `link` chains it to
others with the same hash. A label is dropped if its cost, plus a bound on that of the jobs left, reaches the best
schedule's. The least such sum in a layer is a lower bound.
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.exact.simple_bounds import earliest_ends
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.encodings.schedules import schedule_of
from pm_scheduling.problems.jit.compiling import inlined, kernel, subroutine
from pm_scheduling.problems.jit.records import Record, Records
from pm_scheduling.problems.model.intervals import useless_from
from pm_scheduling.problems.model.work import least_lengths
from pm_scheduling.problems.state.labels import (
    LABEL,
    add_batch,
    add_job,
    dominates,
    make_empty,
    new_labels,
    value_of,
    value_so_far,
)
from pm_scheduling.problems.state.plan import Plan, new_plan
from pm_scheduling.problems.state.records import ABSENT, NEW, Ints
from pm_scheduling.problems.state.rules import (
    can_close,
    delay_never_pays,
    end_of,
    maintenance_of,
    time_of,
    type_count,
)
from pm_scheduling.problems.state.state import state_in
from pm_scheduling.problems.state.tours import marker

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


@inlined
def _holds(label: Record, job: int) -> bool:
    return label.jobs >> job & 1 == 1


@subroutine
def _least_to_come(plan: Plan, tables: Tables, label: Record) -> float:
    """Return the larger of two bounds on what the other jobs cost: each goes next, or the shortest end by due date."""
    is_last_machine = label.machine + 1 == len(plan.machines) and plan.terms.only_delays
    clock = time_of(state_in(label)) * _MARGIN if is_last_machine else 0.0
    alone = in_turn = by_rate = 0.0
    lightest = np.inf
    finish = clock
    rank = 0
    for job in tables.by_length:
        if _holds(label, job):
            continue
        data = plan.jobs[job]
        end = max(clock + tables.lengths[job], tables.earliest[job])
        alone += data.weight * max(end - data.due, 0.0)
        by_rate += data.rate * end
        lightest = min(lightest, data.weight)
        if is_last_machine:
            finish += tables.lengths[job]
        while _holds(label, tables.by_due[rank]):
            rank += 1
        in_turn += max(finish - plan.jobs[tables.by_due[rank]].due, 0.0)
        rank += 1
    return max(alone, lightest * in_turn) + by_rate + plan.terms.makespan * max(finish - label.makespan, 0.0)


@inlined
def _bound_of(plan: Plan, tables: Tables, label: Record) -> float:
    """Return a value that no schedule which begins with this label can beat."""
    if label.spending > plan.terms.budget:
        return np.inf
    has_all_jobs = label.jobs == (1 << len(plan.jobs)) - 2
    if has_all_jobs:
        return value_of(plan, label) if can_close(plan, state_in(label)) else np.inf
    bound = value_so_far(plan, label)
    return bound + _least_to_come(plan, tables, label) if bound < tables.cutoff else bound


@inlined
def _hash_of(plan: Plan, label: Record) -> int:
    """Where only labels of equal times compare, the times go into the hash, or its chains would grow without end."""
    times = 0.0
    if not plan.terms.fixed_durations:
        times += label.age
    if not delay_never_pays(plan):
        times += time_of(state_in(label))
    if plan.terms.allows_empty:
        times += end_of(plan, state_in(label))
    key = (label.jobs * 64 + label.family) ^ (int(np.log1p(times) * _HASHED_DIGITS) << 12)
    return key * 0x2545F4914F6CDD1D >> 20


@subroutine
def _keep(plan: Plan, tables: Tables, layer: Layer, count: int, entry: int) -> bool:
    """Link labels[count] in, unless it is too dear or another dominates it. Links count from 1."""
    new = layer.labels[count]
    new.rank = _bound_of(plan, tables, new)
    if new.rank >= tables.cutoff:
        return False
    chain = _hash_of(plan, new) & (len(layer.heads) - 1)
    link = layer.heads[chain]
    previous = 0
    while link > 0:
        old = layer.labels[link - 1]
        if old.jobs == new.jobs and old.family == new.family:
            if dominates(plan, old, new):
                return False
            if dominates(plan, new, old):
                old.rank = np.inf
        if old.rank == np.inf and previous > 0:
            layer.labels[previous - 1].link = old.link
        else:
            previous = link
        link = old.link
    layer.trail[count, 0] = new.step
    layer.trail[count, 1] = entry
    new.step = layer.first_step + count
    new.link = layer.heads[chain]
    layer.heads[chain] = count + 1
    return True


@kernel
def _add_roots(plan: Plan, tables: Tables, layer: Layer) -> int:
    """Add the schedules without jobs, one for each machine that may be the first in use. Return the new count."""
    count = 0
    for machine in range(1 if plan.terms.identical_machines else len(plan.machines)):
        make_empty(layer.labels[count], machine)
        layer.labels[count].jobs = 0
        layer.labels[count].step = -1
        count += _keep(plan, tables, layer, count, marker(machine, NEW))
    return count


@kernel
def _add_jobs(plan: Plan, tables: Tables, parents: Records, layer: Layer, count: int) -> int:
    """Follow each parent by each job that it lacks. Return the new count."""
    for parent in parents:
        for job in range(1, len(plan.jobs)):
            if not _holds(parent, job):
                layer.labels[count] = parent
                layer.labels[count].jobs |= 1 << job
                if add_job(plan, layer.labels[count], job):
                    count += _keep(plan, tables, layer, count, job)
    return count


@inlined
def _may_stay_empty(plan: Plan, tables: Tables, label: Record) -> bool:
    """Say whether the label's last batch may get no job. Once all jobs are released, that only makes them later."""
    last_useful = tables.horizon
    for job in range(1, len(plan.jobs)):
        if delay_never_pays(plan) and not _holds(label, job):
            last_useful = max(last_useful, plan.jobs[job].release)
    began = label.start - maintenance_of(plan, label.machine, label.type).duration
    return plan.terms.allows_empty and began < last_useful


@inlined
def _add_batch(plan: Plan, tables: Tables, layer: Layer, parent: Record, count: int, machine: int, type_: int) -> int:
    layer.labels[count] = parent
    add_batch(plan, layer.labels[count], machine, type_)
    return count + _keep(plan, tables, layer, count, marker(machine, type_))


@kernel
def _add_batches(plan: Plan, tables: Tables, layer: Layer, first: int, stop: int, count: int) -> int:
    """Follow these labels by each type of maintenance, and by each machine that may come next. Return the new count."""
    for index in range(first, stop):
        parent = layer.labels[index]
        if parent.rank == np.inf or not can_close(plan, state_in(parent)):
            continue
        if parent.position > 0:
            last_machine = parent.machine + 1 if plan.terms.identical_machines else len(plan.machines)
            for machine in range(parent.machine + 1, min(last_machine + 1, len(plan.machines))):
                count = _add_batch(plan, tables, layer, parent, count, machine, NEW)
        if parent.position > 0 or _may_stay_empty(plan, tables, parent):
            for type_ in range(type_count(plan)):
                count = _add_batch(plan, tables, layer, parent, count, parent.machine, type_)
    return count


def search_subsets(proof: Proof) -> None:
    """Prove the optimum, or that there is no schedule, raising the bound after each layer. Raises `Stop` at a limit."""
    instance = proof.instance
    plan = new_plan(proof.instance, for_proof=True)
    lengths, earliest = (np.append(0, times) * _MARGIN for times in (least_lengths(instance), earliest_ends(instance)))
    by_length, by_due = ((np.argsort(key) + 1).astype(np.int32) for key in (lengths[1:], plan.jobs["due"][1:]))
    horizon, is_complete = _horizon(proof, plan)
    search = _Search(proof, plan, Tables(lengths, earliest, by_length, by_due, proof.cutoff, horizon))
    labels = search.next_layer(None, 0)
    for left in range(instance.n_jobs, 0, -1):
        labels = search.next_layer(labels, left)
        if len(labels) == 0:
            break
        proof.raise_bound(labels["rank"].min() * is_complete)
    else:
        proof.offer(schedule_of(instance, search.tour_of(labels[labels["rank"].argmin()])))
    if not is_complete:
        raise Stop("size")
    proof.raise_bound(proof.value)


def _horizon(proof: Proof, plan: Plan) -> tuple[float, bool]:
    """Until when periods may pass empty under a user's cost, and whether no better schedule waits for longer."""
    instance = proof.instance
    types = plan.types[:, :ABSENT]
    if not instance.allows_empty_batches or (plan.terms["regular_costs"] and plan.terms["no_overtaking"]):
        return 0.0, True
    horizon = useless_from(instance, proof.cutoff)
    is_dear = (types["cost"] > 0).all() and instance.maintenance_budget is not None
    if horizon < np.inf or is_dear or ((types["weighted_cost"] > 0).all() and proof.cutoff < np.inf):
        return horizon, True
    return float(max(instance.release.max(), instance.due.max())), False


class _Search:
    def __init__(self, proof: Proof, plan: Plan, tables: Tables) -> None:
        self.proof = proof
        self.plan = plan
        self.tables = tables
        self.trails: list[Ints] = []
        asks_python = np.count_nonzero(plan.functions["address"]) < len(proof.instance.functions)
        self.chunk = _CHUNK_IN_PYTHON if asks_python else _CHUNK
        self.waits_left = _MOST_WAITS * 2**proof.instance.n_jobs

    def next_layer(self, parents: Records | None, left: int) -> Records:
        """After `parents`, which have `left` jobs to go. The first layer is the empty schedule."""
        plan = self.plan
        tables = self.tables
        size = 1 if parents is None else len(parents)
        # A label takes its own bytes, again when the live ones are copied out, and some for hash and trail.
        spare = self.proof.bytes - size * LABEL.itemsize - sum(trail.nbytes for trail in self.trails)
        self.most = int(min(spare / (2 * LABEL.itemsize + 32), 2**31 - 2 - sum(map(len, self.trails))))
        chains = min(max(8 * size, _FEWEST_CHAINS), self.most)
        heads = np.zeros(1 << max(chains, 1).bit_length(), np.int32)
        n_roots = len(plan.machines)
        layer = Layer(new_labels(n_roots), np.zeros((n_roots, 2), np.int32), heads, sum(map(len, self.trails)))
        count = 0
        if parents is None:
            count = _add_roots(plan, tables, layer)
        else:
            for first in range(0, size, self.chunk):
                chunk = parents[first : first + self.chunk]
                layer = self._with_room(layer, count, len(chunk) * left)
                count = _add_jobs(plan, tables, chunk, layer, count)
        first = 0
        while first < count and left != 1:
            stop = min(first + _CHUNK, count)
            self.waits_left -= int(np.count_nonzero(layer.labels["position"][first:stop] == 0))
            if plan.terms["allows_empty"] and self.waits_left < 0:
                raise Stop("size")
            layer = self._with_room(layer, count, (stop - first) * (plan.types.shape[1] + len(plan.machines)))
            count = _add_batches(plan, tables, layer, first, stop, count)
            first = stop
        self.trails.append(layer.trail[:count].copy())
        return layer.labels[:count][layer.labels["rank"][:count] < np.inf]

    def _with_room(self, layer: Layer, count: int, more: int) -> Layer:
        self.proof.check_time()
        if count + more < len(layer.labels):
            return layer
        if count + more >= self.most:
            raise Stop("memory")
        room = min(3 * (count + more), self.most) + 1
        labels = np.empty(room, LABEL)
        trail = np.empty((room, 2), np.int32)
        labels[:count] = layer.labels[:count]
        trail[:count] = layer.trail[:count]
        return layer._replace(labels=labels, trail=trail)

    def tour_of(self, label: Record) -> Ints:
        trail = np.concatenate(self.trails)
        step = label["step"]
        entries = [0]
        while step >= 0:
            step, entry = trail[step]
            entries.append(entry)
        return np.array(entries[::-1], np.int32)
