"""The setups of distinct machines in one array, which kernels read as it is. Equal tables are held once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats, read_only, setup_matrix
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.names import about
from pm_scheduling.problems.model.setups import Setups, checked_setups


class SetupStack:
    """All machines share one list of families. If any has a matrix between jobs, each job is a family on all.

    usual: the instance's setups.
    labels: names maintenance and then each job, for messages.
    """

    def __init__(self, usual: Setups, machines: Sequence[Any], labels: list[str]) -> None:
        self.usual = usual
        self.labels = labels
        self.places = [0] * len(machines)  # of each machine's table in the stack
        sources = {id(_own_setups(machine)) for machine in machines}
        if sources == {id(None)}:
            self.layout = usual
            self.stack = usual.times[None]
            self.views = [usual.times]
            return
        is_by_job = any(machine.setup is not None for machine in machines)
        self.layout = Setups(read_only(np.arange(len(labels))), usual.times) if is_by_job else usual
        size = len(labels) if is_by_job else len(usual.times)
        self.stack = np.zeros((len(sources), size, size))  # pages that are never written take no memory
        self.count = 0
        known: dict[int, int] = {}
        for k, machine in enumerate(machines):
            source = id(_own_setups(machine))
            if source not in known:
                with about(f"machine {machine.name!r}"):
                    known[source] = self._add(self._table_of(machine, is_by_job))
            self.places[k] = known[source]
        self.stack = read_only(self.stack[: self.count])
        self.views = list(self.stack)

    @staticmethod
    def by_family(usual: Setups, family_setup: Any, labels: list[str]) -> Setups:
        """Return a machine's setups between the instance's families."""
        if usual.names is None:
            raise InputError("it has a family_setup, so the instance needs `family`, with each job's family")
        return checked_setups(None, usual.families_of_jobs(), family_setup, labels)

    def _table_of(self, machine: Any, is_by_job: bool) -> Floats:
        if machine.setup is not None:
            return setup_matrix(machine.setup, self.labels)
        setups = self.usual
        if machine.family_setup is not None:
            setups = self.by_family(self.usual, machine.family_setup, self.labels)
        return setups.matrix() if is_by_job else setups.times

    def _add(self, table: Floats) -> int:
        """Return the place of a table, which is added unless an equal one is there."""
        for place in range(self.count):
            if np.array_equal(self.stack[place, -1], table[-1]) and np.array_equal(self.stack[place], table):
                return place
        if table.any():
            self.stack[self.count] = table
        self.count += 1
        return self.count - 1

    def setups_of(self, machine: int) -> Setups:
        """Return a machine's setups, as a view of the stack."""
        return self.layout._replace(times=self.views[self.places[machine]])

    def tables(self) -> Floats:
        """Return all tables, one below another."""
        return self.stack.reshape(-1, self.stack.shape[-1])

    def first_rows(self) -> tuple[int, ...]:
        """Return the row of `tables` at which each machine's table begins."""
        return tuple(place * self.stack.shape[-1] for place in self.places)


def _own_setups(machine: Any) -> Any:
    return machine.family_setup if machine.setup is None else machine.setup
