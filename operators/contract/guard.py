"""Running a user's operator on a copy, and taking its result only once that has been checked."""

import math
from numbers import Real
from typing import Any

import numpy as np

from pm_scheduling.operators.contract.base import Operator, OperatorError, operator_name
from pm_scheduling.operators.contract.builtin import describe_unplaced
from pm_scheduling.problems.checks.errors import FunctionError, InfeasibleError
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.model.schedule import check_each_job_once
from pm_scheduling.problems.state.plan import Ints, Plan, fork, new_tour
from pm_scheduling.problems.state.soundness import first_overfull, is_sound, overspent
from pm_scheduling.problems.state.timing import load, store

# The guard cannot see how long a call took without making runs unrepeatable, so it assumes this much.
WORK_PER_CALL = 20_000


class Breach(Exception):
    """What a user's code did wrong, without its name."""


class blaming:
    """Turns whatever goes wrong inside into an OperatorError that names the culprit."""

    def __init__(self, culprit: str) -> None:
        self.culprit = culprit

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: Any, error: BaseException | None, _: Any) -> None:
        if isinstance(error, Breach):
            raise OperatorError(f"{self.culprit} {error}") from None
        if isinstance(error, FunctionError):
            return
        if isinstance(error, InfeasibleError):
            raise OperatorError(f"{self.culprit} broke a rule: {error}") from error
        if isinstance(error, Exception):
            raise OperatorError(f"{self.culprit} raised {kind.__name__}: {error}") from error


def check_sound(plan: Plan) -> None:
    if not is_sound(plan):
        n = len(plan.jobs) - 1
        jobs = plan.slots["job"][: n + plan.status["n_batches"][0]]
        check_each_job_once(n, jobs[jobs > 0].tolist())
        raise InfeasibleError("the batches are damaged; change a plan only through the helpers")


def check_whole(plan: Plan) -> None:
    check_sound(plan)
    if plan.status["unplaced"][0]:
        raise Breach(f"returned while {describe_unplaced(plan)}; put it back, as with insert_best")
    _check_fit(plan)


def keeps_budget(plan: Plan, overspent_before: float) -> bool:
    """False if `insert_best` had to spend more. It is a breach if the user's code chose to."""
    was_forced, plan.status["forced"] = plan.status["forced"][0], False
    if overspent(plan) <= overspent_before * (1 + 1e-9):
        return True
    if not was_forced:
        budget, spending = plan.terms["stated_budget"][0], plan.status["spending"][0]
        raise Breach(f"left the maintenance over its budget: it costs {spending:g} of {budget:g}")
    return False


def _check_fit(plan: Plan) -> None:
    if (b := first_overfull(plan)) >= 0:
        load, period = plan.batches[b]["load"], plan.types[plan.batches[b]["type"]]["period"]
        raise Breach(f"left batch {b} overfull: it takes {load:g} of a period of {period:g}")


class Guard:
    """Stands between the search's plan and an operator that is not ours."""

    def __init__(self, operator: Operator, plan: Plan, builds: bool = False) -> None:
        """One that `builds` a start may go over the maintenance budget, as ours may."""
        self.operator, self.builds = operator, builds
        self.copy = fork(plan)
        self.tour: Ints = new_tour(plan)

    def run(self, plan: Plan, rng: np.random.Generator) -> None:
        copy, tour = self.copy, self.tour
        store(plan, tour)
        before, excess = load(copy, tour), overspent(plan)
        with blaming(f"operator {operator_name(self.operator)!r}"):
            claimed = self.operator(copy, rng)
            check_whole(copy)
            store(copy, tour)
            after = load(copy, tour)
            # The check is a full evaluation. Counting it also ends an n_eval budget if nothing is priced.
            plan.budget["priced"] += 1
            plan.budget["work"] += WORK_PER_CALL
            _check_fit(copy)
            if claimed is not None:
                check_claim(claimed, after - before, max(plan.status["noise"][0], copy.status["noise"][0]))
            if not keeps_budget(copy, np.inf if self.builds else excess):
                return
        load(plan, tour)


def check_claim(claimed: object, change: float, noise: float) -> None:
    if isinstance(claimed, bool) or not isinstance(claimed, Real):
        raise Breach(f"returned {shown(claimed)}; return the change in the objective, or None")
    # The claim is a sum over many moves, each rounded by up to `noise`.
    if not math.isclose(claimed, change, rel_tol=1e-9, abs_tol=1e3 * noise):
        raise Breach(f"returned a wrong delta: {float(claimed):.10g}, but the change is {change:.10g}")
