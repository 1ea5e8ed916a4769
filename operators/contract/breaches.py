"""What can be wrong with a plan that an operator or a step hands back, and who is blamed for it."""

import math
from numbers import Real

from pm_scheduling.operators.contract.base import OperatorError, describe_unplaced
from pm_scheduling.problems.checks.errors import FunctionError, InfeasibleError, NoScheduleFound
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.model.schedule import check_each_job_once
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.soundness import first_overfull, is_sound

_SUMMED_NOISE = 1e3  # a claimed change is a sum over many moves, each rounded by up to the plan's noise


class Breach(Exception):
    """What a user's code did wrong, without its name."""


def blamed(culprit: str, error: Exception) -> Exception:
    """Return an error that names the culprit, unless this one already names what is at fault."""
    if isinstance(error, OperatorError | FunctionError | NoScheduleFound):
        return error
    if isinstance(error, Breach):
        named = OperatorError(f"{culprit} {error}")
        named.__suppress_context__ = True
        return named
    if isinstance(error, InfeasibleError):
        named = OperatorError(f"{culprit} broke a rule: {error}")
    else:
        named = OperatorError(f"{culprit} raised {type(error).__name__}: {error}")
    named.__cause__ = error
    return named


def check_sound(plan: Plan) -> None:
    """Raise an error if the plan has been changed other than through the helpers."""
    if not is_sound(plan):
        batches = plan.batches[: plan.status["n_batches"]]
        jobs = [job for batch in batches for job in plan.slots["job"][batch["first"] : batch["stop"]].tolist()]
        check_each_job_once(len(plan.jobs) - 1, [job for job in jobs if job > 0])
        raise InfeasibleError("the batches are damaged; change a plan only through the helpers")


def check_whole(plan: Plan) -> None:
    """Raise an error unless the plan holds every job, and fits its periods."""
    check_sound(plan)
    if plan.status["unplaced"]:
        raise Breach(f"returned while {describe_unplaced(plan)}; put it back, as with insert_best")
    if plan.status["overfull"] and plan.terms["jobs_fit_alone"]:
        raise _overfull_breach(plan)


def _overfull_breach(plan: Plan) -> Breach:
    b = first_overfull(plan)
    batch = plan.batches[b]
    jobs = plan.slots["job"][batch["first"] : batch["stop"]]
    for job in jobs[plan.times["processing"][batch["row"], jobs] >= plan.terms["barred"]]:
        return Breach(f"left job {job} on {plan.instance.machine_label(batch['machine'])}, where it cannot run")
    period = plan.types[batch["row"], batch["type"]]["period"]
    return Breach(f"left batch {b} overfull: it takes {batch['load']:g} of a period of {period:g}")


def open_trial_breach() -> Breach:
    return Breach("left a trial open; end it with undo_trial or keep_trial")


def violation_breach(plan: Plan) -> Breach:
    if plan.status["overfull"]:
        return _overfull_breach(plan)
    budget = plan.terms["stated_budget"]
    return Breach(f"left the maintenance over its budget: it costs {plan.status['spending']:g} of {budget:g}")


def check_claim(claimed: object, change: float, noise: float) -> None:
    """Raise an error unless what an operator has returned is the change in the objective."""
    if type(claimed) is not float and (isinstance(claimed, bool) or not isinstance(claimed, Real)):
        raise Breach(f"returned {shown(claimed)}; return the change in the objective, or None")
    if not math.isclose(claimed, change, rel_tol=1e-9, abs_tol=_SUMMED_NOISE * noise):
        raise Breach(f"returned a wrong delta: {float(claimed):.10g}, but the change is {change:.10g}")
