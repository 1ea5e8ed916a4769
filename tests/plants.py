"""Random plants with distinct machines, as plain data, and an evaluator and a brute force that read only that data."""

import collections
import inspect
import itertools
import math
from types import SimpleNamespace

import numpy as np

import pm_scheduling as pms

Job = collections.namedtuple("Job", "number processing due weight release")
Outcome = collections.namedtuple("Outcome", "cost makespan max_tardiness spending")
NOTHING = Outcome(0.0, 0.0, 0.0, 0.0)


def deteriorates(job, position, age, *, start):
    return job.processing * (1 + 0.004 * start)


def learns(job, position, age, *, done):
    return job.processing * 0.9**done


def by_machine(job, position, age, *, machine, start, done, rate=0.01):
    return job.processing * (1 + rate * age) / (1 + 0.1 * machine) + 0.02 * start * 0.5**done


def energy(job, completion, *, machine):
    return job.processing * (1 + machine) + 0.1 * max(completion - job.due, 0)


def squared(job, completion):
    return job.weight * max(completion - job.due, 0) ** 2 / 10 + job.processing


TERMS = ["tardiness", "makespan", "completion_time", "late_jobs", "max_tardiness", "setup_time", energy, squared]


def random_plant(seed, n):
    """Return a mixture of all rules. Each machine has some data of its own, and takes the rest from the instance."""
    rng = np.random.default_rng(seed)
    n_types = rng.integers(3)
    family = rng.choice(list("abc"), n).tolist() if rng.random() < 0.3 else None

    def some_setups(by_family):
        if not by_family:
            matrix = (rng.uniform(0, 1, (n + 1, n + 1)) ** 2 * 5).round(1)
            return {"setup": matrix}, matrix
        names = ["maintenance", *"abc"]
        table = {j: {k: int(rng.integers(4)) for k in names} for j in names}
        members = ["maintenance", *family]
        return {"family_setup": table}, np.array([[table[j][k] for k in members] for j in members])

    def some_types():
        periods = [rng.integers(24, 34), rng.integers(6, 20)][:n_types]
        return [
            pms.Maintenance(f"M{k}", rng.integers(6), period, rng.integers(1, 6)) for k, period in enumerate(periods)
        ]

    usual_setups, usual_matrix = some_setups(family is not None)
    usual = SimpleNamespace(processing=rng.uniform(1, 10, n).round(1), setup=usual_matrix, types=some_types())
    count = rng.integers(2, 4)
    safe_machine = rng.integers(count, size=n)
    machines = []
    stated = []
    for k in range(count):
        machine = SimpleNamespace(**vars(usual))
        own = {}
        if rng.random() < 0.7:
            times = rng.uniform(1, 10, n).round(1)
            times[(rng.random(n) < 0.3) & (safe_machine != k)] = math.inf
            times[(rng.random(n) < 0.1) & (safe_machine != k)] = 40  # too long for any period
            own["processing"] = machine.processing = times
        if rng.random() < 0.6:
            setups, machine.setup = some_setups(family is not None and rng.random() < 0.8)
            own |= setups
        if n_types and rng.random() < 0.6:
            machine.types = some_types()
            own["maintenance"] = machine.types[::-1]
        machine.first_period = max((kind.period for kind in machine.types), default=math.inf)
        if n_types and rng.random() < 0.3:
            own["first_period"] = machine.first_period = machine.first_period + 9
        machines.append(machine)
        stated.append(pms.Machine(f"line {'ABC'[k]}", **own))

    terms = [TERMS[seed % len(TERMS)], *(term for term in [*TERMS, "maintenance_cost"] if rng.random() < 0.15)]
    rules = {
        "due": rng.uniform(0, 4 * n, n).round(1),
        "weight": rng.integers(1, 5, n),
        "release": rng.integers(0, 50, n) * (rng.random(n) < 0.6) * (rng.random() < 0.4),
        "objective": {term: rng.integers(1, 4) / 2 for term in terms},
        "duration": [deteriorates, learns, by_machine, None, None, None][rng.integers(6)],
        "flexible": bool(rng.random() < 0.3),
        "maintenance_budget": int(rng.integers(8)) if rng.random() < 0.3 else None,
    }
    instance = pms.Instance(
        usual.processing, maintenance=usual.types, machines=stated, family=family, **usual_setups, **rules
    )
    return SimpleNamespace(instance=instance, machines=machines, n=n, **rules)


def _call(function, *arguments, **offered):
    wanted = {name: value for name, value in offered.items() if name in inspect.getfullargspec(function).kwonlyargs}
    return function(*arguments, **wanted)


def run_machine(plant, k, batches):
    """Return the outcome of one machine's (type name, jobs) pairs, or None if they do not fit."""
    machine = plant.machines[k]
    types = {kind.name: kind for kind in machine.types}
    terms = collections.Counter()
    makespan = max_tardiness = end = 0.0
    done = 0
    for name, jobs in batches:
        start = 0.0 if name is None else end + types[name].duration
        period = machine.first_period if name is None else types[name].period
        terms["maintenance_cost"] += 0 if name is None else types[name].cost
        clock = start
        age = 0.0
        last = 0
        for position, j in enumerate(jobs):
            job = Job(j, machine.processing[j - 1], plant.due[j - 1], plant.weight[j - 1], plant.release[j - 1])
            if job.processing == math.inf:
                return None
            setup = machine.setup[last, j]
            begin = max(clock + setup, job.release)
            takes = job.processing
            if plant.duration:
                takes = _call(plant.duration, job, position, age + setup, start=begin, done=done, machine=k)
            clock = begin + takes
            age += setup + takes
            done += 1
            last = j
            terms["tardiness"] += job.weight * max(clock - job.due, 0)
            terms["completion_time"] += job.weight * clock
            terms["late_jobs"] += job.weight * (clock > job.due + 1e-8)
            terms["setup_time"] += setup
            for function in filter(callable, plant.objective):
                terms[function] += _call(function, job, clock, machine=k)
            makespan = clock
            max_tardiness = max(max_tardiness, clock - job.due)
        closing = machine.setup[last, 0] if types and jobs else 0.0
        terms["setup_time"] += closing
        if (age if plant.flexible else clock - start) + closing > period * (1 + 1e-9):
            return None
        end = clock + closing if plant.flexible else start + period
    cost = sum(weight * terms[term] for term, weight in plant.objective.items())
    return Outcome(cost, makespan, max_tardiness, terms["maintenance_cost"])


def _joined(a, b):
    return Outcome(
        a.cost + b.cost, max(a.makespan, b.makespan), max(a.max_tardiness, b.max_tardiness), a.spending + b.spending
    )


def _value(plant, outcome):
    if outcome is None or (plant.maintenance_budget is not None and outcome.spending > plant.maintenance_budget):
        return math.inf
    maxima = plant.objective.get("makespan", 0) * outcome.makespan
    return outcome.cost + maxima + plant.objective.get("max_tardiness", 0) * outcome.max_tardiness


def evaluate(plant, machines):
    """Return the objective of a dict of each machine's batches, or infinity if it breaks a rule."""
    total = NOTHING
    for k, batches in machines.items():
        outcome = run_machine(plant, k, batches)
        if outcome is None:
            return math.inf
        total = _joined(total, outcome)
    return _value(plant, total)


def machines_in(schedule):
    """Return a schedule as `evaluate` takes it, by way of its document."""
    machines = collections.defaultdict(list)
    for batch in schedule.to_dict()["batches"]:
        machines[batch["machine"] - 1].append((batch["maintenance"], batch["jobs"]))
    return machines


def _outcomes(plant, k, cutoff):
    """Return for each set of jobs the outcomes on a machine that are worth no more than the cutoff."""
    machine = plant.machines[k]
    spans = {None: machine.first_period} | {kind.name: kind.duration + kind.period for kind in machine.types}
    last_wait = plant.release.max() if machine.types and not plant.flexible else 0
    found = collections.defaultdict(set)
    found[frozenset()].add(NOTHING)

    def extend(batches, left, end):
        for name in [kind.name for kind in machine.types] if batches else [None]:
            for size in range(int(end >= last_wait), len(left) + 1):
                for jobs in itertools.permutations(left, size):
                    longer = [*batches, (name, jobs)]
                    outcome = run_machine(plant, k, longer)
                    if _value(plant, outcome) <= cutoff:
                        if jobs:
                            found[frozenset(j for _, held in longer for j in held)].add(outcome)
                        if left - set(jobs):
                            extend(longer, left - set(jobs), end + spans[name])

    extend([], set(range(1, plant.n + 1)), 0.0)
    return found


def _undominated(outcomes):
    kept = []
    for outcome in sorted(outcomes):
        if not any(all(a <= b for a, b in zip(other, outcome, strict=True)) for other in kept):
            kept.append(outcome)
    return kept


def brute_force(plant, cutoff=1e18):
    """Return the least objective of all schedules, or infinity if none is at most the cutoff."""
    so_far = {frozenset(): [NOTHING]}
    for k in range(len(plant.machines)):
        own = {jobs: _undominated(outcomes) for jobs, outcomes in _outcomes(plant, k, cutoff).items()}
        longer = collections.defaultdict(list)
        for (done, before), (jobs, outcomes) in itertools.product(so_far.items(), own.items()):
            if not done & jobs:
                longer[done | jobs] += [_joined(a, b) for a in before for b in outcomes]
        so_far = {jobs: _undominated(outcomes) for jobs, outcomes in longer.items()}
    whole = so_far.get(frozenset(range(1, plant.n + 1)), [])
    return min((_value(plant, outcome) for outcome in whole), default=math.inf)
