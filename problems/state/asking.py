"""How kernels ask a user's function: by its address if it is compiled, and otherwise through Python."""

from pm_scheduling.problems.jit.compiling import inlined, linked
from pm_scheduling.problems.jit.linking import call_at
from pm_scheduling.problems.jit.native import call_back
from pm_scheduling.problems.jit.records import writer_of
from pm_scheduling.problems.model.functions import A_HAIR_LATER, LARGEST_VALUE, Question
from pm_scheduling.problems.state.plan import Plan

DURATION = 0  # its row in `plan.functions`; the costs follow
_WORK_IN_PYTHON = 200
_put_question = writer_of(Question)


@inlined
def _ask_compiled(plan: Plan, function: int, question: Question, time: float) -> float:
    data = plan.jobs[question.job]
    processing = plan.times[plan.machines[question.machine].row, question.job].processing
    job = (question.job, processing, data.stated_due, data.stated_weight, data.release)
    extras = (question.start, question.done, question.machine)
    return call_at(plan.functions[function].address, job, question.position, time, extras)


@linked
def _ask_again(plan: Plan, function: int, question: Question) -> float:
    """Return the value of a function that is not compiled, or has given no valid answer. Python may raise an error."""
    if function != DURATION and _ask_compiled(plan, function, question, question.time) < 0:
        value = _ask_compiled(plan, function, question, question.time * A_HAIR_LATER)
        if 0 <= value <= LARGEST_VALUE:
            return value
    _put_question(plan.question, question)
    plan.question.function = function
    call_back(plan, "answer")
    plan.budget.work += _WORK_IN_PYTHON
    return plan.question.answer


@inlined
def ask(plan: Plan, function: int, question: Question) -> float:
    """Return the value of one of the user's functions."""
    value = _ask_compiled(plan, function, question, question.time)
    if 0 <= value <= LARGEST_VALUE:
        return value
    return _ask_again(plan, function, question)
