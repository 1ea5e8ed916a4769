"""The three ways in which pymoo's X may stand for a schedule."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.encodings import markers, splitting
from pm_scheduling.problems.state.plan import Ints, Plan, detached, new_tour
from pm_scheduling.problems.state.timing import load, store


class Markers:
    """A permutation of the jobs and of maintenance markers, as `markers.py` describes."""

    vtype: type = int

    def __init__(self, plan: Plan) -> None:
        self.n_var = markers.n_variables(plan)
        self.largest = self.n_var - 1

    def rows(self, X: Any) -> NDArray[Any]:
        """A fresh matrix of X's rows. Kernels do not check bounds, so nothing else may reach them."""
        return markers.as_permutations(X, self.n_var)

    def random_row(self, rng: np.random.Generator) -> NDArray[Any]:
        return rng.permutation(self.n_var)

    def tour_of(self, plan: Plan, row: NDArray[Any]) -> Ints:
        tour = new_tour(plan)
        markers.decode(plan, row, tour)
        return tour

    def row_of(self, plan: Plan, tour: Ints) -> NDArray[Any]:
        return markers.permutation_of(plan, tour, self.n_var)


class Order(Markers):
    """A permutation of the jobs alone, from 0, which gets its best cuts and types."""

    def __init__(self, plan: Plan) -> None:
        self.n_var, self.largest = len(plan.jobs) - 1, len(plan.jobs) - 2
        self.spares: list[tuple[Plan, splitting.Workspace]] = []  # one for each thread at work

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"spares": []}

    def tour_of(self, plan: Plan, row: NDArray[Any]) -> Ints:
        try:
            draft, workspace = self.spares.pop()
        except IndexError:
            draft, workspace = detached(plan), splitting.new_workspace(plan)
        tour = super().tour_of(plan, _shared_evenly(plan, row + 1))
        load(draft, tour)
        splitting.resplit(draft, workspace)
        store(draft, tour)
        self.spares.append((draft, workspace))
        return tour

    def row_of(self, plan: Plan, tour: Ints) -> NDArray[Any]:
        tour = markers.canonical(plan, tour)
        return tour[tour > 0][: self.n_var].astype(np.int64) - 1


def _shared_evenly(plan: Plan, order: NDArray[Any]) -> NDArray[Any]:
    """With markers that give each machine about the same work."""
    machines = plan.terms["machines"][0]
    if machines == 1:
        return order
    work = plan.jobs["processing"][order].cumsum()
    cuts = np.searchsorted(work, work[-1] * np.arange(1, machines) / machines, "right")
    return np.insert(order, cuts, len(order) + machines)


class Keys(Order):
    """A real number for each job. The jobs run by rising key, and ties by number."""

    vtype = float

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.largest = 1

    def rows(self, X: Any) -> NDArray[Any]:
        rows = markers.as_matrix(X, self.n_var)
        if rows.dtype.kind not in "iuf":
            raise InputError(f"the keys in X must be real numbers, not {rows.dtype}")
        for row, column in np.argwhere(~np.isfinite(rows))[:1]:
            raise InputError(f"the keys in X must be finite, but key {column} of row {row} is {rows[row, column]}")
        return np.array(rows, dtype=float)

    def random_row(self, rng: np.random.Generator) -> NDArray[Any]:
        return rng.random(self.n_var)

    def tour_of(self, plan: Plan, row: NDArray[Any]) -> Ints:
        return super().tour_of(plan, np.argsort(row, kind="stable").astype(np.int64))

    def row_of(self, plan: Plan, tour: Ints) -> NDArray[Any]:
        return (np.argsort(super().row_of(plan, tour)) + 0.5) / self.n_var


CODINGS = {"markers": Markers, "order": Order, "keys": Keys}
