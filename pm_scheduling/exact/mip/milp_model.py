"""The paper's mixed-integer models M1 and M2, with its misprints corrected (docs/model.md).

Each constraint is named after its equation. Indices are the paper's: maintenance type i, jobs j and k
(0 is maintenance), and batch b.
"""

from collections.abc import Iterable
from itertools import permutations, product
from typing import Any

import highspy
import numpy as np

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import Maintenance, capacity
from pm_scheduling.problems.model.schedule import Schedule

MOST_ARC_VARIABLES = 60_000
Terms = Iterable[tuple[float, int]]


class PaperModel:
    """The variables and constraints of M1 or M2 for one instance."""

    def __init__(self, instance: Instance, model: str) -> None:
        if model not in ("m1", "m2"):
            raise InputError(f"model must be 'm1' or 'm2', not {model!r}")
        self.instance = instance
        self.types, self.first_type = _types(instance)
        n = instance.n_jobs
        self.J = range(1, n + 1)
        self.J0 = range(n + 1)
        self.I = range(len(self.types))
        self.B = range(1, n + 1 if instance.maintenance else min(n, 1) + 1)
        size = len(self.I) * n * (n + 1) * len(self.B)
        if size > MOST_ARC_VARIABLES:
            raise InputError(
                f"{model.upper()} for {n} jobs needs {size:,} arc variables, more than the limit of "
                f"{MOST_ARC_VARIABLES:,}; use the exact solver (--algorithm exact, or solve_exact) instead"
            )
        self.columns: list[tuple[str, float, float, bool]] = []  # name, cost, upper bound, binary
        self.rows: list[tuple[str, float, float, dict[int, float]]] = []
        self.s = instance.setup.copy()
        if not instance.maintenance:
            self.s[:, 0] = 0
        self.t = self.s + np.append(0, instance.processing)
        self.TPM = [capacity(type_.period) for type_ in self.types]
        self._add_variables()
        self._add_batching(valid_inequality=model == "m2")
        self._add_sequencing()
        self._add_tardiness()

    def _add_variables(self) -> None:
        """Add the paper's variables, each with its cost in the objective."""
        I = self.I  # noqa: E741
        J = self.J
        B = self.B
        arcs = [(i, j, k, b) for i in I for j, k in permutations(self.J0, 2) for b in B]
        self.x = {index: self._binary("x", index) for index in arcs}
        self.y = {index: self._binary("y", index) for index in product(I, J, B)}
        share = self.instance.objective.weight
        weight = self.instance.weight
        costs = [share("maintenance_cost") * (type_.cost or 0) for type_ in self.types]
        self.u = {(i, b): self._binary("u", (i, b), costs[i] if b > 1 else 0) for i, b in product(I, B)}
        self.e = {j: self._continuous("e", j, upper=max(self.TPM)) for j in J}
        self.c = {j: self._continuous("c", j, cost=share("completion_time") * weight[j - 1]) for j in J}
        self.T = {j: self._continuous("T", j, cost=share("tardiness") * weight[j - 1]) for j in J}  # bound: (22)
        self.makespan = self._continuous("makespan", 0, cost=share("makespan")) if share("makespan") else None

    def _add_batching(self, valid_inequality: bool) -> None:
        """Add the constraints that put each job in one batch, and give each batch a type."""
        I = self.I  # noqa: E741
        J = self.J
        J0 = self.J0
        B = self.B
        x = self.x
        y = self.y
        u = self.u
        t = self.t
        TPM = self.TPM
        for i, b in product(I, B):
            self._equal("11_out", (i, b), [*((1, x[i, 0, k, b]) for k in J), (-1, u[i, b])], 0)
            self._equal("11_in", (i, b), [*((1, x[i, j, 0, b]) for j in J), (-1, u[i, b])], 0)
            for j in J:
                self._equal("12_out", (i, j, b), [*((1, x[i, j, k, b]) for k in J0 if k != j), (-1, y[i, j, b])], 0)
                self._equal("12_in", (i, j, b), [*((1, x[i, k, j, b]) for k in J0 if k != j), (-1, y[i, j, b])], 0)

        def overload(i: int, b: int) -> Terms:
            return [*((t[j, k], x[i, j, k, b]) for j, k in permutations(J0, 2)), (-TPM[i], u[i, b])]

        for i in I:
            self._at_most("13", (i,), [term for b in B for term in overload(i, b)], 0)
        for b in B:
            self._at_most("14", (b,), [(1, u[i, b]) for i in I], 1)
        for j in J:
            self._equal("15_16", (j,), [(1, y[i, j, b]) for i, b in product(I, B)], 1)
        for b in B[:-1]:
            self._at_most("17", (b,), [term for i in I for term in ((1, u[i, b + 1]), (-1, u[i, b]))], 0)
        for b in B[:1]:
            self._equal("23", (b,), [(1, u[self.first_type, b])], 1)
        if self.first_type == len(self.instance.maintenance):
            self._equal("23_only", (), [(1, u[self.first_type, b]) for b in B[1:]], 0)
        if valid_inequality:
            for i, b in product(I, B):
                self._at_most("25", (i, b), overload(i, b), 0)

    def _add_sequencing(self) -> None:
        """Add the constraints that time the jobs within their batch."""
        I = self.I  # noqa: E741
        J = self.J
        B = self.B
        e = self.e
        t = self.t
        TPM = self.TPM

        def X(factor: float, i: int, j: int, k: int) -> Terms:
            return [(factor, self.x[i, j, k, b]) for b in B]

        for i, j in product(I, J):
            # "When j is in a type-i batch": otherwise the bound widens to the longest period.
            slack = max(TPM) - TPM[i]
            of_type = [(slack, self.y[i, j, b]) for b in B]
            for k in J:
                if k != j:
                    arcs = [*X(TPM[i] + t[j, k], i, j, k), *X(TPM[i] - t[k, j], i, k, j)]
                    self._at_most("18", (i, j, k), [(1, e[j]), (-1, e[k]), *arcs, *of_type], TPM[i] + slack)
            self._at_most("19", (i, j), [*X(t[0, j], i, 0, j), (-1, e[j])], 0)
            self._at_most("20", (i, j), [(1, e[j]), *X(self.s[j, 0], i, j, 0), *of_type], TPM[i] + slack)

        # (18) rules out a cycle of jobs only if the cycle takes time. Ranks rule out the others.
        instant = [(j, k) for j, k in permutations(J, 2) if t[j, k] <= 1e-4 * max(TPM)]
        self.rank = {j: self._continuous("rank", j, upper=len(J)) for j in J} if instant else {}
        for j, k in instant:
            arcs = [term for i in I for term in X(len(J) + 1, i, j, k)]
            self._at_most("rank", (j, k), [(1, self.rank[j]), (-1, self.rank[k]), *arcs], len(J))

    def _add_tardiness(self) -> None:
        """Add the constraints that give each job its completion time and its tardiness."""
        I = self.I  # noqa: E741
        c = self.c
        e = self.e
        types = self.types
        start: list[tuple[float, int]] = []  # of batch b, in terms of u
        latest = 0.0
        for b in self.B:
            if b > 1:
                start += [(types[i].period, self.u[i, b - 1]) for i in I]
                start += [(types[i].duration, self.u[i, b]) for i in I]
                latest += max(type_.period for type_ in types) + max(type_.duration for type_ in types)
            for j in self.J:
                assigned = [(latest, self.y[i, j, b]) for i in I]
                self._at_most("9" if b > 1 else "8", (j, b), [*start, (1, e[j]), (-1, c[j]), *assigned], latest)
        for j in self.J:
            self._at_most("21", (j,), [(1, c[j]), (-1, self.T[j])], self.instance.due[j - 1])
            if self.makespan is not None:
                self._at_most("makespan", (j,), [(1, c[j]), (-1, self.makespan)], 0)

    def _binary(self, name: str, index: tuple[int, ...], cost: float = 0) -> int:
        self.columns.append((_label(name, index), cost, 1, True))
        return len(self.columns) - 1

    def _continuous(self, name: str, j: int, cost: float = 0, upper: float = np.inf) -> int:
        self.columns.append((_label(name, (j,)), cost, upper, False))
        return len(self.columns) - 1

    def _at_most(
        self, equation: str, index: tuple[int, ...], terms: Terms, upper: float, lower: float = -np.inf
    ) -> None:
        row: dict[int, float] = {}
        for factor, column in terms:
            row[column] = row.get(column, 0) + factor
        if row := {column: factor for column, factor in row.items() if factor}:
            self.rows.append((_label(f"eq{equation}", index), lower, upper, row))

    def _equal(self, equation: str, index: tuple[int, ...], terms: Terms, value: float) -> None:
        self._at_most(equation, index, terms, value, value)

    def to_highs(self) -> Any:
        """Return the model in the form that HiGHS takes."""
        lp = highspy.HighsLp()
        lp.num_col_ = len(self.columns)
        lp.num_row_ = len(self.rows)
        lp.col_names_, lp.col_cost_, lp.col_upper_, binary = ([c[k] for c in self.columns] for k in range(4))
        lp.row_names_, lp.row_lower_, lp.row_upper_ = ([row[k] for row in self.rows] for k in range(3))
        lp.col_lower_ = np.zeros(len(self.columns))
        lp.integrality_ = [highspy.HighsVarType.kInteger if b else highspy.HighsVarType.kContinuous for b in binary]
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_ = np.cumsum([0, *(len(row[3]) for row in self.rows)])
        lp.a_matrix_.index_ = [column for row in self.rows for column in row[3]]
        lp.a_matrix_.value_ = [factor for row in self.rows for factor in row[3].values()]
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        if highs.passModel(lp) == highspy.HighsStatus.kError:
            raise InputError("HiGHS refused the model, whose times are too large or small; use the exact solver")
        return highs

    def values_of(self, schedule: Schedule) -> list[float]:
        """A schedule as values of the variables."""
        values = [0.0] * len(self.columns)
        names = [type_.name for type_ in self.instance.maintenance]
        for b, (maintenance, jobs) in enumerate(schedule.batches, 1):
            i = self.first_type if maintenance is None else names.index(maintenance)
            arcs = [self.x[i, j, k, b] for j, k in zip((0, *jobs), (*jobs, 0), strict=True)]
            for column in (self.u[i, b], *arcs, *(self.y[i, j, b] for j in jobs)):
                values[column] = 1
        for rank, row in enumerate(schedule.job_times):
            values[self.e[row.job]] = row.completion - schedule.batch_times[row.batch - 1].start
            values[self.c[row.job]] = row.completion
            values[self.T[row.job]] = row.tardiness
            if self.rank:
                values[self.rank[row.job]] = rank
        if self.makespan is not None:
            values[self.makespan] = schedule.makespan
        return values

    def schedule_of(self, values: list[float]) -> Schedule:
        successor = {(b, j): k for (_, j, k, b), column in self.x.items() if values[column] > 0.5}
        batches: list[tuple[str | None, list[int]]] = []
        for b, i in sorted((b, i) for (i, b), column in self.u.items() if values[column] > 0.5):
            jobs = [successor[b, 0]]
            while jobs[-1] != 0:
                jobs.append(successor[b, jobs[-1]])
            batches.append((self.types[i].name if batches else None, jobs[:-1]))
        return Schedule(self.instance, batches)


def _label(name: str, index: tuple[int, ...]) -> str:
    return "_".join([name, *map(str, index)])


def _types(instance: Instance) -> tuple[list[Maintenance], int]:
    """The types, and that of the first batch: the paper's PPM, or an extra one if none has its period."""
    types = list(instance.maintenance)
    for i, type_ in enumerate(types):
        if type_.period == instance.first_period:
            return types, i
    everything = instance.processing.sum() + instance.setup.max(axis=0).sum() or 1
    return [*types, Maintenance("new", 0, instance.first_period if types else everything)], len(types)
