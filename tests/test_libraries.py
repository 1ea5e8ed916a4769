"""Where pymoo, HiGHS, Numba, Python or Matplotlib would mislead, if taken as they come."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pm_scheduling as pms


def python(code, folder, **environment):
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900)


def own_copy(folder):
    """Of the package, to stand for an install that is then upgraded. Python finds it in its working folder."""
    ignore = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(Path(pms.__file__).parent, folder / "pm_scheduling", ignore=ignore))


# pymoo


@pytest.mark.parametrize(
    ("module", "name", "seed"), [("cmaes", "CMAES", 0), ("pattern", "PatternSearch", 1), ("direct", "DIRECT", 1)]
)
def test_a_seed_and_an_evaluation_budget_decide_a_stock_run(module, name, seed):
    make = getattr(pytest.importorskip(f"pymoo.algorithms.soo.nonconvex.{module}"), name)
    algorithms = {f"copy {k}": make() for k in range(8)}
    study = pms.compare(algorithms, [pms.generate(15, seed=1)], [seed], ("n_eval", 500))
    assert len(study.runs) == 8
    assert study.runs["objective"].nunique() == 1


# HiGHS


def test_two_threads_may_each_solve_a_model():
    started = threading.Event()
    options = {"time_limit": 3, "callback": lambda _: started.set()}
    other = threading.Thread(target=pms.solve_milp, args=[pms.generate(9, seed=1)], kwargs=options)
    other.start()
    try:
        assert started.wait(60)
        assert pms.solve_milp(pms.generate(3, seed=1)).status == "optimal"
    finally:
        other.join()


def test_the_milp_callback_sees_what_highs_has_found():
    seen = []
    found = pms.solve_milp(pms.generate(8, seed=1), time_limit=5, callback=lambda so_far: seen.append(so_far.objective))
    assert found.objective < seen[0]
    assert min(seen) < seen[0]


# Numba's cache

EVALUATE = """
    import pm_scheduling as pms
    problem = pms.SchedulingProblem(pms.Instance([4, 5], [0, 0]), ["objective"])
    print(problem.evaluate(list(range(problem.n_var)))[0])
"""


def test_a_cache_file_with_a_lost_block_is_compiled_again(tmp_path):
    cache = tmp_path / "cache"
    first = python(EVALUATE, tmp_path, NUMBA_CACHE_DIR=cache)
    assert first.returncode == 0
    for path in cache.rglob("*.nbc"):
        data = path.read_bytes()
        path.write_bytes(data[:512] + bytes(4096) + data[4608:])
    again = python(EVALUATE, tmp_path, NUMBA_CACHE_DIR=cache)
    assert (again.returncode, again.stdout) == (0, first.stdout)


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files")
def test_a_full_disk_does_not_bring_back_the_old_code(tmp_path):
    package, cache = own_copy(tmp_path), tmp_path / "cache"
    assert python(EVALUATE, tmp_path, NUMBA_CACHE_DIR=cache).stdout == "13.0\n"
    source = package / "problems" / "problem.py"
    old = source.read_text(encoding="utf-8")
    new, count = re.subn(r"(?m)^(    (?:out|values)\[0\]) = (.*)$", r"\1 = 1000 + \2", old)  # stands for an upgrade
    assert count == 1
    source.write_text(new, encoding="utf-8")
    nearly_full = "\n    import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))"
    # Under that limit Python itself would leave half a file of bytecode behind.
    cramped = python(nearly_full + EVALUATE, tmp_path, NUMBA_CACHE_DIR=cache, PYTHONDONTWRITEBYTECODE=1)
    assert cramped.stdout == "1013.0\n"
    assert python(EVALUATE, tmp_path, NUMBA_CACHE_DIR=cache).stdout == "1013.0\n"


def test_a_users_cached_operator_survives_a_change_of_the_plans_fields(tmp_path):
    package, cache = own_copy(tmp_path), tmp_path / "cache"
    (tmp_path / "mine.py").write_text(
        "import numba\nfrom pm_scheduling import operators as ops\n\n"
        "@numba.njit(cache=True)\ndef count(plan):\n    return ops.n_jobs(plan)\n"
    )
    code = """
        import mine, pm_scheduling as pms
        problem = pms.SchedulingProblem(pms.Instance([4, 5], [0, 0]))
        print(mine.count(problem.to_plan(list(range(problem.n_var)))))
    """
    assert python(code, tmp_path, NUMBA_CACHE_DIR=cache).stdout == "2\n"
    source = package / "problems" / "state" / "plan.py"
    old = source.read_text(encoding="utf-8")
    assert "_DATA | _STATE)" in old
    source.write_text(old.replace("_DATA | _STATE)", "_STATE | _DATA)"), encoding="utf-8")  # stands for an upgrade
    assert python(code, tmp_path, NUMBA_CACHE_DIR=cache).stdout == "2\n"


# Versions of Python


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are lazy from Python 3.14")
def test_users_code_may_have_annotations_that_only_a_type_checker_knows(tmp_path):
    code = """
        import functools
        import warnings

        import pm_scheduling as pms
        from pm_scheduling import operators as ops

        warnings.filterwarnings("error", "Numba")

        def idle(plan: Unknown, rng, share=0.5):
            return None

        def lateness(job: Unknown, completion):
            return max(completion - job.due, 0)

        def wear(job: Unknown, position, age, *, start: Unknown):
            return job.processing + 0.001 * start

        def rule(instance: Unknown, rng):
            return pms.Schedule(instance, [(None, [1]), *(("PPM", [job]) for job in range(2, 6))])

        class Own(pms.Search):
            def __init__(self, size: Unknown = 2):
                super().__init__()
                self.size = size

            def step(self, plan: Unknown, rng):
                ops.price_swap(plan, 1, 2)

        def make(size: int, other: Unknown = None):
            return Own(size)

        instance = pms.generate(5, seed=1).replace(objective=lateness, duration=wear)
        operators = [idle, ops.compiled(idle), functools.partial(idle, share=0.1)]
        algorithms = {"mine": pms.MSA([operators]), "own": Own(), "rule": rule}
        study = pms.compare(algorithms, [instance], 1, ("n_eval", 100))
        unseen = [pms.generate(5, seed=2)]
        pms.tune(make, {"size": (1, 3)}, [instance], trials=2, termination=("n_eval", 50), test_instances=unseen)
        print(len(study.runs), list(study.failures["error"]))
    """
    done = python(code, tmp_path)
    assert done.stdout == "3 []\n", done.stderr


@pytest.mark.skipif(sys.version_info >= (3, 11), reason="asyncio's TimeoutError is the built-in one from 3.11")
def test_a_scheduler_without_workers_is_explained(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("pm_scheduling.study.running.cluster._PATIENCE", 1)
    cluster = distributed.LocalCluster(n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address=None)
    with cluster, pytest.raises(pms.InputError, match="no workers"):
        pms.compare({"a": pms.MSA()}, [pms.generate(3)], 1, ("n_eval", 10), scheduler=cluster.scheduler_address)


# Matplotlib


def test_our_own_labels_survive_usetex():
    import matplotlib
    from matplotlib.figure import Figure

    study = pms.Study(pd.DataFrame({"algorithm": ["a", "b"], "instance": "x", "objective": np.array([1.0, 2.0])}))
    with matplotlib.rc_context({"text.usetex": True}):
        label = pms.plots.boxes(study, ax=Figure().subplots()).xaxis.label
    assert not (label.get_usetex() and re.search(r"(?<!\\)%", label.get_text()))


def test_unknown_option_lists_only_real_ones():
    with pytest.raises(TypeError) as refusal:
        pms.ALNS(only_after={})
    offered = str(refusal.value).partition("choose from ")[2].split(", ")
    assert not {"self", "options"} & set(offered)
