"""Results as text for a terminal."""

import itertools
from collections.abc import Sequence
from typing import Any

from wcwidth import wcswidth

from pm_scheduling.problems.model.notation import is_idle
from pm_scheduling.problems.model.objective import term_name
from pm_scheduling.problems.model.schedule import Schedule, count_late_jobs, machine_titles

_TERMS = {
    "tardiness": "Total tardiness",
    "makespan": "Makespan",
    "completion_time": "Total completion time",
    "maintenance_cost": "Maintenance cost",
    "late_jobs": "Weight of the late jobs",
    "max_tardiness": "Largest tardiness",
    "setup_time": "Total setup time",
}


def printable(text: str) -> str:
    """A name with its line breaks and control codes shown rather than obeyed."""
    return "".join(c if c.isprintable() or c == "\u3000" else repr(c)[1:-1] for c in text)


def figure(value: float) -> str:
    return f"{value:.4f}".rstrip("0").rstrip(".") if abs(value) >= 0.01 or value == 0 else f"{value:.4g}"


def aligned(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """Text to the left and numbers to the right, by the width that each character really takes."""

    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return "" if cell != cell else f"{cell:.2f}"
        return "" if cell is None else printable(str(cell))

    cells = [list(headings), *([text(cell) for cell in row] for row in rows)]
    widths = [max(map(wcswidth, column)) for column in zip(*cells, strict=True)]
    right = [any(isinstance(row[k], int | float) for row in rows) for k in range(len(headings))]
    lines = []
    for row in cells:
        pads = (" " * (width - wcswidth(cell)) for cell, width in zip(row, widths, strict=True))
        parts = (pad + cell if r else cell + pad for cell, pad, r in zip(row, pads, right, strict=True))
        lines.append("  ".join(parts).rstrip())
    return "\n".join(lines)


def schedule_table(schedule: Schedule) -> str:
    """Return the schedule as aligned text, with a row for each job."""
    rows: list[dict[str, Any]] = []
    instance = schedule.instance
    jobs = iter(schedule.job_times)
    when = float if instance.calendar is None else instance.calendar.text_at
    for b, (batch, times) in enumerate(zip(schedule.batches, schedule.batch_times, strict=True), 1):
        opening = {
            "machine": None if batch.maintenance else machine_titles(instance)[times.machine - 1],
            "batch": b,
            "maintenance": batch.maintenance,
        }
        if not batch.jobs:
            rows.append(opening | {"batch": None} if is_idle(schedule.batches, b - 1) else opening)
        for k, job in enumerate(itertools.islice(jobs, len(batch.jobs))):
            moments = {name: when(getattr(job, name)) for name in ("release", "start", "completion", "due")}
            rows.append(
                (opening if k == 0 else {})
                | moments
                | {"job": job.name, "weight": job.weight, "tardiness": job.tardiness}
            )
    needs = {
        "machine": instance.machines > 1,
        "release": instance.has_release,
        "due": instance.has_due,
        "tardiness": instance.has_due,
    }
    headings = (
        "machine",
        "batch",
        "maintenance",
        "job",
        "release",
        "start",
        "completion",
        "due",
        "weight",
        "tardiness",
    )
    kept = [name for name in headings if needs.get(name, True)]
    return aligned(kept, [[row.get(name) for name in kept] for row in rows])


def schedule_summary(schedule: Schedule) -> list[str]:
    objective = schedule.instance.objective
    lines = [] if isinstance(objective.stated, str) else [f"Objective: {figure(schedule.objective)} = {objective}"]
    for term in objective:
        lines.append(f"{_TERMS.get(name := term_name(term), name)}: {figure(schedule.value_of(term))}")
        if term == "tardiness":
            late = count_late_jobs(schedule)
            lines[-1] += f" ({late} of {schedule.instance.n_jobs} jobs late)"
    done = ", ".join(f"{count} {printable(name)}" for name, count in schedule.maintenance_counts.items())
    if done and schedule.instance.maintenance_budget is not None:
        done += f", at a cost of {figure(schedule.maintenance_cost)} of {figure(schedule.instance.maintenance_budget)}"
    return [*lines, f"Maintenance: {done or 'none stated, so the jobs run without maintenance'}"]


def simulation_summary(simulation: Any) -> list[str]:
    """Return the lines that sum up a table from `simulate`."""
    from pm_scheduling.study.analysis.statistics import half_width

    values = simulation["objective"]
    mean = f"Mean: {figure(values.mean())}"
    if len(values) > 1:
        reach = half_width(values.std(), len(values))
        mean += f" (95% interval {figure(values.mean() - reach)} to {figure(values.mean() + reach)})"
    return [
        f"Under random failures, in {len(values):,} replications:",
        f"  {mean}",
        f"  95th percentile: {figure(values.quantile(0.95))}",
        f"  Expected failures: {figure(simulation['failures'].mean())}",
    ]
