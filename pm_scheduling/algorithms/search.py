"""What our algorithms share: short steps, the best schedule so far, a fair clock, and resuming."""

import copy
import inspect
import time
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.termination.fmin import MinimumFunctionValueTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.util.display.single import SingleObjectiveOutput

from pm_scheduling.algorithms.result import SearchResult
from pm_scheduling.operators.adapters.budget import STRETCH, criteria, default_seconds, evaluations_left, seconds_left
from pm_scheduling.operators.contract.runner import Runner, statistics_rows
from pm_scheduling.operators.paper.construction import due_order
from pm_scheduling.operators.pricing.meter import allow, is_spent, moves_priced
from pm_scheduling.problems import encoding
from pm_scheduling.problems.compiling import compile_seconds
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.plan import Ints, fork, new_tour
from pm_scheduling.problems.problem import plan_for
from pm_scheduling.problems.schedule import Schedule
from pm_scheduling.problems.timing import load, store, total_tardiness
from pm_scheduling.problems.validation import number, suggestion

_PYMOO_OPTIONS = [name for name in inspect.signature(Algorithm).parameters if name != "kwargs"]
# A target counts as met if only rounding separates it from the objective.
_TARGET_TOLERANCE = 1e-9


class Search(Algorithm):
    """A single-objective search on one plan. A generation is a fixed amount of work, about 10 ms.

    Subclasses make their runners in `_prepare` and work in `_search`. They keep their place in
    attributes, never on the stack, so that they can be pickled between any two steps.
    """

    opt: Any
    pop: Any
    start_time: Any
    compiled: float  # the process's compile time when we last looked

    def __init__(self, initial: Schedule | None, target: float, **options: Any) -> None:
        known = [*_PYMOO_OPTIONS, *inspect.signature(type(self)).parameters]
        for key in options:
            if key not in _PYMOO_OPTIONS:
                raise TypeError(f"{type(self).__name__} has no option {key!r}; {suggestion(key, known)}")
        if not isinstance(initial, Schedule | None):
            raise InputError(f"initial must be a Schedule, not {type(initial).__name__}")
        options.setdefault("output", SingleObjectiveOutput())
        super().__init__(**options)
        self.initial = initial
        self.target = number("target", target, least=0)
        self.paused_at: float | None = None

    def _prepare(self) -> list[Runner]:
        """Set up a run on `self.plan`, which holds a first schedule, and return its runners."""
        raise NotImplementedError

    def _search(self) -> None:
        """Do a little work, such as the rest of one restart, pausing when the meter runs out."""
        raise NotImplementedError

    def setup(self, problem: Any, **options: Any) -> "Search":
        if options.get("termination") is None and self.termination is None:
            options["termination"] = TimeBasedTermination(default_seconds(len(plan_for(problem).jobs) - 1))
        options.setdefault("verbose", self.verbose)
        return super().setup(problem, **options)

    def _setup(self, problem: Any, **options: Any) -> None:
        compiled = compile_seconds()
        self.plan = plan_for(problem)
        if problem.objectives != ("tardiness",):
            raise InputError(f"{type(self).__name__} minimises tardiness alone; use NSGA2 for {problem.objectives}")
        # pymoo's fmin divides by the objective, so we stop on its behalf.
        floors = [c.fmin for c in criteria(self.termination) if isinstance(c, MinimumFunctionValueTermination)]
        self.goal = max([self.target, *floors]) * (1 + _TARGET_TOLERANCE)
        self.best_tour: Ints = new_tour(self.plan)
        if self.initial is None:
            # Something to return if the budget ends before the first construction does.
            encoding.decode(self.plan, due_order(self.plan).astype(np.int64), self.best_tour)
        else:
            tour = encoding.tour_of(problem.instance, self.initial)
            self.best_tour[: len(tour)] = tour
        self.best = load(self.plan, self.best_tour)
        self.trace = [(0.0, 0, self.best)]
        self.billed = 0
        self.runners = self._prepare()
        self._compile()
        self.compile_time = compile_seconds() - compiled

    def _compile(self) -> None:
        for runner in self.runners:
            runner.compile()
        store(self.plan, self.plan.tour)
        total_tardiness(self.plan)
        self._best_x()

    def _offer(self, tardiness: float) -> None:
        """Keep the plan's schedule if it is the best so far."""
        if tardiness < self.best:
            # Replaced, not overwritten: Ctrl-C may come at any moment.
            tour = new_tour(self.plan)
            store(self.plan, tour)
            self.best_tour, self.best = tour, tardiness
            self.trace.append((self._elapsed(), self._evaluations(), tardiness))

    def _elapsed(self) -> float:
        self._stop_clock_for_compiling()
        return time.time() - self.start_time

    def _evaluations(self) -> int:
        return self.evaluator.n_eval + moves_priced(self.plan) - self.billed

    def _stop_clock_for_compiling(self) -> None:
        lost, self.compiled = compile_seconds() - self.compiled, compile_seconds()
        self.start_time += lost
        self.compile_time += lost

    def _best_x(self) -> encoding.Permutations:
        return encoding.permutation_of(self.plan, self.best_tour, self.problem.n_var)

    def best_schedule(self) -> Schedule:
        """The best schedule so far. It may be asked for at any time after `setup`."""
        return encoding.schedule_from(self.problem.instance, encoding.batches_of(self.best_tour))

    def _initialize(self) -> None:
        super()._initialize()
        self.compiled, self.paused_at = compile_seconds(), None

    def _resume(self) -> None:
        """Leave the time spent in a pickle off the clock."""
        if self.paused_at is not None:
            self.start_time = time.time() - self.paused_at
            self.compiled, self.paused_at = compile_seconds(), None

    def _infill(self) -> Population:
        self._resume()
        limit = self._elapsed() + seconds_left(self)
        allow(self.plan, STRETCH, evaluations_left(self))
        while self.best > self.goal and not is_spent(self.plan) and self._elapsed() < limit:
            # Python's own overhead is work too; without it, tiny instances would take long steps.
            self.plan.meter["work"] += STRETCH // 200
            self._search()
        self.evaluator.n_eval, self.billed = self._evaluations(), moves_priced(self.plan)
        return Population.create(Individual(X=self._best_x()))

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._resume()
        if infills is not None:
            self.pop = Population.create(infills) if isinstance(infills, Individual) else infills
            self._accept(self.pop)
        self._stop_clock_for_compiling()
        if self.best <= self.goal:
            self.termination.terminate()

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _accept(self, told: Population) -> None:
        """Take over a better schedule that the user tells us."""
        for x, f in zip(*told.get("X", "F"), strict=True):
            if np.size(f) == 0 or f[0] < self.best:
                plan, tour = fork(self.plan), new_tour(self.plan)
                encoding.decode(plan, encoding.as_permutations(x, self.problem.n_var)[0], tour)
                tardiness = load(plan, tour)
                if tardiness < self.best:
                    self.best_tour, self.best = tour, tardiness
                    self.trace.append((self._elapsed(), self._evaluations(), tardiness))

    def _set_optimum(self) -> None:
        if self.opt is None or self.opt[0].F[0] != self.best:
            self.opt = Population.create(Individual(X=self._best_x(), F=np.array([self.best])))
        if self.pop is None or np.size(self.pop[0].F) == 0:
            self.pop = self.opt

    def result(self) -> SearchResult:
        if self.start_time is None:
            raise InputError("there is no result yet: the algorithm has not taken a step")
        self._resume()
        self._set_optimum()
        return SearchResult(
            super().result(),
            evaluations=self._evaluations(),
            compile_time=self.compile_time,
            trace=list(self.trace),
            operators=statistics_rows(runner.statistics for runner in self.runners),
        )

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        if self.start_time is not None and self.paused_at is None:
            state["paused_at"] = time.time() - self.start_time
        if getattr(self.display, "progress", None) is not None:
            state["display"] = copy.copy(self.display)
            state["display"].progress = None  # a live generator
        return state
