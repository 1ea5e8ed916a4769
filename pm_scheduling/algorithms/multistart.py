"""The paper's multi-start algorithm, and the multi-start tabu search it is compared with."""

from collections.abc import Sequence
from typing import Any

from pm_scheduling.algorithms.search import Search
from pm_scheduling.operators import BatchInsert, BatchSwap, GreedyConstruction, InsertOrOpt, OrOpt, SwapOrOpt
from pm_scheduling.operators.contract.base import Operator, checked_operators
from pm_scheduling.operators.contract.runner import Descent, Runner
from pm_scheduling.operators.paper.tabu import DiverseConstruction, TabuSearch
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.model.schedule import Schedule


class MultiStart(Search):
    """Construct, improve, and start again. A warm start takes the place of the first construction."""

    def _operators(self) -> tuple[Operator, Sequence[Sequence[Operator]]]:
        """The construction, and the stages of improvement."""
        raise NotImplementedError

    def _prepare(self) -> list[Runner]:
        construction, stages = self._operators()
        self.builder = Runner(construction, self._plan, keep_worse=True, builds=True)
        self.descent = Descent([[Runner(operator, self._plan) for operator in stage] for stage in stages])
        self.building = self._cold
        return [self.builder, *self.descent.runners]

    def _search(self) -> None:
        if self.building:
            self.building = not self.builder.advance(self.random_state)
        if not self.building:
            self.building = self.descent.advance(self.random_state)


class MSA(MultiStart):
    """The multi-start algorithm of Yang, Dong and Liu (2024).

    stages: lists of operators. Those of a stage take turns until none improves. The default is the
        paper's, `[[BatchInsert(), BatchSwap(), OrOpt()], [InsertOrOpt(), SwapOrOpt()]]`.
    construction: the operator that starts each restart, by default `GreedyConstruction()`.
    initial: a schedule to improve before the first restart.
    target: stop on reaching this objective.
    """

    def __init__(
        self,
        stages: Sequence[Sequence[Operator]] | None = None,
        *,
        construction: Operator | None = None,
        initial: Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        if stages is None:
            stages = [[BatchInsert(), BatchSwap(), OrOpt()], [InsertOrOpt(), SwapOrOpt()]]
        if not isinstance(stages, list | tuple) or not all(isinstance(s, list | tuple) for s in stages):
            raise InputError("stages must be a list of lists of operators, such as [[BatchInsert(), OrOpt()]]")
        self.stages = [list(checked_operators("stages", stage)) for stage in stages]
        self.construction = GreedyConstruction() if construction is None else construction
        checked_operators("construction", [self.construction])

    def _operators(self) -> tuple[Operator, Sequence[Sequence[Operator]]]:
        return self.construction, self.stages


class MST(MultiStart):
    """Multi-start tabu search: our reconstruction of Pacheco, Ángel-Bello and Álvarez (2013).

    candidates: each job is drawn from this many of the earliest due.
    penalty: how strongly construction avoids the neighbour pairs of earlier restarts.
    tenure: a broken pair of neighbours is banned for between this and twice this many iterations.
    patience: restart after this many iterations without a new best.
    initial, target: as for `MSA`.
    """

    def __init__(
        self,
        *,
        candidates: int = 3,
        penalty: float = 1.0,
        tenure: int = 7,
        patience: int = 100,
        initial: Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        self.candidates, self.penalty, self.tenure, self.patience = candidates, penalty, tenure, patience
        self._operators()  # refuses bad values now

    def _operators(self) -> tuple[Operator, Sequence[Sequence[Operator]]]:
        return DiverseConstruction(self.candidates, self.penalty), [[TabuSearch(self.tenure, self.patience)]]

    def _search(self) -> None:
        # One walk for each restart, where a descent would repeat it.
        runner = self.builder if self.building else self.descent.runners[0]
        if runner.advance(self.random_state):
            self.building = not self.building
