"""Users' cost and duration functions: compiled or not, changed, failing, and saved."""

import math
import pickle
import warnings
from fractions import Fraction

import numpy as np
import oracle
import pytest
from cases import squared, wear
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

INSTANCE = pms.generate(8, 1, tardiness_factor=0.4)
RATE, TABLE = 1.0, np.ones(9)


def solved(instance, algorithm=None):
    result = minimize(pms.SchedulingProblem(instance), algorithm or pms.HybridAnnealing(), ("n_eval", 300_000), seed=1)
    assert result.F[0] == pytest.approx(result.schedule.objective)
    return result.F[0]


def lateness_of(job, completion):
    return max(completion - job.due, 0)


def tardiness(job, completion):
    return RATE * TABLE[job.number] * lateness_of(job, completion)


def test_a_changed_constant_takes_effect_even_in_a_problem_that_exists(monkeypatch):
    instance, optimum = INSTANCE.replace(objective=tardiness), pms.solve_exact(INSTANCE).objective
    problem, fingerprint = pms.SchedulingProblem(instance), instance.fingerprint
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # it and its helper compile
        assert solved(instance) == pytest.approx(optimum)
    x = np.arange(problem.n_var)
    before = problem.evaluate(x)[0]
    monkeypatch.setitem(globals(), "RATE", 2.0)
    assert problem.evaluate(x)[0] == pytest.approx(2 * before) and instance.fingerprint != fingerprint
    monkeypatch.setitem(globals(), "TABLE", 3 * TABLE)
    assert solved(instance) == pytest.approx(6 * optimum)


def test_a_function_that_cannot_be_compiled_works_with_one_warning():
    def exactly(job, completion):
        return float(Fraction(max(completion - job.due, 0)))

    instance = INSTANCE.replace(objective=exactly)
    with pytest.warns(UserWarning, match=r"cannot compile 'exactly'.*Fraction") as raised:
        for _ in range(2):
            result = minimize(pms.SchedulingProblem(instance), pms.MSA(), ("n_eval", 3000), seed=1)
    assert len(raised) == 1 and result.F[0] == pytest.approx(result.schedule.tardiness)


def divides(job, completion):
    return 1 / (job.number - 5 or completion < 150) ** 2


def is_nan(job, completion):
    return math.nan if job.number == 5 and completion > 150 else completion


def is_negative(job, completion):
    return -1.0 if job.number == 5 and completion > 150 else completion


def looks_too_far(job, completion):
    return TABLE[9 * (job.number == 5 and completion > 150)] * completion


@pytest.mark.parametrize("algorithm", [pms.HybridAnnealing, pms.MST, pms.ALNS])
@pytest.mark.parametrize(
    ("cost", "fault"),
    [(divides, "ZeroDivision"), (is_nan, "NaN"), (is_negative, "-1.0"), (looks_too_far, "IndexError")],
)
def test_a_bad_cost_names_itself_and_the_job(algorithm, cost, fault):
    with pytest.raises(pms.InputError, match=f"{cost.__name__}.*job 5.*{fault}"):
        solved(INSTANCE.replace(objective=cost), algorithm())


def test_a_bad_duration_or_signature_is_named():
    def shrinks(job, position, age):
        return job.processing - 100 * position

    with pytest.raises(pms.InputError, match=r"duration function 'shrinks', for job .* position 1"):
        solved(INSTANCE.replace(duration=shrinks))
    with pytest.raises(pms.InputError, match=r"job, completion.*'wear'"):
        INSTANCE.replace(objective=wear)
    with pytest.raises(pms.InputError, match="job 1 needs"):
        INSTANCE.replace(duration=lambda job, position, age: 100.0)


def test_a_file_names_its_functions_and_holds_no_code(tmp_path):
    instance = INSTANCE.replace(objective={squared: 2, "makespan": 1}, duration=wear)
    pms.write_instance(instance, path := tmp_path / "own.json")
    assert "completion" not in path.read_text()
    with pytest.raises(pms.InputError, match="needs the functions 'squared', 'wear'"):
        pms.read_instance(path)
    assert pms.read_instance(path, functions=[wear, squared]) == instance == pickle.loads(pickle.dumps(instance))
    assert pms.read_instance(path, functions={"wear": wear}, objective="tardiness").duration is wear


def test_functions_and_the_new_terms_can_be_objectives_of_a_front():
    terms = ("late_jobs", "max_tardiness", "setup_time", squared)
    problem = pms.SchedulingProblem(INSTANCE, objectives=terms)
    x = np.random.default_rng(0).permutation(problem.n_var)
    batches = problem.decode(x).batches
    assert problem.evaluate(x) == pytest.approx([oracle.value(INSTANCE.replace(objective=t), batches) for t in terms])


def test_an_operator_that_does_not_support_a_rule_is_skipped():
    instance = INSTANCE.replace(flexible=True)
    assert ops.BeamSearch().supports(INSTANCE) and not ops.BeamSearch().supports(instance)
    result = minimize(
        pms.SchedulingProblem(instance), pms.MSA([[ops.BeamSearch(), ops.OrOpt()]]), ("n_eval", 500), seed=1
    )
    assert result.operators["calls"]["BeamSearch"] == 0 < result.operators["calls"]["OrOpt"]
