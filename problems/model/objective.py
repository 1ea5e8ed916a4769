"""What is minimised: a weighted sum of four terms."""

from collections.abc import Iterator, Mapping
from typing import Any

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number, shown, suggestion

TERMS = ("tardiness", "makespan", "completion_time", "maintenance_cost")


class Objective(Mapping[str, float]):
    """Each term with a weight above 0. It equals the name or the dict that it was made from."""

    def __init__(self, stated: Any) -> None:
        if isinstance(stated, str):
            stated = {stated: 1}
        if not isinstance(stated, Mapping):
            raise InputError(f"objective must be a term's name or a dict of weights by term, not {shown(stated)}")
        for term in stated:
            if term not in TERMS:
                raise InputError(f"unknown term {shown(term)} in the objective; {suggestion(term, TERMS)}")
        weights = {term: number(f"the weight of {term}", stated[term], least=0) for term in TERMS if term in stated}
        self._weights = {term: weight for term, weight in weights.items() if weight > 0}
        if not self._weights:
            raise InputError(f"the objective needs a term with a weight above 0, but is {shown(dict(stated))}")

    def __getitem__(self, term: str) -> float:
        return self._weights[term]

    def __iter__(self) -> Iterator[str]:
        return iter(self._weights)

    def __len__(self) -> int:
        return len(self._weights)

    def weight(self, term: str) -> float:
        return self._weights.get(term, 0.0)

    @property
    def stated(self) -> str | dict[str, float]:
        """The shortest way to say it."""
        return next(iter(self)) if list(self.values()) == [1] else dict(self)

    def __eq__(self, other: object) -> bool:
        return self.stated == other if isinstance(other, str) else super().__eq__(other)

    def __hash__(self) -> int:
        return hash(self.stated if isinstance(self.stated, str) else tuple(self.items()))

    def __repr__(self) -> str:
        return repr(self.stated)

    def __str__(self) -> str:
        """For labels: "tardiness + 0.5 × maintenance cost"."""
        return " + ".join(f"{'' if w == 1 else f'{w:g} × '}{term.replace('_', ' ')}" for term, w in self.items())


TARDINESS = Objective("tardiness")
