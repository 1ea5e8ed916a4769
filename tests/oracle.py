"""The model written as plainly as possible, sharing no code with the package. Schedules are lists of
(maintenance name or None, jobs)."""

import itertools
import math


def evaluate(instance, batches):
    """The objective over the jobs that are there, or infinity if a batch is overfull. Batches may be empty."""
    return math.inf if overfull(instance, batches) else value(instance, batches)


def overfull(instance, batches):
    periods = {None: instance.first_period} | {kind.name: kind.period for kind in instance.maintenance}
    return [b for b, (name, jobs) in enumerate(batches) if load(instance, jobs) > periods[name] * (1 + 1e-9)]


def value(instance, batches):
    types = {kind.name: kind for kind in instance.maintenance}
    start, period = 0.0, instance.first_period
    terms = dict.fromkeys(("tardiness", "makespan", "completion_time", "maintenance_cost"), 0.0)
    for b, (name, jobs) in enumerate(batches):
        if b > 0:
            start, period = start + period + types[name].duration, types[name].period
            terms["maintenance_cost"] += types[name].cost or 0
        used, last = 0.0, 0
        for job in jobs:
            used += instance.setup[last, job] + instance.processing[job - 1]
            terms["tardiness"] += instance.weight[job - 1] * max(0.0, start + used - instance.due[job - 1])
            terms["completion_time"] += instance.weight[job - 1] * (start + used)
            terms["makespan"], last = start + used, job
    return sum(weight * terms[term] for term, weight in instance.objective.items())


def load(instance, jobs):
    arcs = zip([0, *jobs], [*jobs, 0], strict=True)
    return sum(instance.setup[j, k] for j, k in arcs) + sum(instance.processing[job - 1] for job in jobs)


def cuttings(instance, order):
    """Every feasible way to cut an order into typed batches."""

    def extend(batches, rest):
        if not rest:
            yield batches
        for size in range(1, len(rest) + 1):
            for name in [kind.name for kind in instance.maintenance] if batches else [None]:
                longer = [*batches, (name, list(rest[:size]))]
                if evaluate(instance, longer) < math.inf:
                    yield from extend(longer, rest[size:])

    return extend([], tuple(order))


def all_schedules(instance):
    for order in itertools.permutations(range(1, instance.n_jobs + 1)):
        yield from cuttings(instance, order)


def brute_force(instance):
    """The least objective of all schedules. A start that already costs more than the best is not continued."""

    def best_after(batches, rest, best):
        if evaluate(instance, batches) >= best:
            return best
        if not rest:
            return evaluate(instance, batches)
        for size in range(1, len(rest) + 1):
            for jobs in itertools.permutations(rest, size):
                for name in [kind.name for kind in instance.maintenance] if batches else [None]:
                    best = best_after([*batches, (name, jobs)], rest - set(jobs), best)
        return best

    return best_after([], set(range(1, instance.n_jobs + 1)), math.inf)


def pareto_front(instance):
    costs = {kind.name: kind.cost for kind in instance.maintenance}
    points = {(round(evaluate(instance, s), 6), sum(costs[name] for name, _ in s[1:])) for s in all_schedules(instance)}
    return sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points))


def as_lists(schedule):
    return [(name, list(jobs)) for name, jobs in schedule.batches]


def tidied(instance, batches, shrink=()):
    """Drop empty batches, and give those in `shrink` the quickest type that holds them, if they fit as they are."""
    types, kept = {kind.name: kind for kind in instance.maintenance}, []
    for b, (name, jobs) in enumerate(batches):
        if jobs and kept and b in shrink and load(instance, jobs) <= types[name].period * (1 + 1e-9):
            able = [kind for kind in (types[name], *types.values()) if load(instance, jobs) <= kind.period * (1 + 1e-9)]
            name = min(able, key=lambda kind: kind.duration + kind.period).name
        if jobs:
            kept.append((name if kept else None, jobs))
    return kept


def inserted(instance, batches, job, b, position, shrink):
    a = next(a for a, (_, jobs) in enumerate(batches) if job in jobs)
    moved = [(name, [0 if other == job else other for other in jobs]) for name, jobs in batches]
    moved[b][1].insert(position, job)
    moved[a][1].remove(0)
    return tidied(instance, moved, (a, b) if shrink and a != b else ())


def swapped(instance, batches, job, other, shrink):
    touched = [b for b, (_, jobs) in enumerate(batches) if job in jobs or other in jobs]
    moved = [(name, [{job: other, other: job}.get(j, j) for j in jobs]) for name, jobs in batches]
    return tidied(instance, moved, touched if shrink and len(touched) == 2 else ())


def insertions(instance, batches):
    for (a, (_, source)), (b, (_, target)) in itertools.permutations(enumerate(batches), 2):  # noqa: B007
        for job, position in itertools.product(source, range(len(target) + 1)):
            yield inserted(instance, batches, job, b, position, True)


def swaps(instance, batches):
    for (_, source), (_, target) in itertools.combinations(batches, 2):
        for job, other in itertools.product(source, target):
            yield swapped(instance, batches, job, other, True)


def or_opt_moves(instance, batches, only=None):
    for b, (name, jobs) in enumerate(batches):
        for first, size in itertools.product(range(len(jobs)), (1, 2, 3)) if only in (None, b) else ():
            run, rest = jobs[first : first + size], jobs[:first] + jobs[first + size :]
            for gap in range(len(rest) + 1):
                yield [*batches[:b], (name, rest[:gap] + run + rest[gap:]), *batches[b + 1 :]]
