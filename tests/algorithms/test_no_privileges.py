"""Our methods are what a user's are: written on public names, run by one loop, and counted alike."""

import ast
import importlib.util
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

ROOT = Path(__file__).parents[2]
ALGORITHMS = [
    ROOT / "pm_scheduling" / "algorithms" / f"{name}.py"
    for name in ("msa", "mst", "ils", "alns", "acceptance", "selection")
]
OPERATORS = [*ROOT.glob("operators/paper/[a-z]*.py"), *ROOT.glob("operators/advanced/destroy_repair/[a-z]*.py")]
PROBLEM = pms.SchedulingProblem(pms.generate_family("long", 30, 1))


def module_name(path):
    return "pm_scheduling." + ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("pm_scheduling.")


@pytest.mark.parametrize("path", ALGORITHMS + OPERATORS, ids=lambda path: path.stem)
def test_a_method_uses_only_what_a_user_may(path):
    beside = {module_name(other) for other in ALGORITHMS + OPERATORS}
    public = {"ops": ops.__all__, "pms": pms.__all__}
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            assert all(not alias.name.startswith("pm_scheduling.") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("pm_scheduling."):
            assert node.module in beside or node.module.startswith("pm_scheduling.problems.checks.")
        elif isinstance(node, ast.Attribute):
            owner = getattr(node.value, "id", None)
            assert node.attr in public.get(owner, [node.attr]) and not re.match("_[a-z]", node.attr)
            assert owner != "plan" or node.attr == "instance"


@pytest.fixture
def copy_of(tmp_path, monkeypatch):
    """Return a class from a copy of its file, which is imported as a user's."""

    def load(original):
        path = tmp_path / f"my_{original.__name__.lower()}.py"
        path.write_text(Path(sys.modules[original.__module__].__file__).read_text(encoding="utf-8"), encoding="utf-8")
        spec = importlib.util.spec_from_file_location(path.stem, path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, path.stem, module)
        spec.loader.exec_module(module)
        return getattr(module, original.__name__)

    return load


def path_of(algorithm):
    result = minimize(PROBLEM, algorithm, ("n_eval", 200_000), seed=3)
    return result.schedule, [point[1:] for point in result.trace_rows], [row["moves"] for row in result.operator_rows]


@pytest.mark.parametrize("algorithm", [pms.MSA, pms.MST, pms.ILS, pms.ALNS])
def test_a_copy_of_an_algorithm_takes_the_same_path(algorithm, copy_of):
    assert path_of(copy_of(algorithm)()) == path_of(algorithm())


@pytest.mark.parametrize(
    ("operator", "algorithm_with"),
    [
        (ops.GreedyConstruction, lambda own: pms.MSA(construction=own)),
        (ops.OrOpt, lambda own: pms.MSA([[ops.BatchSwap(), own]])),
        (ops.WorstRemoval, lambda own: pms.ALNS([own, ops.RandomRemoval()])),
    ],
)
def test_a_copy_of_an_operator_takes_the_same_path(operator, algorithm_with, copy_of):
    assert path_of(algorithm_with(copy_of(operator)())) == path_of(algorithm_with(operator()))


def test_a_wrapper_of_a_removal_takes_the_same_path_and_its_row_says_what_it_is():
    removal = ops.RandomRemoval()
    wrapped = pms.ALNS([lambda plan, rng: removal(plan, rng)])
    assert path_of(wrapped) == path_of(pms.ALNS([removal]))
    rows = minimize(PROBLEM, wrapped, ("n_eval", 5000), seed=1).operators
    assert rows["code"].tolist() == ["compiled", "Python calling compiled", "compiled", "compiled", "compiled"]


def swap_neighbours(plan, rng):
    for job in range(1, ops.n_jobs(plan)):
        if ops.price_swap(plan, job, job + 1, limit=0) < 0:
            ops.apply_swap(plan, job, job + 1)


@pytest.mark.parametrize(
    ("operator", "budget", "count"),
    [
        (swap_neighbours, ("time", 0.02), 1),
        (swap_neighbours, ("n_eval", 500), 0),
        (ops.compiled(swap_neighbours), ("time", 0.02), 0),
    ],
)
def test_a_timed_study_of_python_against_compiled_code_warns_once(operator, budget, count, tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study = pms.compare({"mine": pms.MSA([[operator]]), "theirs": pms.MSA()}, PROBLEM.instance, 2, budget)
    assert sum("@operators.compiled" in str(warning.message) for warning in caught) == count
    codes = study.operators.set_index("operator")["code"]
    assert set(codes["swap_neighbours"]) == {"Python" if operator is swap_neighbours else "compiled"}
    if count:
        study.report(tmp_path / "report.html")
        assert "plain Python" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("family", ["paper", "long", "packing", "plant", "wtsds"])
def test_none_of_our_own_methods_is_taken_for_plain_python(family):
    genetic = GA(10, sampling=ops.GreedySampling(), crossover=ops.BatchCrossover(), mutation=InversionMutation())
    narrow = pms.HybridAnnealing([ops.BeamSearch(1, temperature=0.007)])
    algorithms = {"default": pms.HybridAnnealing(), "GA": genetic, "beam": narrow, "ALNS": pms.ALNS()}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study = pms.compare(algorithms, pms.generate_family(family, 12, 1), 1, ("time", 0.15))
    assert not [warning for warning in caught if "plain Python" in str(warning.message)]
    assert "Python" not in set(study.operators["code"])


class Caller(pms.Search):
    def step(self, plan, rng):
        before = ops.objective(plan)
        change = self.call(ops.RandomRemoval(4))
        assert len(ops.unplaced(plan)) > 1
        change += self.call(lambda plan, rng: ops.GreedyInsertion()(plan, rng))
        change += self.call(swap_neighbours)
        assert ops.objective(plan) == pytest.approx(before + change)
        other = self.new_plan()
        self.descend([ops.BatchSwap(), ops.OrOpt()], other)
        self.steps = getattr(self, "steps", 0) + 1


def test_call_records_one_row_for_each_operator():
    result = minimize(PROBLEM, Caller(), ("n_eval", 30_000), seed=1)
    rows = result.operators
    assert list(rows.index) == [
        "GreedyConstruction",
        "RandomRemoval",
        "<lambda>",
        "swap_neighbours",
        "BatchSwap",
        "OrOpt",
    ]
    assert set(rows["calls"][1:4]) == {result.algorithm.steps}
    assert rows["moves"].sum() + result.algorithm.steps == pytest.approx(result.evaluations, abs=result.algorithm.steps)
    assert rows.loc["RandomRemoval", "gain"] == rows.loc["<lambda>", "gain"] > 0


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        (lambda search, plan: search.call(lambda plan, rng: 3.0), "'<lambda>' returned a wrong delta"),
        (lambda search, plan: search.call(lambda plan, rng: ops.begin_trial(plan)), "'<lambda>' left a trial open"),
        (lambda search, plan: ops.begin_trial(plan), "step left a trial open"),
        (lambda search, plan: search.call(ops.RandomRemoval()), "step returned while jobs .* are unplaced"),
        (lambda search, plan: search.register(ops.OrOpt(), "mend"), "no role 'mend'"),
    ],
)
def test_a_fault_in_a_step_is_named(step, fault):
    faulty = type("Faulty", (pms.Search,), {"step": lambda self, plan, rng: step(self, plan)})
    with pytest.raises(pms.OperatorError, match=fault):
        minimize(PROBLEM, faulty(), ("n_eval", 1000), seed=1)


class InTurn:
    def __init__(self):
        self.heard = []

    def choose(self, rng):
        return len(self.heard) % 3, 1

    def update(self, removal, insertion, outcome):
        self.heard.append((removal, insertion, outcome))


def test_alns_follows_a_selection_of_ones_own():
    result = minimize(PROBLEM, pms.ALNS(select=InTurn()), ("n_eval", 300_000), seed=1)
    heard, rows = result.algorithm.select.heard, result.operators
    assert [removal for removal, _, _ in heard[:4]] == [0, 1, 2, 0]
    assert rows.loc[["GreedyInsertion", "RegretInsertion"], "calls"].tolist() == [0, len(heard)]
    counts = np.bincount([outcome for _, _, outcome in heard], minlength=4).tolist()
    assert rows.loc["RegretInsertion", [outcome.name.lower() for outcome in pms.Outcome]].tolist() == counts
    with pytest.raises(pms.InputError, match="choose"):
        pms.ALNS(select=InTurn)
    with pytest.raises(pms.OperatorError, match="there are 1 removals"):
        minimize(PROBLEM, pms.ALNS([ops.RandomRemoval()], select=InTurn()), ("n_eval", 50_000), seed=1)


@pytest.mark.parametrize("algorithm", [pms.ILS, pms.ALNS])
def test_the_first_schedule_comes_from_the_given_construction(algorithm):
    rows = minimize(PROBLEM, algorithm(construction=ops.Dispatch()), ("n_eval", 20_000), seed=1).operators
    assert rows.index[0] == "Dispatch" and rows["calls"].iloc[0] == 1


def test_ils_draws_one_perturbation_for_each_iteration():
    def first(plan, rng):
        pass

    def second(plan, rng):
        pass

    rows = minimize(PROBLEM, pms.ILS([first, second], ops.OrOpt()), ("n_eval", 30_000), seed=1).operators
    assert rows.loc[["first", "second"], "calls"].min() > 10
    assert rows.loc[["first", "second"], "calls"].sum() == pytest.approx(rows.loc["OrOpt", "calls"], abs=1)


def test_things_print_without_addresses():
    algorithm = pms.ALNS([ops.RandomRemoval(5), ops.compiled(swap_neighbours)], select=InTurn(), accept=lambda *_: True)
    result = minimize(PROBLEM, pms.ILS(swap_neighbours), ("n_eval", 2000), seed=1)
    study = pms.compare({"a": pms.MST(tenure=3)}, PROBLEM.instance, 1, ("n_eval", 500))
    wrappers = [
        ops.GreedySampling(),
        ops.LocalSearchRepair(ops.OrOpt()),
        ops.LocalSearchMutation(swap_neighbours),
        ops.BatchCrossover(),
    ]
    things = [algorithm, result, result.algorithm, study, PROBLEM, PROBLEM.to_plan(result.schedule), *wrappers]
    assert [text for text in map(repr, things) if " at 0x" in text] == []
    assert "RandomRemoval(most=5)" in repr(algorithm) and "swap_neighbours" in repr(algorithm)
    assert f"{result.F[0]:.10g}" in repr(result) and "OrOpt()" in repr(wrappers[1])
