"""Results as text for a terminal."""

from collections.abc import Sequence
from typing import Any

from wcwidth import wcswidth

from pm_scheduling.problems.model.schedule import Schedule

_TERMS = {
    "tardiness": "Total tardiness",
    "makespan": "Makespan",
    "completion_time": "Total completion time",
    "maintenance_cost": "Maintenance cost",
}


def printable(text: str) -> str:
    """A name with its line breaks and control codes shown rather than obeyed."""
    return "".join(c if c.isprintable() or c == "\u3000" else repr(c)[1:-1] for c in text)


def figure(value: float) -> str:
    return f"{value:.4f}".rstrip("0").rstrip(".") if abs(value) >= 0.01 or abs(value) < 1e-9 else f"{value:.4g}"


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
    instance, rows, batch = schedule.instance, [], 0
    when = float if instance.calendar is None else instance.calendar.text_at
    for job in schedule.job_times:
        opening = (job.batch, job.maintenance) if job.batch != batch else (None, None)
        rows.append(
            (*opening, job.name, when(job.start), when(job.completion), when(job.due), job.weight, job.tardiness)
        )
        batch = job.batch
    headings = ("batch", "maintenance", "job", "start", "completion", "due", "weight", "tardiness")
    kept = [k for k, name in enumerate(headings) if instance.has_due or name not in ("due", "tardiness")]
    return aligned([headings[k] for k in kept], [[row[k] for k in kept] for row in rows])


def schedule_summary(schedule: Schedule) -> list[str]:
    objective = schedule.instance.objective
    lines = [] if isinstance(objective.stated, str) else [f"Objective: {figure(schedule.objective)} = {objective}"]
    for term in objective:
        lines.append(f"{_TERMS[term]}: {figure(getattr(schedule, term))}")
        if term == "tardiness":
            late = sum(job.tardiness > 1e-9 for job in schedule.job_times)
            lines[-1] += f" ({late} of {schedule.instance.n_jobs} jobs late)"
    done = ", ".join(f"{count} {printable(name)}" for name, count in schedule.maintenance_counts.items())
    return [*lines, f"Maintenance: {done or 'none stated, so the jobs run without maintenance'}"]
