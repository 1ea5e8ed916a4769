"""Distinct machines, and functions that see the clock, against an evaluator that shares no code with the package."""

import contextlib
import functools
import json
import math
import pickle

import numpy as np
import pandas as pd
import plants
import pytest
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

INF = math.inf
TYPES = [pms.Maintenance("PPM", 5, 20, 3), pms.Maintenance("IPM", 2, 10, 1)]


def solve(instance, algorithm=None, evaluations=20_000, seed=1):
    problem = pms.SchedulingProblem(instance)
    return minimize(problem, algorithm or pms.HybridAnnealing(), ("n_eval", evaluations), seed=seed).schedule


def machines_in(plan):
    names = [*(kind.name for kind in plan.instance.maintenance), None]
    batches = [(names[kind], jobs) for kind, jobs in ops.get_batches(plan)]
    return {k: [batches[b] for b in ops.machine_batches(plan, k)] for k in range(ops.n_machines(plan))}


@pytest.mark.parametrize("seed", range(32))
def test_the_proof_and_the_default_solver_equal_brute_force(seed):
    plant = plants.random_plant(seed, 4)
    optimum = plants.brute_force(plant)
    if optimum == INF:
        with pytest.raises(pms.InfeasibleError):
            pms.solve_exact(plant.instance)
        return
    proof = pms.solve_exact(plant.instance)
    assert proof.status == "optimal"
    assert pms.lower_bound(plant.instance) <= optimum + 1e-9
    for schedule in (proof.schedule, solve(plant.instance, evaluations=200_000)):
        assert schedule.objective == pytest.approx(optimum)
        assert plants.evaluate(plant, plants.machines_in(schedule)) == pytest.approx(optimum)


def unbudgeted(seed, n):
    plant = plants.random_plant(seed, n)
    plant.maintenance_budget = None
    plant.instance = plant.instance.replace(maintenance_budget=None)
    return plant


@pytest.mark.parametrize("seed", range(100, 116))
def test_every_heuristic_and_encoding_gives_a_right_schedule(seed):
    plant = unbudgeted(seed, 9)
    instance = plant.instance
    schedules = [solve(instance, algorithm(), 4000) for algorithm in (pms.MSA, pms.MST, pms.ILS, pms.ALNS)]
    schedules += [pms.Rule(name)(instance) for name in ("edd", "wspt", "wmdd", "atcs")]
    rng = np.random.default_rng(seed)
    for encoding in ("markers", "order", "keys"):
        problem = pms.SchedulingProblem(instance, encoding=encoding)
        x = rng.permutation(problem.n_var)
        schedules.append(problem.decode(x))
        assert problem.evaluate(x, return_values_of=["F"]) == pytest.approx(schedules[-1].objective)
        assert problem.decode(problem.encode(schedules[0])).objective <= schedules[0].objective + 1e-9
    for schedule in schedules:
        assert plants.evaluate(plant, plants.machines_in(schedule)) == pytest.approx(schedule.objective)
        assert pms.Schedule.from_dict(instance, schedule.to_dict()) == schedule
        assert pms.Schedule.from_notation(instance, str(schedule)) == schedule
        assert pms.Schedule(instance, schedule.batches) == schedule


def random_move(plan, rng):
    """Return the names of a random pair of helpers, and their arguments."""
    job, other = (rng.permutation(ops.n_jobs(plan))[:2] + 1).tolist()
    batch, second = rng.integers(ops.n_batches(plan), size=2).tolist()
    position = int(rng.integers(ops.batch_size(plan, batch) + 1))
    kind = int(rng.integers(max(ops.n_types(plan), 1)))
    moves = [
        ("insert", (job, batch, position, bool(rng.integers(2)))),
        ("swap", (job, other, bool(rng.integers(2)))),
        ("block", (job, 2, batch, position)),
        ("block_swap", (job, 2, other, 2)),
        ("open", (job, batch + 1, kind)),
        ("retype", (batch, kind)),
        ("batch_move", (batch, second)),
        ("tail_swap", (batch, position, second, 0)),
        ("new_machine", (job,)),
    ]
    return moves[rng.integers(len(moves))]


@pytest.mark.parametrize("seed", range(200, 224))
def test_every_price_is_the_change_that_a_plain_evaluator_sees(seed):
    plant = unbudgeted(seed, 12)
    plan = pms.SchedulingProblem(plant.instance).to_plan(pms.Rule("edd")(plant.instance))
    rng = np.random.default_rng(seed)
    made = 0
    for _ in range(150):
        name, arguments = random_move(plan, rng)
        before = plants.evaluate(plant, machines_in(plan))
        saved = ops.snapshot(plan)
        try:
            price = getattr(ops, f"price_{name}")(plan, *arguments)
            limited = getattr(ops, f"price_{name}")(plan, *arguments, limit=0.0) if "swap" in name else price
            getattr(ops, f"apply_{name}")(plan, *arguments)
        except (IndexError, ValueError):  # the draw was no move
            continue
        assert price == pytest.approx(plants.evaluate(plant, machines_in(plan)) - before, abs=1e-7), (name, arguments)
        assert min(limited, 0) == pytest.approx(min(price, 0), abs=1e-7)
        if price == INF or rng.random() < 0.3 + 0.5 * (price > 0):
            ops.restore(plan, saved)
        made += price < INF
    assert made > 10


def test_an_operator_that_rebuilds_lists_keeps_each_job_on_its_machine():
    instance = pms.Instance([[INF, 1, 9], [INF, 9, 2], [5, INF, 3]], objective="makespan")
    problem = pms.SchedulingProblem(instance)
    plan = problem.to_plan(pms.Schedule(instance, [(None, []), (None, [1]), (None, [2, 3])]))
    assert ops.get_batches(plan) == [(-1, [1]), (-1, [2, 3])]
    assert ops.set_batches(plan, [(kind, jobs[::-1]) for kind, jobs in ops.get_batches(plan)]) == 5
    assert [ops.machine_of(plan, job) for job in (1, 2, 3)] == [1, 2, 2]
    assert problem.to_schedule(plan).to_dict()["batches"][0] == {"machine": 2, "maintenance": None, "jobs": [1]}
    assert ops.price_insert(plan, 3, 0, 0) == ops.price_new_machine(plan, 1) == ops.processing_time(plan, 1, 0) == INF
    assert ops.price_new_machine(plan, 3) == 0


def test_an_operator_that_puts_a_job_where_it_cannot_run_is_told_so():
    def careless(plan, rng):
        ops.set_batches(plan, [(-1, [1, 2])])

    instance = pms.Instance([[INF, 1], [2, 2]], objective="makespan", machines=["old", "new"])
    with pytest.raises(ops.OperatorError, match="left job 1 on machine 'old', where it cannot run"):
        ops.check_operator(careless, instance)


def outgrows(job, position, age, *, start):
    return job.processing * (1 + start / 50)


@pytest.mark.parametrize("algorithm", [pms.HybridAnnealing, pms.ILS, pms.ALNS])
def test_a_search_finds_the_few_orders_in_which_no_job_outgrows_the_periods(algorithm):
    instance = pms.Instance([2, 3, 2, 3, 18, 12], [1, 1, 1, 1, 99, 99], maintenance=TYPES, duration=outgrows)
    with pytest.raises(pms.InputError, match="fits every job into a period"):
        pms.Rule("edd")(instance)
    assert 5 in solve(instance, algorithm()).batches[0].jobs


def test_if_jobs_outgrow_the_periods_in_every_order_that_is_said():
    instance = pms.Instance([18, 18], [1, 1], maintenance=TYPES, duration=outgrows)
    for algorithm in (pms.HybridAnnealing, pms.MSA, pms.MST):
        with pytest.raises(pms.InputError, match="found no schedule that fits every job into a period"):
            solve(instance, algorithm(), 2000)
    with pytest.raises(pms.InfeasibleError, match="no schedule fits every job"):
        pms.solve_exact(instance)
    problem = pms.SchedulingProblem(instance)
    assert problem.evaluate(np.arange(problem.n_var), return_values_of=["G"]) > 0


def test_a_function_gets_only_what_it_asks_for_by_keyword():
    def old(job, position, age, start=3.0):
        return job.processing + start

    def new(job, position, age, *, start, done):
        return job.processing + start + done

    def makespan(duration):
        return pms.Schedule(pms.Instance([1, 2], objective="makespan", duration=duration), [(None, [1, 2])]).objective

    assert [makespan(old), makespan(new), makespan(functools.partial(new, start=10))] == [9, 5, 24]
    with pytest.raises(pms.InputError, match=r"After a \*, it may also ask for start, done, machine"):
        makespan(lambda job, position, age, start: 1.0)
    with pytest.raises(pms.InputError, match=r"it may also ask for machine"):
        pms.Instance([1], objective=lambda job, completion, *, start: start)


@pytest.mark.parametrize("seed", range(8))
def test_an_instance_survives_its_document_and_a_pickle(seed):
    instance = plants.random_plant(seed, 5).instance
    document = json.loads(json.dumps(instance.to_dict(), allow_nan=False))
    assert document["format"] == 4
    for copy in (pms.Instance.from_dict(document, instance.functions), pickle.loads(pickle.dumps(instance))):
        assert copy == instance == copy.replace()
        assert copy.to_dict() == instance.to_dict()
    for kind in instance.maintenance[:1]:
        with contextlib.suppress(pms.InputError):
            assert instance.only(kind.name).machine_data(1).first_period == instance.machine_data(1).first_period


def test_a_table_is_the_short_form_and_can_be_replaced():
    frame = pd.DataFrame({"old": [4, 5], "new": [6, INF]})
    named = pms.Instance(frame, [1, 2])
    assert named.machine_names == ("old", "new")
    assert named.processing.tolist() == [4, 5]
    plain = pms.Instance(frame.to_numpy(), [1, 2])
    assert plain.replace(processing=[[1, 2, 3], [4, 5, 6]]).machines == 3
    assert plain.replace(processing=[1, 2]) == pms.Instance([1, 2], [1, 2], machines=2)
    assert plain.replace(due=[3, 4]).machine_data(1).processing.tolist() == [6, INF]


def test_one_listed_machine_keeps_the_methods_for_one_machine():
    instance = pms.Instance([9, 9], [1, 2], machines=[pms.Machine("only", processing=[2, 3], maintenance=TYPES)])
    assert instance.extensions == []
    assert pms.solve_exact(instance).objective == 1 + 3


def test_setups_that_machines_share_are_held_and_written_once():
    setup, other = np.random.default_rng(0).uniform(0, 5, (2, 4, 4))
    machines = [pms.Machine("a"), pms.Machine("b", setup=other), pms.Machine("c", setup=other.copy()), pms.Machine("d")]
    instance = pms.Instance([1, 2, 3], [1, 2, 3], setup=setup, machines=machines)
    plan = pms.SchedulingProblem(instance).to_plan(pms.Rule("edd")(instance))
    assert plan.setup.shape == (2 * 4, 4)
    assert ops.setup_time(plan, 1, 2, 2) == other[1, 2]
    assert np.shares_memory(instance.setup, instance.machine_data(3).setups.times)
    assert instance.to_dict()["machines"][2] == {"name": "c", "setup": "b"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"processing": [[1, 2], [INF, INF]], "jobs": ["a", "b"]}, r"job 2 \('b'\) can run on no machine"),
        ({"processing": [[1, 2], [3]]}, "job 2 has 1 processing times, but job 1 has 2"),
        ({"processing": [[1, 2], [3, 4]], "machines": 3}, "2 columns, but there are 3 machines"),
        ({"processing": [[1, 2], [3, -4]]}, "machine '2': processing of job 2 must be at least 0"),
        ({"processing": [[1, math.nan], [3, 4]]}, "machine '2': processing of job 1 must be finite"),
        ({"processing": [[1, None], [3, 4]]}, "machine '2': processing of job 1 must be a number"),
        ({"machines": [pms.Machine("x", processing=[1]), "y"]}, "machine 'x': processing has 1 entries"),
        ({"machines": ["x", pms.Machine("y", setup=[[0]])]}, "machine 'y': setup has 1 rows"),
        ({"machines": ["x", "x"]}, "names must differ"),
        ({"machines": ["x", pms.Machine("y", maintenance=TYPES)]}, "machine 'x' has no maintenance"),
        ({"maintenance": TYPES, "machines": ["x", pms.Machine("y", maintenance=TYPES[:1])]}, "machine 'y': its main"),
        ({"maintenance": TYPES, "machines": ["x", pms.Machine("y", first_period=3)]}, "machine 'y': first_period"),
        ({"processing": [[1, 2], [30, 25]], "maintenance": TYPES}, "job 2 needs 25 even on machine 2"),
        ({"machines": ["x", pms.Machine("y", family_setup={})]}, "machine 'y': it has a family_setup"),
    ],
)
def test_bad_machines_are_refused_by_name(arguments, message):
    with pytest.raises(pms.InputError, match=message):
        pms.Instance(**({"processing": [1, 2], "due": [3, 4]} | arguments))


def test_a_schedule_with_a_barred_job_is_refused():
    instance = pms.Instance([[1, INF], [2, 2]], [1, 2], machines=["old", "new"])
    with pytest.raises(pms.InfeasibleError, match="job 1 cannot run on machine 'new'"):
        pms.Schedule(instance, [(None, [2]), (None, [1])])
