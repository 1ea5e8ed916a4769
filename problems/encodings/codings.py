"""The three ways in which pymoo's X may stand for a schedule."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.encodings import markers
from pm_scheduling.problems.encodings.decoding import decode_with_hosts
from pm_scheduling.problems.encodings.split import Split, new_split, resplit
from pm_scheduling.problems.state.plan import Plan, detached
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import new_tour


class Markers:
    """A permutation of the jobs and of maintenance markers, as `markers.py` describes."""

    vtype: type = int

    def __init__(self, plan: Plan) -> None:
        self.n_var = markers.n_variables(plan)
        self.literal_length = markers.literal_length(plan)
        self.largest = self.n_var - 1

    def rows(self, X: Any) -> NDArray[Any]:
        """Return a fresh matrix of X's rows. Kernels do not check bounds, so nothing else may reach them."""
        return markers.as_permutations(X, self.n_var, self.literal_length)

    def random_row(self, rng: np.random.Generator) -> NDArray[Any]:
        return rng.permutation(self.n_var)

    def tour_of(self, plan: Plan, row: NDArray[Any]) -> Ints:
        return markers.decoded(plan, row)

    def row_of(self, plan: Plan, tour: Ints, may_be_longer: bool = False) -> NDArray[Any]:
        return markers.permutation_of(plan, tour, may_be_longer)


class Order(Markers):
    """A permutation of the jobs alone, from 0, which gets its best cuts and types."""

    def __init__(self, plan: Plan) -> None:
        self.n_var = self.literal_length = len(plan.jobs) - 1
        self.largest = self.n_var - 1
        self.spares: list[tuple[Plan, Split]] = []  # one for each thread at work

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"spares": []}

    def tour_of(self, plan: Plan, row: NDArray[Any]) -> Ints:
        """Return the tour with the best cuts and types for the order that a row stands for."""
        try:
            draft, split = self.spares.pop()
        except IndexError:
            draft = detached(plan)
            split = new_split(plan)
        tour = new_tour(plan)
        decode_with_hosts(plan, _shared_evenly(plan, row + 1), tour, False)
        load(draft, tour)
        resplit(draft, split)
        store(draft, tour)
        self.spares.append((draft, split))
        return tour

    def row_of(self, plan: Plan, tour: Ints, may_be_longer: bool = False) -> NDArray[Any]:
        entries = markers.canonical_entries(plan, tour)
        return entries[entries > 0].astype(np.int64) - 1


def _shared_evenly(plan: Plan, order: NDArray[Any]) -> NDArray[Any]:
    """Return the order with markers that give each machine about the same work, as far as each can take its jobs."""
    machines = len(plan.machines)
    if machines == 1:
        return order
    work = plan.jobs["processing"][order].cumsum()
    cuts = np.searchsorted(work, work[-1] * np.arange(1, machines) / machines, "right")
    if not plan.hosts[:, 1:].all():
        cuts = _nearest_feasible(plan.hosts[:, order], cuts)
    return np.insert(order, cuts, len(order) + machines)


def _nearest_feasible(hosts: NDArray[np.bool_], cuts: NDArray[Any]) -> NDArray[Any]:
    """Return cuts near these, with which each machine can take its stretch of the order, or else these."""
    n_machines, n = hosts.shape
    earliest = [n] * (n_machines + 1)  # from which job on the machines from each on can take all the rest
    for machine in range(n_machines - 1, -1, -1):
        misfits = np.flatnonzero(~hosts[machine, : earliest[machine + 1]])
        earliest[machine] = int(misfits.max(initial=-1)) + 1
    if earliest[0] > 0:
        return cuts
    feasible = [0]
    for machine, cut in enumerate(cuts.tolist()):
        first = feasible[-1]
        latest = first + int(np.append(hosts[machine, first:], False).argmin())
        feasible.append(min(max(cut, first, earliest[machine + 1]), latest))
    return np.array(feasible[1:])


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
        if not np.isfinite(rows).all():
            row, column = np.argwhere(~np.isfinite(rows))[0]
            raise InputError(f"the keys in X must be finite, but key {column} of row {row} is {rows[row, column]}")
        return np.array(rows, dtype=float)

    def random_row(self, rng: np.random.Generator) -> NDArray[Any]:
        return rng.random(self.n_var)

    def tour_of(self, plan: Plan, row: NDArray[Any]) -> Ints:
        return super().tour_of(plan, np.argsort(row, kind="stable").astype(np.int64))

    def row_of(self, plan: Plan, tour: Ints, may_be_longer: bool = False) -> NDArray[Any]:
        return (np.argsort(super().row_of(plan, tour)) + 0.5) / self.n_var


CODINGS = {"markers": Markers, "order": Order, "keys": Keys}
