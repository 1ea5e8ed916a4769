"""No argument takes the interpreter down, and our kernels leave the rest of the process alone."""

from pathlib import Path

LOAD = "import pm_scheduling as pms\nproblem = pms.SchedulingProblem(pms.generate(8, 1, tardiness_factor=0.6))\n"


def test_no_public_function_crashes_on_any_argument(python):
    done = python("import fuzz; fuzz.main(10)", PYTHONPATH=str(Path(__file__).parents[2]))
    calls, accepted = map(int, done.stdout.split()[-2:])
    assert calls > 5000 and 500 < accepted < calls


def test_objmode_and_compiling_in_another_thread(python):
    code = """
import threading, time, numba
from pymoo.optimize import minimize

@numba.njit
def digits(x):
    with numba.objmode(count="int64"):
        count = len(str(x))
    return count

minimize(problem, pms.MSA(), ("n_gen", 2), seed=1)
compiling, running = threading.Event(), threading.Event()
slow = lambda: None

@numba.extending.overload(slow)
def slow_to_compile():
    compiling.set()
    running.wait(30)
    return lambda: 1

thread = threading.Thread(target=numba.njit(lambda: slow()))
thread.start()
compiling.wait(30)
time.sleep(0.5)
result = minimize(problem, pms.MSA(), ("n_gen", 2), seed=1, callback=lambda _: (running.set(), thread.join()))
print(digits(12345), result.exec_time > 0, result.compile_time < 0.5)
"""
    assert python(LOAD + code).stdout == "5 True True\n"


def test_everything_runs_uncompiled(python):
    code = """
from pymoo.optimize import minimize
ops = pms.operators
annealing = pms.MSA([[ops.Anneal(1), ops.Repack(2), ops.RuinAndRecreate(2)]])
for algorithm in (pms.MSA(), pms.MST(), pms.ILS(), pms.ALNS(), annealing):
    result = minimize(problem, algorithm, ("n_eval", 1500), seed=1)
    assert abs(result.F[0] - result.schedule.objective) < 1e-6
small = pms.SchedulingProblem(pms.generate(3, 1))
result = minimize(small, pms.MSA([[ops.BeamSearch(2, temperature=0.5)]]), ("n_eval", 10**6), seed=1)
assert result.operators.loc["BeamSearch", "calls"] > 0
print(pms.solve_exact(pms.generate(4, 1)).status)
"""
    assert python(LOAD + code, NUMBA_DISABLE_JIT="1").stdout == "optimal\n"


def test_the_cache_heeds_boundscheck_and_survives_damage(python, tmp_path):
    code = """
import pm_scheduling as pms
from pm_scheduling.operators.pricing.randomness import uniform
from pm_scheduling.problems.state.plan import new_plan
uniform(new_plan(pms.generate(2)))
"""

    def compiles(**settings):
        return "Compiling" in python(code, NUMBA_CACHE_DIR=str(tmp_path), **settings).stderr

    assert [compiles(), compiles(), compiles(NUMBA_BOUNDSCHECK="1")] == [True, False, True]
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"")
    assert [compiles(), compiles()] == [True, False]
