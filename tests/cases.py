"""Random instances and schedules for property tests."""

import numpy as np
import oracle
from hypothesis import strategies as st

import pm_scheduling as pms
from pm_scheduling.problems.encodings.schedules import tour_of
from pm_scheduling.problems.problem import plan_for
from pm_scheduling.problems.state.timing import load

seeds = st.integers(0, 2**32 - 1)


def random_instance(seed, n, n_types=None, whole=None):
    """Weights with zeros, some negative due dates, and setups that break the triangle inequality.

    Whole-number times make ties and exactly full batches common.
    """
    rng = np.random.default_rng(seed)
    n_types = rng.integers(4) if n_types is None else n_types
    decimals = (0 if rng.random() < 0.5 else 6) if whole is None else 0 if whole else 6
    processing = rng.uniform(0, 10, n).round(decimals)
    setup = (rng.uniform(0, 1, (n + 1, n + 1)) ** 3 * 9).round(decimals)
    needed = max([1, *(setup[0, 1:] + processing + setup[1:, 0])])
    periods = [needed + rng.integers(12), *rng.integers(4, 25, 2)][:n_types]
    types = [pms.Maintenance(f"M{k}", rng.integers(6), p, rng.integers(1, 9)) for k, p in enumerate(periods)]
    return pms.Instance(
        processing,
        rng.uniform(-5, 9 * n, n).round(decimals),
        weight=rng.integers(0 if rng.random() < 0.5 else 1, 5, n),
        setup=setup,
        maintenance=[types[k] for k in rng.permutation(n_types)],
        first_period=max(periods) + rng.integers(8) if n_types and rng.random() < 0.3 else None,
        name=f"random {seed}",
    )


def random_schedule(instance, seed):
    rng, problem = np.random.default_rng(seed), pms.SchedulingProblem(instance)
    x = rng.permutation(problem.n_var)
    spare = ((x == 0) | (x > instance.n_jobs)) & (rng.random(len(x)) < rng.random())
    return problem.decode(x[np.argsort(spare, kind="stable")])


TERMS = ["tardiness", "makespan", "completion_time", "maintenance_cost"]


def random_objective(seed):
    """Each term alone, in turn, and then mixtures."""
    weights = np.random.default_rng(seed).integers(4, size=4) / 2
    return TERMS[seed % 7] if seed % 7 < 4 else dict(zip(TERMS, weights + np.eye(4)[seed % 4], strict=True))


@st.composite
def instances(draw, least=0, most=10):
    return random_instance(draw(seeds), draw(st.integers(least, most))).replace(objective=random_objective(draw(seeds)))


@st.composite
def schedules(draw, least=0, most=10):
    return random_schedule(draw(instances(least, most)), draw(seeds))


def plan_of(schedule):
    plan = plan_for(pms.SchedulingProblem(schedule.instance))
    load(plan, tour_of(schedule.instance, schedule))
    return plan


def batches_in(plan, instance):
    names = [*(kind.name for kind in instance.maintenance), None]
    return [(names[kind], jobs) for kind, jobs in pms.operators.get_batches(plan)]


def squared(job, completion):
    return job.weight * max(completion - job.due, 0) ** 2


def off_time(job, completion):
    return (job.weight + 1) * abs(completion - job.due)


def wear(job, position, age):
    """It slows down with age, and learns with position."""
    return job.processing * (1 + 0.01 * age) * 0.9 ** (position + 1)


RULES = ("objective", "duration", "release", "flexible", "maintenance_budget", "machines", "family")


def instance_with_rules(seed, n, rules=None):
    """Each further rule alone, in turn, and then mixtures."""
    rng, instance = np.random.default_rng(seed), random_instance(seed, n)
    if rules is None:
        rules = [RULES[seed % 14]] if seed % 14 < len(RULES) else [rule for rule in RULES if rng.random() < 0.5]
    terms = [*TERMS, "late_jobs", "max_tardiness", "setup_time", squared, off_time]
    chosen = [terms[rng.integers(4, 9)], *(term for term in terms if rng.random() < 0.15)]
    changes = {
        "objective": {term: rng.integers(1, 4) / 2 for term in chosen},
        "duration": wear,
        "release": rng.integers(0, 8 * n + 1, n) * (rng.random(n) < 0.7),
        "flexible": True,
        "maintenance_budget": int(rng.integers(3 * n + 1)),
        "machines": int(rng.integers(2, 4)),
        "family": rng.choice(list("abc"), n).tolist(),
    }
    changes = {"objective": random_objective(seed // 3)} | {rule: changes[rule] for rule in rules}
    if "family" in rules:
        labels = ["maintenance", *"abc"]
        changes["family_setup"] = {j: {k: int(rng.integers(4)) for k in labels} for j in labels}
        longer = [pms.Maintenance(k.name, k.duration, k.period + 6, k.cost) for k in instance.maintenance]
        changes |= {"maintenance": longer, "first_period": None}
    return instance.replace(**changes)


def schedule_with_rules(seed, n, rules=None):
    """A random one. The budget is raised to what it needs."""
    instance = instance_with_rules(seed, n, rules)
    batches = random_schedule(instance.replace(maintenance_budget=None), seed).batches
    if instance.maintenance_budget is not None:
        instance = instance.replace(maintenance_budget=oracle.walk(instance, batches)[2] + seed % 5)
    return pms.Schedule(instance, batches)
