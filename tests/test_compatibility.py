"""Programs written against 0.1.0 keep working. surface.py recorded the fixtures on that release."""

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

RELEASE = Path(__file__).parent / "fixtures" / "release_0_1_0"


def recorded(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def test_every_name_takes_the_calls_that_it_took():
    today = surface.names()
    for name, old in recorded("names").items():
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


def test_every_flag_takes_the_values_that_it_took():
    today = surface.flags()
    for flag, old in recorded("flags").items():
        assert today[flag]["values"] == old["values"] and set(old["choices"]) <= set(today[flag]["choices"]), flag


@pytest.mark.parametrize("run", surface.RUNS, ids=str)
def test_msa_and_mst_give_the_same_results_for_a_seed(run):
    assert surface.seeded(*run) == recorded("runs")[" ".join(map(str, run))]


@pytest.mark.parametrize(("name", "ending"), recorded("pickles").items(), ids=recorded("pickles"))
def test_pickled_algorithms_run(name, ending):
    algorithm = pickle.loads(lzma.decompress((RELEASE / f"{name}.pickle.xz").read_bytes()))
    if name == "ga_parts":
        algorithm = GA(pop_size=6, crossover=OrderCrossover(), **algorithm)
    problem = pms.SchedulingProblem(pms.load_instance("paper_015"))
    result = minimize(problem, algorithm, None if ending else ("n_gen", 4), seed=1)
    assert result.F[0] == pytest.approx(problem.decode(result.X).objective) and result.F[0] < 330
    if name in ("msa_running", "mst_running"):
        assert surface.outcome(result) == ending
