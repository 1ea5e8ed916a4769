"""`@ops.compiled`: no stale code, a cache on disk, and errors in plain words."""

import pickle
import re
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

PROBLEM = pms.SchedulingProblem(pms.generate(8, 1, tardiness_factor=0.6))
FACTOR = 2
TABLE = np.arange(3.0)


def plain_part():
    return TABLE[1]


@numba.njit
def numbas_part():
    return FACTOR


@ops.compiled
def our_part(value=1):
    return value * FACTOR


@ops.compiled
def total():
    return plain_part() + 10 * numbas_part() + 100 * our_part()


def test_it_follows_a_change_of_a_global_by_any_route(monkeypatch):
    monkeypatch.setattr(sys.modules[__name__], "TABLE", np.arange(3.0))
    assert total() == 221
    monkeypatch.setattr(sys.modules[__name__], "FACTOR", 3)
    assert total() == 331 and our_part(value=2) == 6
    TABLE[1] = 5
    assert total() == 335


def test_it_is_pickled_with_its_attributes():
    def with_count(count):
        return ops.compiled(lambda: count)

    own = with_count(4)
    own.role = "destroy"
    twin = pickle.loads(pickle.dumps(own))
    assert (twin(), twin.role) == (4, "destroy") and pickle.loads(pickle.dumps(total)) is total


def test_the_code_is_kept_on_disk_even_without_a_file(python):
    code = f"""
import numba, numpy as np, pm_scheduling as pms
from pm_scheduling import operators as ops

@ops.compiled
def size(plan, rng):
    return ops.n_jobs(plan) + {np.random.default_rng().integers(10**12)} * 0.0 + EXTRA

plan = pms.SchedulingProblem(pms.generate(4, 1)).to_plan(np.arange(10))
with numba.core.event.install_recorder("numba:compile") as recorder:
    print(size(plan, np.random.default_rng()), any("size" in str(e.data["dispatcher"]) for _, e in recorder.buffer))
"""
    outputs = [python(f"EXTRA = {extra}\n{code}").stdout.split() for extra in (1, 1, 2)]
    assert outputs == [["5.0", "True"], ["5.0", "False"], ["6.0", "True"]]


def lists(plan, rng):
    ops.set_batches(plan, ops.get_batches(plan))


def instance(plan, rng):
    return plan.instance.n_jobs


def two_types(plan, rng):
    best = 0
    if rng.random() < 0.5:
        best = (1, 2)
    return best


def choice(plan, rng):
    return rng.choice(4)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lists, "[gs]et_batches runs only in plain Python.*\n.*ops.set_batches"),
        (instance, "cannot read plan.instance.*\n.*return plan.instance"),
        (two_types, "the variable best holds values of different types"),
        (choice, "generator has no method choice"),
    ],
)
def test_what_cannot_be_compiled_is_said_in_a_few_plain_lines(function, words):
    with pytest.raises(pms.OperatorError, match=f"cannot compile '{function.__name__}': .*{words}") as caught:
        minimize(PROBLEM, pms.MSA([[ops.compiled(function)]]), ("n_eval", 500))
    assert len(str(caught.value).splitlines()) <= 3


def test_only_functions_are_compiled():
    with pytest.raises(pms.InputError, match="takes a function"):
        ops.compiled(ops.OrOpt())


def test_every_example_operator_of_the_manual_is_compiled():
    root = Path(__file__).parents[3]
    pages = [path.read_text(encoding="utf-8") for path in (root / "README.md", *root.glob("docs/*.md"))]
    decorators = [found for page in pages for found in re.findall(r"(.*)\ndef \w+\(plan\b", page)]
    assert len(decorators) > 3 and set(decorators) == {"@ops.compiled"}  # and `test_manual` runs them


SIZE = 2


def test_a_run_warns_of_a_global_that_numba_has_frozen(monkeypatch):
    @numba.njit
    def kick(plan, rng):
        ops.apply_swap(plan, SIZE, SIZE)

    minimize(PROBLEM, pms.ILS(kick), ("n_eval", 2000), seed=0)
    monkeypatch.setattr(sys.modules[__name__], "SIZE", 3)
    for operator in (kick, lambda plan, rng: kick(plan, rng)):
        with pytest.warns(UserWarning, match="compiled 'kick' before a global that it reads changed"):
            minimize(PROBLEM, pms.ILS(operator), ("n_eval", 2000), seed=0)
