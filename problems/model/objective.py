"""What is minimised: a weighted sum of built-in terms and of users' cost functions."""

from collections.abc import Iterator, Mapping
from typing import Any

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number, shown, suggestion
from pm_scheduling.problems.model.functions import COST, Function, checked_function, name_of

TERMS = ("tardiness", "makespan", "completion_time", "maintenance_cost", "late_jobs", "max_tardiness", "setup_time")
PAPER_TERMS = TERMS[:4]  # those that every method covers
DUE_TERMS = ("tardiness", "late_jobs", "max_tardiness")
LATE_TOLERANCE = 1e-11  # a job that is late by this share of its completion is on time, but for rounding
Term = str | Function
Stated = Term | Mapping[Any, float]


def term_name(term: Term) -> str:
    return term if isinstance(term, str) else name_of(term)


class Objective(Mapping[Term, float]):
    """Each term with a weight above 0. It equals the name, the function or the dict that it was made from."""

    def __init__(self, stated: Any) -> None:
        if isinstance(stated, str) or callable(stated):
            stated = {stated: 1}
        if not isinstance(stated, Mapping):
            raise InputError(
                f"objective must be a term's name, a function or a dict of weights by term, not {shown(stated)}"
            )
        for term in stated:
            if not callable(term) and term not in TERMS:
                raise InputError(f"unknown term {shown(term)} in the objective; {suggestion(term, TERMS)}")
        terms: list[Term] = [
            *(t for t in TERMS if t in stated),
            *(checked_function(COST, t) for t in stated if callable(t)),
        ]
        weights = {term: number(f"the weight of {term_name(term)}", stated[term], least=0) for term in terms}
        self._weights = {term: weight for term, weight in weights.items() if weight > 0}
        if not self._weights:
            raise InputError(f"the objective needs a term with a weight above 0, but is {shown(dict(stated))}")

    def __getitem__(self, term: Term) -> float:
        return self._weights[term]

    def __iter__(self) -> Iterator[Term]:
        return iter(self._weights)

    def __len__(self) -> int:
        return len(self._weights)

    def weight(self, term: str) -> float:
        return self._weights.get(term, 0.0)

    @property
    def functions(self) -> list[Function]:
        return [term for term in self if not isinstance(term, str)]

    @property
    def needing_due(self) -> list[str]:
        return [term for term in DUE_TERMS if term in self]

    @property
    def stated(self) -> Stated:
        """The shortest way to say it."""
        return next(iter(self)) if list(self.values()) == [1] else dict(self)

    def __eq__(self, other: object) -> bool:
        return self.stated == other if isinstance(other, str) or callable(other) else super().__eq__(other)

    def __hash__(self) -> int:
        return hash(tuple(self.items()) if isinstance(self.stated, dict) else self.stated)

    def __repr__(self) -> str:
        terms = [repr(term) if isinstance(term, str) else name_of(term) for term in self]
        pairs = ", ".join(f"{term}: {weight!r}" for term, weight in zip(terms, self.values(), strict=True))
        return f"{{{pairs}}}" if isinstance(self.stated, dict) else terms[0]

    def __str__(self) -> str:
        """For labels: "tardiness + 0.5 × maintenance cost"."""
        words = (term.replace("_", " ") if isinstance(term, str) else name_of(term) for term in self)
        return " + ".join(word if w == 1 else f"{w:g} × {word}" for word, w in zip(words, self.values(), strict=True))


TARDINESS = Objective("tardiness")
