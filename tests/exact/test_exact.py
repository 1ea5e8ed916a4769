import highspy
import numpy as np
import oracle
import pytest
from cases import instances, random_instance, random_objective, random_schedule, seeds
from hypothesis import given, settings
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling.exact.enumerated.tree import BranchAndPrice
from pm_scheduling.exact.mip.milp_model import PaperModel
from pm_scheduling.exact.proof import Proof
from pm_scheduling.exact.simple_bounds import simple_bound
from pm_scheduling.exact.subsets import search_subsets


def proved(method, instance, seed=0):
    """From a random schedule, so that the proof itself has to find the optimum."""
    proof, bounds = Proof(random_schedule(instance, seed), None), []
    if not proof.done:
        if method == "subsets":
            search_subsets(proof)
        else:
            BranchAndPrice(proof).run(lambda: bounds.append(proof.bound))
    assert proof.done and max(bounds, default=0) <= proof.schedule.objective + 1e-9
    return proof.schedule.objective


@pytest.mark.parametrize("seed", range(36))
def test_all_solvers_agree_with_brute_force(seed):
    instance = random_instance(seed, [0, 1, 2, 3, 3, 4, 4, 4, 4][seed // 4], n_types=seed % 4).replace(
        objective=random_objective(seed)
    )
    optimum = oracle.brute_force(instance)
    for found in (pms.solve_exact(instance), pms.solve_milp(instance, "m1"), pms.solve_milp(instance, "m2")):
        assert (found.status, found.gap) == ("optimal", 0)
        assert found.objective == found.bound == pytest.approx(optimum, abs=1e-6)


def test_six_jobs_against_brute_force():
    instance = pms.load_instance("paper_006")
    assert oracle.brute_force(instance) == pytest.approx(21.53) == proved("subsets", instance)


@pytest.mark.parametrize("seed", range(7))
def test_every_proof_agrees_with_brute_force_on_six_jobs(seed):
    instance = random_instance(seed, 6, n_types=seed % 2).replace(objective=random_objective(seed))
    assert (
        pms.solve_exact(instance).bound
        == pms.lower_bound(instance)
        == pytest.approx(oracle.brute_force(instance), abs=1e-6)
    )
    paper = pms.generate(6, seed, tardiness_factor=0.3)
    assert proved("branching", paper) == pytest.approx(oracle.brute_force(paper))


@settings(max_examples=40)
@given(instances(1, 5), seeds)
def test_subsets_against_brute_force(instance, seed):
    assert proved("subsets", instance, seed) == pytest.approx(oracle.brute_force(instance), abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_branch_and_price_agrees_with_subsets(seed):
    n = 3 + seed % 7
    instance = (
        random_instance(seed, n, n_types=1 + seed % 3)
        if seed % 4
        else pms.generate(n + 3, seed, delta=0.5 + seed % 3 / 8)
    )
    assert proved("branching", instance) == pytest.approx(proved("subsets", instance), rel=2e-7, abs=1e-9)


@settings(max_examples=60)
@given(instances(0, 9))
def test_no_bound_exceeds_the_optimum(instance):
    optimum = proved("subsets", instance)
    assert simple_bound(instance) <= optimum + 1e-9
    assert (
        pms.lower_bound(instance)
        <= minimize(pms.SchedulingProblem(instance), pms.ALNS(), ("n_eval", 3000), seed=0).F + 1e-6
    )


@pytest.mark.parametrize("name", ["paper_015", "paper_020", "loose_020", "long_010"])
def test_published_optima_are_proved(name):
    optimum = {"paper_015": 297.5002, "paper_020": 268.2813, "loose_020": 27.0282, "long_010": 175.2884}[name]
    found = pms.solve_exact(pms.load_instance(name))
    assert found.status == "optimal" and found.objective == pytest.approx(optimum)
    assert 0.9 * optimum < pms.lower_bound(pms.load_instance(name)) <= optimum + 1e-9


@pytest.mark.parametrize("name", ["paper_080", "loose_080", "long_060", "long_100"])
def test_stopped_early_it_has_a_schedule_and_a_valid_bound(name):
    known = pms.best_known(name)
    found = pms.solve_exact(pms.load_instance(name), time_limit=0.3)
    assert found.status == "feasible" and found.stopped and found.gap > 0
    assert found.bound <= known.objective and found.objective >= known.bound - 1e-6


def test_large_instances_get_a_valid_bound():
    instance = pms.generate(450, 1, tardiness_factor=0.6, weight=(1, 5), maintenance=[])
    found = pms.solve_exact(instance, time_limit=0.3)
    assert 0.3 * found.objective < found.bound < found.objective


def test_the_memory_cap_stops_the_search():
    found = pms.solve_exact(pms.generate(14, 1, tardiness_factor=0.5, maintenance=[]), memory_limit=1e-5, time_limit=1)
    assert (found.status, found.stopped) == ("feasible", "memory")


@pytest.mark.parametrize(
    "solve", [pms.solve_exact, lambda instance, **options: pms.solve_milp(instance, "m1", **options)]
)
def test_ctrl_c_returns_what_is_known(solve):
    def press(so_far):
        raise KeyboardInterrupt

    name = "paper_080" if solve is pms.solve_exact else "paper_012"
    found = solve(pms.load_instance(name), callback=press)
    assert found.stopped == "interrupt" and found.bound <= pms.best_known(name).objective


@settings(max_examples=40)
@given(instances(1, 5), seeds)
def test_every_feasible_schedule_satisfies_every_equation(instance, seed):
    schedule, model = random_schedule(instance, seed), PaperModel(instance, "m2")
    values = model.values_of(schedule)
    for name, lower, upper, row in model.rows:
        assert lower - 1e-7 <= sum(factor * values[column] for column, factor in row.items()) <= upper + 1e-7, name
    assert model.schedule_of(values) == schedule


def test_jobs_that_take_no_time_cannot_form_a_loop_of_their_own():
    setup = np.full((4, 4), 5.0)
    setup[2, 3] = setup[3, 2] = 0
    instance = pms.Instance([1, 0, 0], [0, 0, 0], setup=setup)
    assert pms.solve_milp(instance).objective == oracle.brute_force(instance) == 21


def test_warm_start_survives_a_short_limit():
    best = pms.best_known("paper_012").schedule
    assert pms.solve_milp(best.instance, time_limit=0.2, initial=best).objective == pytest.approx(best.objective)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_exported_models_have_the_same_optimum(tmp_path, suffix):
    instance = random_instance(5, 4, n_types=2)
    for model in ("m1", "m2"):
        pms.export_milp(instance, tmp_path / f"{model}{suffix}", model)
        assert ("eq25" in (tmp_path / f"{model}{suffix}").read_text()) == (model == "m2")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / f"m2{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(oracle.brute_force(instance), abs=1e-4)


def test_a_model_too_large_to_build_points_to_exact():
    with pytest.raises(pms.InputError, match="--algorithm exact"):
        pms.solve_milp(pms.load_instance("paper_100"))


@pytest.mark.parametrize("seed", range(10))
def test_the_unit_of_time_changes_no_proof(seed):
    factor = [1e-3, 60_000, 1e6, 7.3, 0.04][seed % 5]
    plain = pms.generate(4, seed, weight=(1, 5), tardiness_factor=0.3) if seed % 2 == 0 else random_instance(seed, 4)
    types = [pms.Maintenance(m.name, m.duration * factor, m.period * factor) for m in plain.maintenance]
    times = {field: getattr(plain, field) * factor for field in ("processing", "due", "setup", "first_period")}
    scaled, optimum = plain.replace(maintenance=types, **times), oracle.brute_force(plain) * factor
    for found in (pms.solve_exact(scaled), pms.solve_milp(scaled, "m1"), pms.solve_milp(scaled, "m2")):
        assert found.status == "optimal" and found.objective == pytest.approx(optimum, rel=2e-7)


def test_highs_is_not_believed_where_its_tolerances_could_mislead():
    found = pms.solve_milp(pms.generate(4, 6, tardiness_factor=0.6).replace(weight=[1e9, 1, 1, 1]))
    assert (found.status, found.stopped) == ("feasible", "numerics")
