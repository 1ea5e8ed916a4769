"""The exact method: a heuristic for the schedule, and whichever proof suits the instance."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
from pymoo.core.termination import NoTermination
from pymoo.optimize import minimize
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_time import TimeBasedTermination

from pm_scheduling.algorithms.hybrid import HybridAnnealing
from pm_scheduling.exact.enumerated.columns import suits_pool
from pm_scheduling.exact.enumerated.tree import BranchAndPrice
from pm_scheduling.exact.generated.tree import LongBatches
from pm_scheduling.exact.mip.bins import pack_bins
from pm_scheduling.exact.proof import Proof, Stop, checked_start
from pm_scheduling.exact.simple_bounds import simple_bound
from pm_scheduling.exact.subsets import MOST_JOBS, search_subsets
from pm_scheduling.operators.adapters.budget import default_seconds
from pm_scheduling.problems.checks.errors import InfeasibleError, NoScheduleFound
from pm_scheduling.problems.jit.clock import search_clock
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.properties import PAPER_MODEL, has_properties
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.model.solution import Solution
from pm_scheduling.problems.model.work import what_must_hold
from pm_scheduling.problems.problem import SchedulingProblem
from pm_scheduling.problems.state.plan import new_plan

# Up to here the dynamic programme is quicker than setting up a linear programme.
_FEW_JOBS = 12
_BRIEF = (20, 500)  # evaluations over n³ before that programme, with the paper's rules and with others


def solve_exact(
    instance: Instance,
    *,
    time_limit: float | None = None,
    memory_limit: float = 4.0,
    initial: Schedule | None = None,
    seed: int = 0,
    callback: Callable[[Solution], None] | None = None,
) -> Solution:
    """Prove a schedule optimal, or stop with the best schedule and a valid bound.

    time_limit: seconds of search. Without one it runs until it has a proof or sees that it cannot get one.
    memory_limit: gigabytes that the search's tables may take.
    callback: receives the result so far, at most ten times a second.

    Ctrl-C ends the search and returns what is known. It raises `InfeasibleError` if it proves that no schedule keeps
    the maintenance budget. Beyond the paper's model it proves only small instances, and others get a weak bound.

    initial: a schedule to beat.
    seed: of the heuristic that finds better schedules on the way.

    >>> found = pms.solve_exact(pms.load_instance("paper_008"))
    >>> found.status, found.gap
    ('optimal', 0.0)
    """
    search = _Search(instance, time_limit, memory_limit, initial, seed, callback)
    try:
        stopped = search.prove(root_only=False)
        if stopped != "time":
            search.use_up_time()
    except KeyboardInterrupt:
        stopped = "interrupt"
        search.offer(search.heuristic)
    return search.result(stopped)


def lower_bound(instance: Instance, *, time_limit: float | None = 60.0, memory_limit: float = 4.0) -> float:
    """A value that no schedule can beat.

    Where the batches can be listed, it is the exact method's bound before it branches. Otherwise it is the best bound
    that the time allows.

    instance, time_limit, memory_limit: as for `solve_exact`.
    """
    search = _Search(instance, time_limit, memory_limit, None, 0, None)
    search.prove(root_only=True)
    return search.proof.bound if search.proof.value == math.inf and not search.proof.done else search.result(None).bound


class _Search:
    def __init__(
        self,
        instance: Instance,
        time_limit: float | None,
        memory_limit: float,
        initial: Schedule | None,
        seed: int,
        callback: Callable[[Solution], None] | None,
    ) -> None:
        self.heuristic = HybridAnnealing(initial=checked_start(instance, initial))
        self.heuristic.setup(SchedulingProblem(instance), termination=NoTermination(), seed=seed)
        _load_libraries()
        self.proof = Proof(instance, time_limit, memory_limit, callback)
        self.offer(self.heuristic)
        self.heuristic_seconds = 0.0
        self.obstacle = "size"

    def offer(self, heuristic: HybridAnnealing) -> None:
        with suppress(NoScheduleFound):
            self.proof.offer(heuristic.best_schedule())

    def result(self, stopped: str | None) -> Solution:
        proof = self.proof
        if proof.value == math.inf and proof.done:
            raise InfeasibleError(f"no schedule {what_must_hold(proof.instance)}")
        if proof.value == math.inf:
            self.heuristic.best_schedule()  # says that it found none
        return proof.result(stopped)

    def prove(self, root_only: bool) -> str | None:
        """Returns why there is no proof, if there is none."""
        proof = self.proof
        n = self.proof.instance.n_jobs
        try:
            proof.raise_bound(simple_bound(proof.instance))
            if n <= _FEW_JOBS:  # a whole generation would take longer than the proof
                self.search_briefly()
            else:
                self.improve(steps=1 + n * n // 100, seconds=min(proof.time_limit / 4, 15))
            if proof.done:
                return None
            is_paper = has_properties(proof.instance, PAPER_MODEL)  # the next three methods cover nothing else
            if is_paper:
                pack_bins(proof)
            if proof.done:
                return None
            if is_paper and n > _FEW_JOBS and suits_pool(new_plan(proof.instance, by_job=True)):
                with self._unless_too_large():
                    BranchAndPrice(proof).run(self.keep_improving, root_only)
                    return None
            if n > _FEW_JOBS:
                self.improve(seconds=min(proof.seconds_left / 10, default_seconds(n)))
            if is_paper and n > _FEW_JOBS:
                with self._unless_too_large():
                    # Up to here the dynamic programme often ends in a proof, so it must get its turn.
                    share = proof.seconds_left * (0.3 if n <= 2 * _FEW_JOBS else 0.9)
                    LongBatches(proof, self.keep_improving).run(min(share, 10 * default_seconds(n)))
            if proof.done:
                return None
            if n > MOST_JOBS or (root_only and n > 2 * _FEW_JOBS):
                return self.obstacle
            if n > 2 * _FEW_JOBS:  # a proof is unlikely, so the schedule gets its share first
                self.improve(seconds=min(proof.seconds_left / 2, default_seconds(n)))
            search_subsets(proof)
        except Stop as stop:
            return str(stop)
        return None

    def search_briefly(self) -> None:
        """Run a heuristic of its own for a number of evaluations that suits a few jobs, or a quarter of the time."""
        instance = self.proof.instance
        evaluations = MaximumFunctionCallTermination(1 + _BRIEF[bool(instance.extensions)] * instance.n_jobs**3)
        budget = TerminationCollection(evaluations)
        if math.isfinite(self.proof.time_limit):
            budget = TerminationCollection(evaluations, TimeBasedTermination(float(self.proof.time_limit / 4)))
        with suppress(NoScheduleFound):
            found = minimize(self.heuristic.problem, HybridAnnealing(), budget, seed=self.heuristic.seed)
            self.proof.offer(found.schedule)

    @contextmanager
    def _unless_too_large(self) -> Iterator[None]:
        """Then the next method gets its turn."""
        try:
            yield
        except Stop as stop:
            if str(stop) == "time":
                raise
            self.obstacle = str(stop)

    def improve(self, steps: float = math.inf, seconds: float = math.inf) -> None:
        started = search_clock()
        known = self.heuristic.best
        while steps > 0 and self.heuristic.has_next() and search_clock() - started < seconds and not self.proof.done:
            self.heuristic.next()
            steps -= 1
            if self.heuristic.best < known:
                known = self.heuristic.best
                self.offer(self.heuristic)
            self.proof.check_time()
        self.heuristic_seconds += search_clock() - started

    def keep_improving(self) -> None:
        """A better schedule prunes the tree, so a tenth of the time goes on looking for one."""
        owed = self.proof.elapsed / 10 - self.heuristic_seconds
        if owed > 0:
            self.improve(seconds=owed)

    def use_up_time(self) -> None:
        limited = np.isfinite(self.proof.time_limit)
        try:
            self.improve(seconds=math.inf if limited else default_seconds(self.proof.instance.n_jobs))
        except Stop:
            return


@cache
def _load_libraries() -> None:
    """Off the clock, like compilation."""
    import scipy.optimize  # noqa: F401
