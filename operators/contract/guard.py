"""Running a user's operator on a copy, and taking its result only once that has been checked."""

import math
from numbers import Real

import numpy as np

from pm_scheduling.operators.contract.base import Operator, OperatorError, operator_name
from pm_scheduling.problems.compiling import kernel
from pm_scheduling.problems.errors import InfeasibleError
from pm_scheduling.problems.plan import Ints, Plan, fork, new_tour
from pm_scheduling.problems.schedule import check_each_job_once
from pm_scheduling.problems.timing import load, store
from pm_scheduling.problems.validation import shown

# The guard cannot see how long a call took without making runs unrepeatable, so it assumes this much.
_WORK_PER_CALL = 20_000


@kernel
def _is_whole(plan: Plan) -> bool:
    """Whether the batches line up and hold each job once, so that other kernels may read them."""
    n, n_batches, seen = len(plan.jobs) - 1, plan.status[0].n_batches, plan.tour
    if not 0 <= n_batches <= n:
        return False
    for job in range(n + 1):
        seen[job] = 0
    stop = 0
    for b in range(n_batches):
        batch = plan.batches[b]
        if not stop + 1 == batch.first < batch.stop <= n + n_batches:
            return False
        if b > 0 and not 0 <= batch.kind < len(plan.kinds) - 2:
            return False
        stop = batch.stop
        for s in range(batch.first, stop):
            job = plan.slots[s].job
            if not 1 <= job <= n or seen[job]:
                return False
            seen[job] = 1
    return stop == n + n_batches


@kernel
def _first_overfull(plan: Plan) -> int:
    for b in range(plan.status[0].n_batches):
        if plan.batches[b].load > plan.kinds[plan.batches[b].kind].capacity:
            return b
    return -1


class Guard:
    """Stands between the search's plan and an operator that is not ours."""

    def __init__(self, operator: Operator, plan: Plan) -> None:
        self.operator = operator
        self.copy = fork(plan)
        self.tour: Ints = new_tour(plan)

    def run(self, plan: Plan, rng: np.random.Generator) -> None:
        copy, tour = self.copy, self.tour
        store(plan, tour)
        before = load(copy, tour)
        try:
            claimed = self.operator(copy, rng)
            if not _is_whole(copy):
                self._explain_damage()
        except InfeasibleError as error:
            raise self._fault(f"broke a rule: {error}") from error
        except Exception as error:
            raise self._fault(f"raised {type(error).__name__}: {error}") from error
        store(copy, tour)
        after = load(copy, tour)
        # The check is a full evaluation. Counting it also ends an n_eval budget if nothing is priced.
        plan.meter["priced"] += 1
        plan.meter["work"] += _WORK_PER_CALL
        self._check_fit()
        if claimed is not None:
            self._check_claim(claimed, after - before, max(plan.status["noise"][0], copy.status["noise"][0]))
        load(plan, tour)

    def _explain_damage(self) -> None:
        n = len(self.copy.jobs) - 1
        jobs = self.copy.slots["job"][: n + self.copy.status["n_batches"][0]]
        check_each_job_once(n, jobs[jobs > 0].tolist())
        raise InfeasibleError("the batches are damaged; change a plan only through the helpers")

    def _check_fit(self) -> None:
        b = _first_overfull(self.copy)
        if b >= 0:
            batch = self.copy.batches[b]
            period = self.copy.kinds[batch["kind"]]["period"]
            raise self._fault(f"left batch {b} overfull: it takes {batch['load']:g} of a period of {period:g}")

    def _check_claim(self, claimed: object, change: float, noise: float) -> None:
        if isinstance(claimed, bool) or not isinstance(claimed, Real):
            raise self._fault(f"returned {shown(claimed)}; return the change in tardiness, or None")
        # The claim is a sum over many moves, each rounded by up to `noise`.
        if not math.isclose(claimed, change, rel_tol=1e-9, abs_tol=1e3 * noise):
            raise self._fault(f"returned a wrong delta: {float(claimed):.10g}, but the change is {change:.10g}")

    def _fault(self, what: str) -> OperatorError:
        return OperatorError(f"operator {operator_name(self.operator)!r} {what}")
