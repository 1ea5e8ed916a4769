"""What is left of an algorithm's budget. pymoo looks only between steps, and we must look inside them."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_time import TimeBasedTermination

from pm_scheduling.operators.adapters.terminations import ProcessorTime, StepLimit
from pm_scheduling.problems.jit.clock import compile_seconds, processor_clock, search_clock
from pm_scheduling.problems.model.counting import counting_for
from pm_scheduling.problems.state.incumbent import Effort
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NO_LIMIT


def default_seconds(n_jobs: int) -> float:
    """The paper's budget, capped at a minute."""
    return min(0.2 * max(n_jobs, 1), 60.0)


def criteria(termination: Termination) -> Iterator[Termination]:
    """The criteria that each end a run by themselves."""
    if isinstance(termination, TerminationCollection):
        parts = termination.terminations
    elif isinstance(termination, TerminateIfAny | DefaultTermination):
        parts = termination.criteria
    else:
        yield termination
        return
    for part in parts:
        yield from criteria(part)


def limits_of(termination: Termination | None) -> Effort:
    """Return the seconds and the evaluations at which a termination ends a run. Either may be infinite."""
    seconds = math.inf
    evaluations = math.inf
    for criterion in criteria(termination):
        if isinstance(criterion, TimeBasedTermination):
            seconds = min(seconds, criterion.max_time)
        if isinstance(criterion, MaximumFunctionCallTermination) and criterion.n_max_evals is not None:
            evaluations = min(evaluations, criterion.n_max_evals)
    return Effort(seconds, evaluations)


def _limits_on(algorithm: Any) -> Effort:
    """A study leaves its budget with the problem too, since RVEA replaces the termination that it is given."""
    own = limits_of(algorithm.termination)
    imposed = limits_of(getattr(algorithm.problem, "_study_budget", None))
    return Effort(min(own.seconds, imposed.seconds), min(own.evaluations, imposed.evaluations))


def processor_limit(algorithm: Any) -> ProcessorTime | None:
    """Return an algorithm's budget of processor time, if it has one. All its seconds are then of that kind."""
    for termination in (getattr(algorithm.problem, "_study_budget", None), algorithm.termination):
        for criterion in criteria(termination):
            if isinstance(criterion, ProcessorTime):
                return criterion
    return None


def step_limit(termination: Termination) -> float:
    """Return the number of steps at which a termination ends a run. It may be infinite."""
    return min((part.n_max_steps for part in criteria(termination) if isinstance(part, StepLimit)), default=math.inf)


def seconds_used(algorithm: Any) -> float:
    """Return how long an algorithm has run, by the clock of its budget."""
    limit = processor_limit(algorithm)
    if limit is not None:
        return limit.used()
    return time.time() - (algorithm.start_time or time.time())


def seconds_left(algorithm: Any) -> float:
    return _limits_on(algorithm).seconds - seconds_used(algorithm)


def evaluations_left(algorithm: Any) -> int:
    return math.ceil(min(_limits_on(algorithm).evaluations, NO_LIMIT // 2)) - algorithm.evaluator.n_eval


@contextmanager
def compiling_off_the_clock(algorithm: Any) -> Iterator[None]:
    compiled = compile_seconds()
    started = algorithm.start_time
    try:
        yield
    finally:
        # Set, not added to, so that such blocks may nest.
        algorithm.start_time = started + (compile_seconds() - compiled)


@contextmanager
def on_budget(plan: Plan, algorithm: Any) -> Iterator[None]:
    """Hand what is left of an algorithm's budget to a plan's kernels, and bill their moves to its `n_eval`."""
    evaluator = algorithm.evaluator
    used = Effort(seconds_used(algorithm), evaluator.n_eval)
    left = Effort(seconds_left(algorithm), evaluations_left(algorithm))
    plan.incumbent.clock = search_clock if processor_limit(algorithm) is None else processor_clock
    plan.incumbent.attach(plan, used, left, min(algorithm.termination.perc, 1.0))
    billed = plan.incumbent.evaluations
    try:
        with compiling_off_the_clock(algorithm), counting_for(plan):
            yield
    finally:
        evaluator.n_eval += plan.incumbent.evaluations - billed


def running_algorithm(problem: Any, told: Any) -> Any:
    """The algorithm that is calling an operator, or None.

    pymoo says so only sometimes: never in MOEA/D, nor to a repair that is attached to another operator.
    """
    frame: Any = sys._getframe(1)
    while told is None and frame is not None:
        caller = frame.f_locals.get("self") if frame.f_code.co_varnames[:1] == ("self",) else None
        if isinstance(caller, Algorithm) and caller.problem is problem:
            told = caller
        frame = frame.f_back
    return told if getattr(told, "start_time", None) is not None else None
