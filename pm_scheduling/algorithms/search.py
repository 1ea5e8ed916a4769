"""The base of every algorithm here: short steps, the best schedule so far, a fair clock, and resuming."""

import copy
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.termination.fmin import MinimumFunctionValueTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from pm_scheduling.algorithms import checkpoints, requests
from pm_scheduling.algorithms.result import SearchResult, population_of
from pm_scheduling.algorithms.stepping import Stepper
from pm_scheduling.operators.adapters.budget import (
    compiling_off_the_clock,
    criteria,
    default_seconds,
    on_budget,
    seconds_used,
)
from pm_scheduling.operators.adapters.terminations import own_termination
from pm_scheduling.operators.contract.base import checked_role
from pm_scheduling.operators.contract.descriptions import describe
from pm_scheduling.operators.contract.registry import Registry
from pm_scheduling.operators.contract.statistics import statistics_rows
from pm_scheduling.operators.paper.greedy_construction import GreedyConstruction
from pm_scheduling.operators.pricing.randomness import seed_from_state
from pm_scheduling.operators.toolkit.building import by_due_date
from pm_scheduling.operators.toolkit.snapshots import restore, snapshot
from pm_scheduling.problems.checks.callables import AnyOperator, signature_of
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number, shown, suggestion
from pm_scheduling.problems.encodings.filling import fill
from pm_scheduling.problems.encodings.schedules import schedule_of, tour_of
from pm_scheduling.problems.jit.clock import compile_seconds
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.model.views import with_weights
from pm_scheduling.problems.model.work import check_budget_may_hold, none_found
from pm_scheduling.problems.problem import plan_for
from pm_scheduling.problems.state.fronts import Front, Point
from pm_scheduling.problems.state.incumbent import Incumbent
from pm_scheduling.problems.state.plan import MOVES_IN_PYTHON, Plan, checked_plan, detached, fork, valued_by
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.tours import new_tour

# A target counts as met if only rounding separates it from the objective.
_TARGET_TOLERANCE = 1e-9


class _View:
    """A property that gives way to a subclass's attribute of the same name."""

    def __init__(self, read: Callable[["Search"], Any]) -> None:
        self.read = read

    def __get__(self, search: "Search | None", _: Any) -> Any:
        return self if search is None else self.read(search)


class Search(Algorithm):
    """The base of an algorithm of your own: subclass it and write `step(self, plan, rng)`.

    It brings a first schedule, the best ever seen, the budgets, Ctrl-C, the trace, and pickling between steps. Keep
    your state in attributes. `call` runs an operator and records its statistics, and `descend` lets several take turns.
    `new_plan` gives more plans, `log` records your own variables, and `operators.progress` says how much of the budget
    is used. `MSA`, `MST`, `ILS` and `ALNS` are written in this way.

    If the problem has several `objectives`, it keeps the `front` of all whole schedules that a call or a step ends on.
    The plan that `step` gets still prices the instance's objective, and `new_plan(weights=...)` any weighted sum.

    initial: a schedule to start from. pymoo's `x0=` and `sampling=` do the same.
    target: stop on reaching this objective.

    >>> class Restarts(pms.Search):
    ...     def step(self, plan, rng):
    ...         self.call(ops.GreedyConstruction())
    ...         self.descend([ops.BatchSwap()])
    >>> result = minimize(pms.SchedulingProblem(pms.generate(20, 1)), Restarts(), ("n_eval", 5000), seed=1)
    >>> bool(result.operators.loc["BatchSwap", "gain"] > 0)
    True
    """

    opt: Any
    output: Any
    pop: Any
    start_time: Any
    termination: Any
    n_iter: Any
    paused_at: float | None = None  # the clock's reading, while the run lies in a pickle or is over
    _plan: Plan
    _registry: Registry
    _stepper: Stepper
    _start: dict[str, Any]
    _set_up_by_minimize = False

    best = _View(lambda search: search._plan.incumbent.best)
    trace = _View(lambda search: search._plan.incumbent.trace)
    _front = _View(lambda search: search._plan.incumbent.front)
    front = _View(lambda search: [] if search._front is None else search._front.points)
    plan = _View(lambda search: search._plan)

    def __new__(cls, *_: Any, **__: Any) -> Any:
        search = super().__new__(cls)
        Search.__init__(search)  # so that a subclass need not call it
        return search

    def __init__(self, initial: Schedule | None = None, target: float = 0.0, **options: Any) -> None:
        self._start = requests.take_start(options)
        for key in options.keys() - requests.PYMOO_OPTIONS:
            own = list(signature_of(type(self).__init__).parameters.values())[1:]
            known = [*(p.name for p in own if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)), *requests.PYMOO_OPTIONS]
            raise TypeError(f"{type(self).__name__} has no option {key!r}; {suggestion(key, known)}")
        if not isinstance(initial, Schedule | None):
            raise InputError(f"initial must be a Schedule, not {type(initial).__name__}")
        options.setdefault("output", SingleObjectiveOutput())
        super().__init__(**options)
        self.initial = initial
        self.target = number("target", target, least=0)

    def choose_construction(self) -> AnyOperator:
        """Return the operator that builds the first schedule. It is asked for once, before `start`."""
        return GreedyConstruction()

    def start(self, plan: Plan, rng: np.random.Generator) -> None:
        """Called once, before the first step. The plan holds `initial`, or else the construction's schedule."""

    def step(self, plan: Plan, rng: np.random.Generator) -> None:
        """Change the plan a little. It may end worse than it was, but must end whole and feasible."""
        raise NotImplementedError

    def call(self, operator: AnyOperator, plan: Plan | None = None) -> float:
        """Run an operator with the run's generator, check it, record its statistics, and return the change.

        plan: by default the one that `step` gets. Jobs may be unplaced between calls.
        """
        if self.problem is None:
            raise InputError("call needs a run; use it in `start` or `step`")
        runner = self._registry.runner_of(operator)
        return runner(self._plan if plan is None else checked_plan(plan), self.random_state)

    def register(self, operator: AnyOperator, role: str | None = None) -> AnyOperator:
        """Give an operator a row of statistics of its own, and return what to hand to `call` or `descend` for it.

        role: as for `Operator`, and by default the operator's own. It decides what is checked, and what is undone.
        """
        if self.problem is None:
            raise InputError("register needs a run; use it in `start`")
        return self._registry.register(operator, checked_role(role))

    def descend(self, operators: Sequence[AnyOperator], plan: Plan | None = None, may_pause: bool = False) -> bool:
        """Call the operators in turn until none improves, and return True. If the run's budget ends, return False.

        may_pause: a long descent also returns False now and then, to keep pymoo's generations short. The step should
            then end, and the next one go on with the same descent.
        """
        if self.problem is None:
            raise InputError("descend needs a run; use it in `start` or `step`")
        descent = self._registry.descent_of(operators)
        is_done = descent.advance(self._plan if plan is None else checked_plan(plan), self.random_state, may_pause)
        if may_pause and not is_done:
            self._registry.paused = descent
        return is_done

    def operator_columns(self, operator: AnyOperator) -> dict[str, Any]:
        """Return more columns for the row in `result.operators` of an operator, as `register` has returned it."""
        return {}

    def best_schedule(self) -> Schedule:
        """The best schedule so far. It may be asked for at any time after `setup`."""
        instance = self.problem.instance
        incumbent = self._plan.incumbent
        if incumbent.violation:
            raise none_found(instance, incumbent.violation)
        return schedule_of(instance, incumbent.best_tour)

    def new_plan(self, source: Plan | Schedule | np.ndarray | Point | None = None, *, weights: Any = None) -> Plan:
        """Another plan of this run, as for a population. It counts as one evaluation, and so does all priced on it.

        source: the plan, schedule, snapshot or point of the `front` to copy; by default the plan that `step` gets.
        weights: one for each of the problem's objectives, or a dict by term. The new plan prices that weighted sum.
        """
        if self.problem is None:
            raise InputError("new_plan needs a run; call it in `start` or `step`")
        plan = (
            fork(self._plan) if weights is None else valued_by(self._plan, with_weights(self._plan.instance, weights))
        )
        if self._front is not None:
            self._front.plans[plan] = None
        if isinstance(source, Point):
            source = source.snapshot
        if source is None:
            source = self._plan
        if isinstance(source, Schedule):
            source = np.append(plan.terms["stamp"], tour_of(self.problem.instance, source))
        restore(plan, source if isinstance(source, np.ndarray) else snapshot(source))
        return plan

    def log(self, **values: Any) -> None:
        """Add a row to `result.log` and `study.logs`, with the seconds and evaluations so far."""
        if self.problem is None:
            raise InputError("log needs a run; call it in `start` or `step`")
        row = {"seconds": self._plan.incumbent.elapsed, "evaluations": self._plan.incumbent.evaluations}
        for name, value in values.items():
            if name in (*row, "algorithm", "instance", "seed"):
                raise InputError(f"the log has a column {name!r} of its own; choose another name")
            row[name] = value.item() if isinstance(value, np.generic) else value
            if not isinstance(row[name], int | float | str | None):
                raise InputError(f"log takes numbers and text, but {name} is {shown(value)}")
        self.__dict__.setdefault("_log", []).append(row)

    def setup(self, problem: Any, **options: Any) -> "Search":
        """Bind the algorithm to a problem, as pymoo does. Without a termination it gets the default time limit."""
        requests.check_unused(self)
        self._set_up_by_minimize = requests.minimize_arguments("setup") is not None
        self._start = self._start | requests.take_start(options)
        requests.warn_of_unknown(self, options)
        if options.get("termination") is None:
            n_jobs = len(plan_for(problem).jobs) - 1
            options["termination"] = self.termination or TimeBasedTermination(default_seconds(n_jobs))
        options["termination"] = own_termination(options["termination"])
        options.setdefault("verbose", self.verbose)
        if getattr(problem, "n_obj", 1) > 1 and type(self.output) is SingleObjectiveOutput:
            self.output = MultiObjectiveOutput()
        return super().setup(problem, **options)

    def _setup(self, problem: Any, **options: Any) -> None:
        compiled = compile_seconds()
        blank = plan_for(problem)
        requests.check_problem(self, problem)
        requests.check_methods(self, Search)
        check_budget_may_hold(problem.instance)
        self._begin_from(requests.first_tour(self, blank))
        self.compile_time = compile_seconds() - compiled

    def _begin_from(self, tour: Ints | None) -> None:
        """Make the run's plan, which holds this tour or else the jobs in due-date order."""
        blank = plan_for(self.problem)
        plan = self._plan = detached(blank, Incumbent(blank))
        if self.problem.n_obj > 1:
            plan.incumbent.front = Front(plan)
        self._aim()
        is_cold = tour is None
        if tour is None:
            # Something to return if the budget ends before the first construction does.
            tour = new_tour(plan)
            fill(plan, by_due_date(plan), tour)
        load(plan, tour)
        plan.incumbent.enter(tour, 0.0, self.evaluator.n_eval)
        plan.incumbent.offer_to_front(plan)
        seed_from_state(plan, self.random_state)
        self._registry = plan.incumbent.runners = Registry(plan)
        self._stepper = Stepper(plan, self._registry.register(self.choose_construction(), "construct"), is_cold)

    def _aim(self) -> None:
        # pymoo's fmin divides by the objective, so we stop on its behalf.
        floors = [c.fmin for c in criteria(self.termination) if isinstance(c, MinimumFunctionValueTermination)]
        self._plan.incumbent.goal = max([self.target, *floors]) * (1 + _TARGET_TOLERANCE)
        if self._front is not None:  # the best value of one objective leaves the others open
            self._plan.incumbent.goal = -np.inf

    def run(self) -> SearchResult:
        # `minimize` skips `setup` for an algorithm that has had one, and drops its other arguments.
        arguments = requests.minimize_arguments("run")
        is_fresh = self.__dict__.pop("_set_up_by_minimize", False)
        if arguments is not None and not is_fresh:
            self._resume()
            requests.heed_again(self, arguments)
            self._aim()
        return super().run()

    def _best_x(self) -> Any:
        return self.problem._coding.row_of(self._plan, self._plan.incumbent.best_tour, may_be_longer=True)

    def _initialize(self) -> None:
        super()._initialize()
        self.paused_at = None

    def _resume(self) -> None:
        if self.paused_at is not None:
            self.start_time = time.time() - self.paused_at
            self.paused_at = None

    @contextmanager
    def _timed(self) -> Iterator[None]:
        self._resume()
        compiled = compile_seconds()
        try:
            with compiling_off_the_clock(self):
                yield
        finally:
            self.compile_time += compile_seconds() - compiled

    def _infill(self) -> Population:
        with self._timed(), on_budget(self._plan, self):
            reserved = [vars(self).get(name) for name in requests.RESERVED]
            try:
                self._stepper.run_generation(self)
            finally:
                requests.check_reserved(self, reserved)
            return Population.create(Individual(X=self._best_x()))

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        incumbent = self._plan.incumbent
        with self._timed():
            if infills is not None:
                self.pop = Population.create(infills) if isinstance(infills, Individual) else infills
                self._accept(self.pop)
        if incumbent.has_met_goal:
            self.termination.terminate()

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _accept(self, told: Population) -> None:
        """Take over a better schedule that the user tells us."""
        incumbent = self._plan.incumbent
        coding = self.problem._coding
        for individual in told:
            if np.size(individual.F) != 1 or individual.F[0] != incumbent.best:
                tour = coding.tour_of(incumbent.judge, coding.rows(individual.X)[0])
                if "F" in individual.evaluated:
                    requests.check_value(self, individual.F, incumbent.judge, tour)
                incumbent.enter(tour, seconds_used(self), self.evaluator.n_eval)
                incumbent.offer_to_front(incumbent.judge)

    def _post_advance(self) -> None:
        with self._timed():  # a callback may compile
            super()._post_advance()

    def _set_optimum(self) -> None:
        best = self._plan.incumbent.best
        if self._front is not None and self._front.points:
            if self.opt is None or not np.array_equal(self.opt.get("F"), self._front.values):
                self.opt = population_of(self._front, self.problem, self._plan)
        elif self.opt is None or self.opt[0].F[0] != best:
            self.opt = Population.create(Individual(X=self._best_x(), F=np.array([best])))
            if self.problem.n_ieq_constr:
                self.opt[0].G = np.array([self._plan.incumbent.constraint])
        if self.pop is None or len(self.pop) == 0 or np.size(self.pop[0].F) == 0:
            self.pop = self.opt

    def _operator_rows(self) -> list[dict[str, Any]]:
        runners = self._registry.runners
        rows = statistics_rows(runner.statistics for runner in runners)
        return [row | self.operator_columns(runner) for row, runner in zip(rows, runners, strict=True)]

    def result(self) -> SearchResult:
        """Return pymoo's result, with the schedule, the trace, the log and the operators' statistics."""
        if self.start_time is None:
            raise InputError("there is no result yet: the algorithm has not taken a step")
        self._resume()
        if self._plan.incumbent.violation and not (self._front and self._front.points):
            self.best_schedule()  # says so
        self._set_optimum()
        result = SearchResult(
            super().result(),
            tour=self._plan.incumbent.best_tour,
            front=[] if self._front is None else list(self._front.points),
            evaluations=self.evaluator.n_eval,
            compile_time=self.compile_time,
            trace=list(self._plan.incumbent.trace),
            operators=self._operator_rows(),
            log=list(vars(self).get("_log", ())),
            moves_in_python=self._plan.counters[MOVES_IN_PYTHON],
        )
        if not self.has_next():
            self.paused_at = result.exec_time
        return result

    def __repr__(self) -> str:
        names = [name for name in signature_of(type(self).__init__).parameters if name in vars(self)]
        shown = (name for name in names if name not in ("initial", "target") or vars(self)[name] not in (None, 0))
        return f"{type(self).__name__}({', '.join(f'{name}={describe(vars(self)[name])}' for name in shown)})"

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        if "_registry" in state:
            state["_checkpoint"] = checkpoints.checkpoint_of(self)
        if self.start_time is not None and self.paused_at is None:
            state["paused_at"] = time.time() - self.start_time
        if getattr(self.display, "progress", None) is not None:
            state["display"] = copy.copy(self.display)
            state["display"].progress = None  # a live generator
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        checkpoints.resume(self, state)
