"""Programs written against each release keep working. surface.py recorded the fixtures on those releases."""

import json
import lzma
import pickle
from pathlib import Path

import pytest
import surface
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.optimize import minimize

import pm_scheduling as pms

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("release_*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


@each_release
def test_every_name_takes_the_calls_that_it_took(release):
    today = surface.names()
    for name, old in recorded(release, "names").items():
        assert name in today
        if old is None:
            continue
        new = {parameter: (place, kind, default) for place, (parameter, kind, default) in enumerate(today[name])}
        for place, (parameter, kind, default) in enumerate(old):
            assert parameter in new, (name, parameter)
            new_place, new_kind, new_default = new.pop(parameter)
            # Now the instance's objective, which is tardiness for every instance of 0.1.0.
            widened = (parameter, new_default) == ("objectives", "None")
            assert new_kind == kind and (default in (None, new_default) or widened), (name, parameter)
            assert new_place == place or kind != "POSITIONAL_OR_KEYWORD", (name, parameter)
        assert all(default is not None or "VAR" in kind for _, kind, default in new.values()), name


@each_release
def test_every_flag_takes_the_values_that_it_took(release):
    today = surface.flags()
    for flag, old in recorded(release, "flags").items():
        assert today[flag]["values"] == old["values"] and set(old["choices"]) <= set(today[flag]["choices"]), flag


@pytest.mark.parametrize("run", surface.RUNS, ids=str)
def test_msa_and_mst_give_the_same_results_for_a_seed(run):
    found = surface.seeded(*run)
    for release in RELEASES:
        expected = recorded(release, "runs")[" ".join(map(str, run))]["schedule"]
        if run == ("MSA", "paper_050", 3_000_000, 3):  # two of its swaps tie within rounding
            values = [
                pms.Schedule.from_notation(pms.load_instance(run[1]), text).objective
                for text in (found["schedule"], expected)
            ]
            assert values[0] == pytest.approx(values[1], rel=1e-12)
        else:
            assert found["schedule"] == expected


@pytest.mark.parametrize(
    "path", [path for release in RELEASES for path in sorted(release.glob("*.xz"))], ids=lambda path: str(path)[-30:]
)
def test_pickled_algorithms_go_on_from_their_best_schedule(path):
    name = path.name.partition(".")[0]
    algorithm, ending = pickle.loads(lzma.decompress(path.read_bytes())), recorded(path.parent, "pickles")[name]
    if name == "ga_parts":
        algorithm = GA(pop_size=6, crossover=OrderCrossover(), **algorithm)
    if ending:
        assert algorithm.best == pytest.approx(ending.get("best", algorithm.trace[-1][2]))
    problem, before = pms.SchedulingProblem(pms.load_instance("paper_015")), algorithm.evaluator.n_eval
    result = minimize(problem, algorithm, None if ending else ("n_gen", 4), seed=1)
    assert result.F[0] == pytest.approx(problem.decode(result.X).objective)
    assert result.F[0] <= (algorithm.best if ending else 600) and result.algorithm.evaluator.n_eval > before + 100


def test_a_checkpoint_from_other_code_goes_on_from_its_best_schedule(monkeypatch):
    problem = pms.SchedulingProblem(pms.load_instance("paper_030"))
    for algorithm in (pms.HybridAnnealing(), surface.Walk()):
        algorithm.setup(problem, termination=("n_gen", 3), seed=1).next()
        with monkeypatch.context() as patch:
            patch.setattr("pm_scheduling.problems.state.pickling.source_digest", lambda *_: "other code")
            saved = pickle.dumps(algorithm)
        resumed = pickle.loads(saved)
        assert resumed.best_schedule() == algorithm.best_schedule() and resumed.trace == algorithm.trace
        assert resumed.run().F[0] <= algorithm.best


@pytest.mark.parametrize(
    "path",
    [path for release in RELEASES for path in sorted(release.glob("cut_short/*.xz"))],
    ids=lambda path: path.stem,
)
def test_a_run_whose_budget_ended_inside_an_operator_goes_on(path):
    algorithm, best, result = pickle.loads(lzma.decompress(path.read_bytes()))
    assert result.schedule.objective == pytest.approx(best)
    done = algorithm.evaluator.n_eval
    later = minimize(algorithm.problem, algorithm, ("n_eval", done + 20_000))
    assert later.F[0] <= best + 1e-9
    assert later.evaluations > done


WITH_RELEASES = RELEASES[2] / "with_releases"


def test_the_longer_vectors_of_0_3_0_decode_to_their_schedules():
    problem = pms.SchedulingProblem(surface.with_releases())
    for row, notation in recorded(WITH_RELEASES, "vectors"):
        schedule = problem.decode(row)
        assert str(schedule) == notation
        assert problem.evaluate(row)[0] == pytest.approx(schedule.objective)


@pytest.mark.parametrize("name", ["hybrid", "alns", "own"])
def test_a_pickled_run_with_releases_and_machines_goes_on(name):
    algorithm, best = pickle.loads(lzma.decompress((WITH_RELEASES / f"{name}.pickle.xz").read_bytes()))
    assert algorithm.best_schedule().objective == pytest.approx(best)
    assert algorithm.run().schedule.objective <= best + 1e-9
