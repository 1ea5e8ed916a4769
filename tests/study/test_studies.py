import functools
import importlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import joblib
import numba
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.study.bundling.fingerprint import bundled
from pm_scheduling.study.running import workers

INSTANCES = [pms.generate(14, 1), pms.generate(18, 2)]
BUDGET = ("n_eval", 4000)
RESULT = ["algorithm", "instance", "seed", "objective", "evaluations"]


def describe(value):
    return bundled(value).description


def cell(code):
    """Definitions as a notebook makes them: in a __main__ that no worker can import."""
    namespace = {"__name__": "__main__", "ops": ops, "numba": numba, "np": np}
    exec(code, namespace)
    return namespace


SWAPS = """
TRIES = 5
def pick(plan, rng):
    return rng.integers(1, ops.n_jobs(plan) + 1)
def swaps(plan, rng, shrink=False):
    for _ in range(TRIES):
        job, other = pick(plan, rng), pick(plan, rng)
        if ops.price_swap(plan, job, other, shrink) < 0:
            ops.apply_swap(plan, job, other, shrink)
"""


def field():
    mutation = ops.LocalSearchMutation(ops.BatchSwap(), prob=0.5)
    crossover = OrderCrossover(repair=ops.LocalSearchRepair(ops.BatchInsert()))
    return {
        "msa": pms.MSA(),
        "hybrid": pms.HybridAnnealing(),
        "own": pms.MSA([[cell(SWAPS)["swaps"]]]),
        "ga": GA(pop_size=6, sampling=ops.GreedySampling(), crossover=crossover, mutation=mutation),
    }


@pytest.fixture
def executed(monkeypatch):
    """The tasks that were really run, with one worker."""
    tasks, execute = [], workers.execute
    monkeypatch.setattr(workers, "execute", lambda task: tasks.append(task) or execute(task))
    return tasks


def test_runs_match_minimize_and_keep_their_schedules():
    study = pms.compare(field(), INSTANCES, 2, BUDGET)
    assert list(study.runs) == ["algorithm", "instance", "seed", "objective", "seconds", "evaluations", "cpu_seconds"]
    assert len(study.runs) == 16 and study.runs["evaluations"].between(4000, 6000).all()
    assert (
        study.schedule("msa", "n14_seed1", 1)
        == minimize(pms.SchedulingProblem(INSTANCES[0]), pms.MSA(), BUDGET, seed=1).schedule
    )
    for run in study.runs.itertuples():
        assert study.schedule(run.algorithm, run.instance, run.seed).objective == run.objective
    assert set(study.operators.query("algorithm == 'ga'")["operator"]) == {
        "GreedyConstruction",
        "BatchSwap",
        "BatchInsert",
    }
    finals = study.traces.groupby(RESULT[:3], sort=False)["objective"].last()
    assert finals.tolist() == pytest.approx(study.runs["objective"].tolist())


def test_one_worker_and_two_agree():
    one, two = (pms.compare(field(), INSTANCES, 2, BUDGET, n_jobs=n).runs[RESULT] for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)


def test_a_budget_may_depend_on_the_instance():
    runs = pms.compare({"msa": pms.MSA()}, INSTANCES, [7], lambda instance: ("n_eval", 1000 * instance.n_jobs)).runs
    assert (runs["evaluations"] // 1000).tolist() == [14, 18]


def test_only_what_is_missing_runs(tmp_path, executed):
    first = pms.compare({"msa": pms.MSA()}, INSTANCES, 2, BUDGET, store=tmp_path)
    again = pms.compare({"msa": pms.MSA()}, INSTANCES, 2, BUDGET, store=tmp_path)
    assert len(executed) == 4
    pd.testing.assert_frame_equal(first.runs, again.runs)
    wider = pms.compare({"renamed": pms.MSA(), "mst": pms.MST()}, INSTANCES, 3, BUDGET, store=tmp_path)
    assert len(executed) == 12
    pd.testing.assert_frame_equal(pms.load_study(tmp_path).runs, wider.runs)


@pytest.mark.filterwarnings("ignore:.*not reused")
def test_a_change_never_reuses_a_run(tmp_path, executed):
    def run(algorithm=None, instance=INSTANCES[0], budget=BUDGET):
        pms.compare({"a": algorithm or pms.MST()}, [instance], 1, budget, store=tmp_path)

    run()
    run(pms.MST(tenure=3))
    run(budget=("n_eval", 4001))
    run(instance=INSTANCES[0].replace(due=INSTANCES[0].due - 1))
    assert len(executed) == 4
    everything = pms.load_study(tmp_path, everything=True)
    assert len(everything.runs) == len(everything.summary()) == 4


@pytest.mark.parametrize(
    "edit", [("< 0", "< -1"), ("TRIES = 5", "TRIES = 6"), ("integers(1", "integers(2"), ("=False", "=True")]
)
@pytest.mark.parametrize("decorator", ["", "@numba.njit\n"])
def test_any_edit_to_an_operator_changes_its_fingerprint(edit, decorator):
    code = SWAPS.replace("def ", decorator + "def ")
    original, moved, edited = (
        describe(pms.MSA([[cell(c)["swaps"]]])) for c in (code, "# remark\n\n" + code, code.replace(*edit))
    )
    assert original == moved != edited


def test_fingerprints_see_closures_partials_classes_and_arrays():
    code = "class Op:\n  size = 1\n  def __init__(self, a): self.a = a\n  def __call__(self, plan, rng): return None"
    swaps = cell(SWAPS)["swaps"]
    makers = [
        lambda k: lambda plan, rng: k,
        lambda k: functools.partial(swaps, shrink=k),
        lambda k: cell(code)["Op"](np.arange(2000) + (np.arange(2000) == 1000) * k),
        lambda k: cell(code.replace("size = 1", f"size = {k}"))["Op"](0),
        lambda k: cell(code.replace("None", f"{k}"))["Op"](0),
        lambda k: cell(code)["Op"](pd.DataFrame({"a": [k]})),
    ]
    for make in makers:
        assert describe(make(0)) == describe(make(0)) != describe(make(1))


def test_an_edited_module_reaches_workers_that_already_imported_it(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    errors = []
    for word in ("first", "second"):
        (tmp_path / "my_operators.py").write_text(
            f"def helper():\n  return {word!r}\ndef op(plan, rng):\n  raise ValueError(helper())"
        )
        module = importlib.reload(importlib.import_module("my_operators"))
        with pytest.warns(UserWarning, match="2 of 2 runs failed"):
            errors += (
                pms.compare({"a": pms.MSA([[module.op]])}, INSTANCES, 1, BUDGET, n_jobs=2).failures["error"].tolist()
            )
    assert [error.split()[-1] for error in errors] == ["first", "first", "second", "second"]


def test_a_failed_run_loses_no_other_and_is_retried(tmp_path, executed):
    flag = str(tmp_path / "mended")

    def fragile(plan, rng):
        if ops.n_jobs(plan) == 18 and not os.path.exists(flag):
            raise ValueError("eighteen")

    arguments = ({"msa": pms.MSA(), "fragile": pms.MSA([[fragile]])}, INSTANCES, 1, BUDGET)
    with pytest.warns(UserWarning, match=r"1 of 4 runs failed.*'fragile' raised ValueError: eighteen"):
        study = pms.compare(*arguments, store=tmp_path / "store")
    assert len(study.runs) == 3 and "in fragile" in study.failures["traceback"][0]
    Path(flag).touch()
    assert len(pms.compare(*arguments, store=tmp_path / "store").runs) == 4 and len(executed) == 5


def test_a_run_that_kills_its_worker_loses_no_other():
    algorithms = {"msa": pms.MSA(), "fatal": pms.MSA([[lambda plan, rng: os._exit(1)]])}
    with pytest.warns(UserWarning, match="worker process died"):
        study = pms.compare(algorithms, INSTANCES[:1], 1, BUDGET, n_jobs=2)
    assert (study.runs["algorithm"].tolist(), study.failures["algorithm"].tolist()) == (["msa"], ["fatal"])


def test_a_worker_with_other_search_code_is_refused(monkeypatch):
    execute = workers.execute
    monkeypatch.setattr(workers, "execute", lambda task: execute(task._replace(source="other")))
    with pytest.warns(UserWarning, match="another version of pm-scheduling"):
        assert pms.compare({"msa": pms.MSA()}, INSTANCES, 1, BUDGET).runs.empty


def test_a_wrong_reported_objective_fails_the_run():
    class Liar(pms.MSA):
        def result(self):
            result = super().result()
            result.F = result.F / 2
            return result

    with pytest.warns(UserWarning, match="but its schedule evaluates to"):
        assert pms.compare({"liar": Liar()}, INSTANCES, 1, BUDGET).runs.empty


def test_after_kill_9_the_same_call_finishes_the_rest(tmp_path, executed):
    code = (
        "import pm_scheduling as p; p.compare({'msa': p.MSA()}, p.generate(14, 1), 10**4, ('n_eval', 4000), store='.')"
    )
    process, deadline = subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path), time.time() + 200
    while len(list(tmp_path.glob("runs/*.json"))) < 3 and time.time() < deadline and process.poll() is None:
        time.sleep(0.005)
    process.send_signal(signal.SIGKILL)
    process.wait()
    saved = len(pms.load_study(tmp_path).runs)
    study = pms.compare({"msa": pms.MSA()}, INSTANCES[0], saved + 2, BUDGET, store=tmp_path)
    assert saved >= 3 and len(executed) == 2 and len(study.runs) == saved + 2


def test_a_damaged_run_is_reported_and_redone(tmp_path, executed):
    pms.compare({"msa": pms.MSA()}, INSTANCES, 1, BUDGET, store=tmp_path)
    next(tmp_path.glob("runs/*.json")).write_text('{"objec')
    with pytest.warns(UserWarning, match="damaged"):
        assert len(pms.compare({"msa": pms.MSA()}, INSTANCES, 1, BUDGET, store=tmp_path).runs) == 2
    assert len(executed) == 3


def test_the_store_of_format_1_opens_whole(tmp_path):
    store = shutil.copytree(Path(__file__).parent.parent / "fixtures" / "store_v1", tmp_path / "store")
    study = pms.load_study(store)
    assert study.runs[RESULT[:3]].to_numpy().tolist() == [["msa", "paper_006", 0], ["mst", "paper_006", 0]]
    assert study.schedule("msa", "paper_006").objective == pytest.approx(21.53)
    assert len(study.operators) == 8 and len(study.traces) > 2
    (store / "store.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(pms.InputError, match="format 2, newer"):
        pms.load_study(store)


def test_a_folder_of_other_files_is_not_taken_for_a_store(tmp_path):
    (tmp_path / "study.json").write_text("mine")
    with pytest.raises(pms.InputError, match="holds other files"):
        pms.compare({"msa": pms.MSA()}, INSTANCES, 1, BUDGET, store=tmp_path)
    assert (tmp_path / "study.json").read_text() == "mine"


def test_bad_arguments_are_explained():
    used = minimize(pms.SchedulingProblem(INSTANCES[0]), pms.MSA(), BUDGET).algorithm
    for change, message in [
        ({"algorithms": {"used": used}}, "already been set up"),
        ({"algorithms": {"class": pms.MSA}}, "is the class MSA"),
        ({"algorithms": {"operator": ops.OrOpt()}}, "pymoo algorithms"),
        ({"instances": INSTANCES * 2}, "share the name"),
        ({"seeds": [1, 1]}, "different numbers"),
        ({"termination": ("seconds", 1)}, "unknown kind of budget"),
        ({"termination": 5}, "termination must be"),
    ]:
        with pytest.raises(pms.InputError, match=message):
            pms.compare(**{"algorithms": {"msa": pms.MSA()}, "instances": INSTANCES, "termination": BUDGET} | change)


def test_timed_runs_that_outnumber_the_cores_get_a_warning(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 1)
    with pytest.warns(UserWarning, match="2 timed runs at once outnumber the 1 cores"):
        pms.compare({"msa": pms.MSA()}, INSTANCES, 1, ("time", 0.01), n_jobs=2)


def test_ablations():
    def used(study):
        return (
            study.operators.groupby("algorithm")["operator"]
            .agg(set)
            .map(lambda names: names - {"GreedyConstruction"})
            .to_dict()
        )

    options = {"seeds": 1, "termination": BUDGET}
    msa, both = pms.MSA([[ops.BatchInsert()], [ops.BatchSwap()]]), {"BatchInsert", "BatchSwap"}
    for algorithm in (msa, field()["ga"]):
        without = used(pms.ablate(algorithm, INSTANCES[0], **options))
        assert without == {"full": both, "without BatchInsert": {"BatchSwap"}, "without BatchSwap": {"BatchInsert"}}
    assert used(pms.ablate(msa, INSTANCES[0], mode="alone", **options))["BatchSwap alone"] == {"BatchSwap"}


def test_sweep():
    runs = pms.sweep(pms.MST, {"tenure": [1, 9], "patience": [2]}, INSTANCES[0], seeds=1, termination=BUDGET).runs
    assert runs["algorithm"].tolist() == ["tenure=1, patience=2", "tenure=9, patience=2"]
    assert runs["tenure"].tolist() == [1, 9]
    assert (
        runs["objective"][1]
        == pms.compare({"a": pms.MST(tenure=9, patience=2)}, INSTANCES[0], 1, BUDGET).runs["objective"][0]
    )
