"""A cheap undo. A trial remembers each batch before it changes, so going back restores only those.

For a schedule that must be kept for longer, or for more than one at a time, there are snapshots.
"""

from pm_scheduling.operators.pricing.pricer import settled
from pm_scheduling.operators.toolkit.helpers import helper
from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.state.incumbent import report_if_best
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.trials import go_back, open_trial
from pm_scheduling.problems.state.values import budget_penalty, running_objective


@helper
def begin_trial(plan: Plan) -> None:
    """Begin to remember changes. Until `undo_trial` or `keep_trial`, no schedule of the plan becomes the run's best."""
    if plan.trial.is_open:
        raise ValueError("a trial is already open; end it with undo_trial or keep_trial")
    open_trial(plan)


@inlined
def _check_open(plan: Plan) -> None:
    if not plan.trial.is_open:
        raise ValueError("no trial is open; begin_trial opens one")


@helper
def trial_change(plan: Plan) -> float:
    """Return the change in the objective since the trial began. Mere rounding is given as 0."""
    _check_open(plan)
    before = plan.saved_status
    terms = plan.terms
    maxima = terms.makespan * before.makespan + terms.max_tardiness * before.max_tardiness
    return settled(plan, running_objective(plan) - (before.cost + maxima + budget_penalty(plan, before.spending)))


@helper
def undo_trial(plan: Plan) -> None:
    """End the trial, and go back to the schedule that the plan held when it began."""
    _check_open(plan)
    go_back(plan)


@helper
def keep_trial(plan: Plan) -> None:
    """End the trial, and keep its changes."""
    _check_open(plan)
    plan.trial.is_open = False
    plan.budget.has_moved |= plan.trial.n_saved > 0
    report_if_best(plan)
