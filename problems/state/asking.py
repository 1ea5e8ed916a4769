"""How kernels ask a user's function: by its address if it is compiled, and otherwise through Python."""

from pm_scheduling.problems.jit.compiling import inlined, linked
from pm_scheduling.problems.jit.linking import call_at
from pm_scheduling.problems.jit.native import call_back
from pm_scheduling.problems.model.functions import A_HAIR_LATER, LARGEST_VALUE
from pm_scheduling.problems.state.plan import Plan

DURATION = 0  # its row in `plan.functions`; the costs follow
_WORK_IN_PYTHON = 200


@inlined
def _ask_compiled(plan: Plan, function: int, job: int, position: int, time: float) -> float:
    data = plan.jobs[job]
    address = plan.functions[function].address
    return call_at(address, job, data.processing, data.stated_due, data.stated_weight, data.release, position, time)


@linked
def _ask_again(plan: Plan, function: int, job: int, position: int, time: float) -> float:
    """Return the value of a function that is not compiled, or has given no valid answer. Python may raise an error."""
    if function != DURATION and _ask_compiled(plan, function, job, position, time) < 0:
        value = _ask_compiled(plan, function, job, position, time * A_HAIR_LATER)
        if 0 <= value <= LARGEST_VALUE:
            return value
    question = plan.question
    question.function = function
    question.job = job
    question.position = position
    question.time = time
    call_back(plan, "answer")
    plan.budget.work += _WORK_IN_PYTHON
    return question.answer


@inlined
def ask(plan: Plan, function: int, job: int, position: int, time: float) -> float:
    """Return a function's value. `time` is the age for a duration, and the completion for a cost."""
    value = _ask_compiled(plan, function, job, position, time)
    if 0 <= value <= LARGEST_VALUE:
        return value
    return _ask_again(plan, function, job, position, time)
