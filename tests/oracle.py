"""The model written as plainly as possible, sharing no code with the package. Schedules are lists of
(maintenance name or None, jobs)."""

import collections
import itertools
import math

Job = collections.namedtuple("Job", "number processing due weight release")


def evaluate(instance, batches):
    """The objective over the jobs that are there, or infinity if it breaks a period or the budget."""
    objective, too_full, cost = walk(instance, batches)
    over = instance.maintenance_budget is not None and cost > instance.maintenance_budget + 1e-9
    return math.inf if too_full or over else objective


def overfull(instance, batches):
    return walk(instance, batches)[1]


def value(instance, batches):
    return walk(instance, batches)[0]


def walk(instance, batches):
    """The objective, the overfull batches and the cost of maintenance. Batches may be empty."""
    types, terms, too_full, end = {kind.name: kind for kind in instance.maintenance}, collections.Counter(), [], 0.0
    for b, (name, jobs) in enumerate(batches):
        start, period = 0.0, instance.first_period
        if b > 0 and name is not None:
            start, period = end + types[name].duration, types[name].period
            terms["maintenance_cost"] += types[name].cost or 0
        clock, age, last = start, 0.0, 0
        for position, number in enumerate(jobs):
            job = Job(number, *(getattr(instance, field).item(number - 1) for field in Job._fields[1:]))
            setup, last = instance.setup.item(last, number), number
            takes = instance.duration(job, position, age + setup) if instance.duration else job.processing
            clock, age = max(clock + setup, job.release) + takes, age + setup + takes
            terms["tardiness"] += job.weight * max(0.0, clock - job.due)
            terms["completion_time"] += job.weight * clock
            terms["late_jobs"] += job.weight * (clock > job.due + 1e-8)
            terms["max_tardiness"] = max(terms["max_tardiness"], clock - job.due)
            terms["makespan"], terms["setup_time"] = max(terms["makespan"], clock), terms["setup_time"] + setup
            for function in filter(callable, instance.objective):
                terms[function] += function(job, clock)
        closing = instance.setup.item(last, 0) if types else 0.0
        terms["setup_time"] += closing
        if (age if instance.flexible else clock - start) + closing > period * (1 + 1e-9):
            too_full.append(b)
        end = clock + closing if instance.flexible else start + period
    return sum(w * terms[term] for term, w in instance.objective.items()), too_full, terms["maintenance_cost"]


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


def brute_force(instance, until=0.0):
    """The least objective of all schedules. A start that already costs more than the best is not continued.

    Periods may pass empty until the last release, or `until`.
    """
    spans = {None: instance.first_period} | {kind.name: kind.duration + kind.period for kind in instance.maintenance}
    waits = instance.release.any() and instance.maintenance and not instance.flexible
    until = max(instance.release.max(), until) if waits else 0.0

    def best_after(batches, rest, best, machines, end):
        so_far = evaluate(instance, batches)
        if so_far >= best or not rest:
            return min(best, so_far)
        names = [kind.name for kind in instance.maintenance] if batches else []
        names += [None] * (machines < instance.machines and (not batches or len(batches[-1][1]) > 0))
        for name in names:
            began = 0.0 if name is None else end
            for size in range(int(began >= until), len(rest) + 1):
                for jobs in itertools.permutations(rest, size):
                    longer = [*batches, (name, jobs)]
                    best = best_after(longer, rest - set(jobs), best, machines + (name is None), began + spans[name])
        return best

    return best_after([], set(range(1, instance.n_jobs + 1)), math.inf, 0, 0.0)


def pareto_front(instance):
    costs = {kind.name: kind.cost for kind in instance.maintenance}
    points = {(round(evaluate(instance, s), 6), sum(costs[name] for name, _ in s[1:])) for s in all_schedules(instance)}
    front = []
    for value, cost in sorted(points):
        if not front or cost < front[-1][1]:
            front.append((value, cost))
    return front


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
