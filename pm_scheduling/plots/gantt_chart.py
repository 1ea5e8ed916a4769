"""A schedule as a Gantt chart, wrapped into rows like lines of text."""

import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.patches import Patch
from wcwidth import wcswidth

from pm_scheduling.plots.style import axes_or_new, legend, verbatim
from pm_scheduling.problems.model.calendar import Calendar
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule, count_late_jobs, is_late

_JOBS_PER_ROW = 14
_MOST_ROWS = 40
_WIDTH = 12.0
_FONT_SIZE = 8
_FEWEST_CHARACTERS = 5  # of a job's name that is cut
_LONGEST_NAME = 24  # of a machine, in characters
_LOOKS = {
    "job": "#A6CEE9",
    "late job": "#F29E6D",
    "setup": "#7F7F7F",
    "idle": "#E8E8E8",
    "waiting": "#FBF1C7",
}
_MAINTENANCE_COLOURS = ("#00583F", "#B02F8A", "#1F2A8C", "#C9A400", "#000000", "#6B3E12")


class _Bar(NamedTuple):
    machine: int
    look: str | int  # a key of _LOOKS, or a maintenance type
    start: float
    end: float
    name: str = ""


def gantt(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Jobs, late jobs, setups, idle time and each type of maintenance. Names are shown where they fit.

    One machine is wrapped into rows, and parallel ones get a row each. Triangles mark the jobs' releases.
    """
    instance, bars = schedule.instance, _bars(schedule)
    end, is_wrapped = max((bar.end for bar in bars), default=0), instance.machines == 1
    rows = min(max(math.ceil(instance.n_jobs / _JOBS_PER_ROW), 1), _MOST_ROWS) if is_wrapped else 1
    span = _rounded_up(end / rows)
    rows = max(math.ceil(end / span) if is_wrapped else _machines_shown(instance), 1)
    ax = axes_or_new(ax, _WIDTH, 1.5 + 0.55 * min(rows, _MOST_ROWS))
    needs = {"late job": instance.has_due, "waiting": instance.has_release, "idle": not instance.flexible}
    looks: dict[str | int, str] = {look: fill for look, fill in _LOOKS.items() if needs.get(look, True)}
    names = {look: str(look) for look in looks}
    for k, type_ in enumerate(schedule.instance.maintenance):
        looks[k], names[k] = _MAINTENANCE_COLOURS[k % len(_MAINTENANCE_COLOURS)], type_.name

    pieces = defaultdict(list)
    for bar in bars:
        parts = _wrapped(bar, span, rows if is_wrapped else 1)
        for row, left, width in parts:
            pieces[bar.look, row].append((left, width))
        if bar.name and parts:
            _label(ax, bar.name, *max(parts, key=lambda part: part[2]), span)
    for (look, row), ranges in pieces.items():
        height = 0.84 if isinstance(look, int) else 0.62
        edge = 0.5 if look in ("job", "late job") and schedule.instance.n_jobs < 1000 else 0
        ax.broken_barh(
            ranges,
            (row - height / 2, height),
            edgecolor="white",
            linewidth=edge,
            facecolor=looks[look],
            hatch=_hatch(look),
        )

    ax.set(xlim=(0, span), ylim=(rows - 0.5, -0.5))
    _label_times(ax, instance.calendar, rows if is_wrapped else 1, span)
    if not is_wrapped:
        ticks = range(0, rows, math.ceil(rows / _MOST_ROWS))
        ax.set_yticks(ticks, [_shortened(instance.machine_names[row], _LONGEST_NAME) for row in ticks], **verbatim())
        ax.set_ylabel("machine")
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    late = count_late_jobs(schedule)
    title = f"{schedule.instance.objective} {'=' * (len(schedule.instance.objective) > 1)} {schedule.objective:,.2f}"
    title = " ".join(title.split()) + f", {late} of {schedule.instance.n_jobs} jobs late" * schedule.instance.has_due
    ax.set_title(f"{schedule.instance.name}: {title}".removeprefix(": "), loc="left", pad=24, **verbatim())
    handles: list[Any] = [Patch(facecolor=fill, edgecolor="white", hatch=_hatch(look)) for look, fill in looks.items()]
    if instance.has_release:
        handles, names["release"] = [*handles, _mark_releases(ax, schedule, span)], "release"
    legend(
        ax,
        handles,
        names.values(),
        ncols=len(handles) if ax.bbox.width > 6 * ax.figure.dpi else 3,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderpad=0,
    )
    return ax


def _machines_shown(instance: Instance) -> int:
    return instance.machines if instance.has_distinct_machines else min(instance.machines, instance.n_jobs)


def _hatch(look: str | int) -> str | None:
    """So that the types of maintenance, and late jobs, differ in grey too."""
    return (None, "xxx", "---", "...")[look % 4] if isinstance(look, int) else "//" if look == "late job" else None


def _label_times(ax: Axes, calendar: Calendar | None, rows: int, span: float) -> None:
    when = "{:g}".format if calendar is None else calendar.text_at
    ax.set_yticks(range(rows), [when(row * span) for row in range(rows)] if rows > 1 else [""])
    unit = "time" if calendar is None else calendar.unit
    ax.set(xlabel="time" if rows == 1 else f"{unit} since the row's start", ylabel="row starts at" if rows > 1 else "")
    if calendar is not None and rows == 1:
        ticks = [tick for tick in ax.get_xticks() if 0 <= tick <= span]
        ax.set_xticks(ticks, [when(tick).replace(" ", "\n") for tick in ticks])


def _mark_releases(ax: Axes, schedule: Schedule, span: float) -> Any:
    """Above the row of the job's machine."""
    places = [(*divmod(job.release, span), job.machine) for job in schedule.job_times if job.release > 0]
    times, rows = [time for _, time, _ in places], [row + machine - 1.4 for row, _, machine in places]
    return ax.plot(times, rows, "v", color="black", markersize=3.5, clip_on=False)[0]


def _bars(schedule: Schedule) -> list[_Bar]:
    instance, bars, jobs = schedule.instance, [], iter(schedule.job_times)
    following = [*(batch.maintenance for batch in schedule.batches[1:]), None]
    for batch, times, after in zip(schedule.batches, schedule.batch_times, following, strict=False):
        own: list[tuple[Any, ...]] = []
        clock = times.start
        if batch.maintenance is not None:
            machine = instance.machine_data(times.machine - 1)
            type_ = machine.maintenance_type(batch.maintenance)
            own.append((machine.maintenance.index(type_), times.start - type_.duration, times.start))
        for job in itertools.islice(jobs, len(batch.jobs)):
            if job.start - job.setup > clock + 1e-9 * job.start:
                own.append(("waiting", clock, job.start - job.setup))
            look = "late job" if is_late(job) and instance.has_due else "job"
            own += [("setup", job.start - job.setup, job.start), (look, job.start, job.completion, job.name)]
            clock = job.completion
        closed = times.end if instance.flexible else times.start + times.load
        own.append(("setup", clock, closed))
        if after is not None and not instance.flexible:
            own.append(("idle", closed, times.end))
        bars += [_Bar(times.machine, *bar) for bar in own]
    return bars


def _rounded_up(span: float) -> float:
    """To two significant digits, so that rows start at round times."""
    if span <= 0:
        return 1.0
    unit = 10.0 ** (math.floor(math.log10(span)) - 1)
    return math.ceil(span / unit) * unit


def _wrapped(bar: _Bar, span: float, rows: int) -> list[tuple[int, float, float]]:
    """The (row, left, width) of each piece of a bar."""
    parts = []
    for row in range(int(bar.start // span), min(int(bar.end // span) + 1, rows)):
        left, right = max(bar.start - row * span, 0), min(bar.end - row * span, span)
        if right > left:
            parts.append((row + bar.machine - 1, left, right - left))
    return parts


def _label(ax: Axes, name: str, row: int, left: float, width: float, span: float) -> None:
    points = width / span * ax.bbox.width * 72 / ax.figure.dpi
    room = int(points / (0.55 * _FONT_SIZE))
    if wcswidth(name) <= room or room >= _FEWEST_CHARACTERS:
        shown = _shortened(name, room)
        ax.text(left + width / 2, row, shown, ha="center", va="center", fontsize=_FONT_SIZE, **verbatim())


def _shortened(name: str, room: int) -> str:
    """Return a name on one line, cut to so many characters."""
    name = " ".join(name.split())
    if wcswidth(name) <= room:
        return name
    while wcswidth(name) > room - 1:
        name = name[: min(len(name) - 1, room)]
    return name + "…"
