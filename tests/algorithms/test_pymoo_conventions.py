"""Our algorithms keep pymoo's conventions, or say why they cannot."""

import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

BUDGETED = pms.generate(10, 1, ppm_cost=10, ipm_cost=7).replace(maintenance_budget=1000)


def test_a_results_constraint_value_is_that_of_its_x():
    problem = pms.SchedulingProblem(BUDGETED)
    result = minimize(problem, pms.ILS(), ("n_eval", 1000), seed=1)
    assert result.G[0] == pytest.approx(result.schedule.maintenance_cost - 1000)
    assert result.G[0] == pytest.approx(problem.evaluate(result.X)[1][0])


def test_pymoos_penalty_wrapper_is_refused():
    with pytest.raises(pms.InputError, match="keeps the maintenance budget itself"):
        minimize(ConstraintsAsPenalty(pms.SchedulingProblem(BUDGETED), 100.0), pms.MSA(), ("n_eval", 500), seed=1)


def test_decoding_the_none_of_an_infeasible_run_says_why():
    with pytest.raises(pms.InputError, match="nothing within the maintenance budget"):
        pms.SchedulingProblem(BUDGETED).decode(None)


@pytest.mark.parametrize("name", ["result", "callback", "termination"])
def test_a_clash_with_pymoos_attributes_is_named(name):

    class Mine(pms.Search):
        def start(self, plan, rng):
            setattr(self, name, [])

        def step(self, plan, rng):
            ops.BatchSwap()(plan, rng)

    with pytest.raises((pms.InputError, pms.OperatorError), match=name):
        minimize(pms.SchedulingProblem(pms.generate(15, 1)), Mine(), ("n_eval", 2000), seed=1)
