"""An instance as the plans of a run with several objectives see it: the same jobs and rules, valued otherwise."""

from collections.abc import Mapping, Sequence
from typing import Any

from pm_scheduling.problems.checks.arrays import length
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import check_keys, number
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.objective import Objective, Term, term_name


def _view_of(instance: Instance, **changes: Any) -> Instance:
    """Return a copy that shares the instance's arrays. Its plans have the same stamp and the same machines."""
    view = object.__new__(Instance)
    vars(view).update(vars(instance), stamp=instance.stamp, extra_arguments=instance.extra_arguments, **changes)
    return view


def with_front(instance: Instance, terms: Sequence[Term]) -> Instance:
    """Return the instance with the terms of a front. The term "objective" stands for its own objective."""
    front = {term: instance.objective if term == "objective" else Objective(term) for term in terms}
    return _view_of(instance, front=front)


def with_weights(instance: Instance, weights: Any) -> Instance:
    """Return the instance with a weighted sum of its front's terms as its objective.

    weights: one for each term, or a dict of them by term.
    """
    front = front_of(instance)
    if isinstance(weights, Mapping):
        by_name = {term_name(term): weight for term, weight in weights.items()}
        check_keys("weights", by_name, (), list(map(term_name, front)))
        weights = [by_name.get(term_name(term), 0) for term in front]
    if length("weights", weights) != len(front):
        raise InputError(f"weights has {len(weights)} entries, but the run has {len(front)} objectives")
    summed: dict[Term, float] = {}
    for (name, objective), weight in zip(front.items(), weights, strict=True):
        share = number(f"the weight of {term_name(name)}", weight, least=0)
        for term, factor in objective.items():
            summed[term] = summed.get(term, 0.0) + share * factor
    view = _view_of(instance, objective=Objective(summed), front=front)
    vars(view).pop("data_digest", None)
    return view


def front_of(instance: Instance) -> Mapping[Term, Objective]:
    """Return the objectives of an instance's front by their terms. Without a front that is its one objective."""
    return instance.front or {"objective": instance.objective}
