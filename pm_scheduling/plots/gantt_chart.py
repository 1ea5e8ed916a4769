"""A schedule as a Gantt chart, wrapped into rows like lines of text."""

import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from wcwidth import wcswidth

from pm_scheduling.plots.style import axes_or_new, font_size, is_narrow, legend, verbatim
from pm_scheduling.problems.model.calendar import Calendar
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule, count_late_jobs, is_late

_JOBS_PER_ROW = 14
_MOST_ROWS = 40
_WIDTH = 12.0
_FONT_SIZE = 8
_FEWEST_CHARACTERS = 5  # of a job's name that is cut
_LONGEST_NAME = 24  # of a machine, in characters
_WIDE = 8  # inches, from which the legend has one row
_NARROW_COLUMNS = 3
_MOST_EDGES = 1000  # jobs, beyond which their white edges would hide them
_THIN = 0.6  # the thickness of bars that have whiskers below them
_LANES = 3
_FIRST_LANE = 0.33  # below the middle of the row, in rows
_LANE = 0.12
_LOOKS = {
    "job": "#A6CEE9",
    "late job": "#F29E6D",
    "setup": "#7F7F7F",
    "idle": "#E8E8E8",
    "waiting": "#FBF1C7",
}
_MAINTENANCE_COLOURS = ("#00583F", "#B02F8A", "#1F2A8C", "#C9A400", "#000000", "#6B3E12")
_LEGEND_ABOVE: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "borderpad": 0,
    "columnspacing": 1,
    "handlelength": 1.5,
}


class _Bar(NamedTuple):
    machine: int
    look: str | int  # a key of _LOOKS, or a maintenance type
    start: float
    end: float
    name: str = ""


class _Rows(NamedTuple):
    """How time is laid out: one machine is wrapped into rows of this span, and several get a row each."""

    n_rows: int
    span: float
    wraps: int  # rows for each machine


def gantt(schedule: Schedule, ax: Axes | None = None, *, simulation: Any = None, quantile: float = 0.95) -> Axes:
    """Draw jobs, late jobs, setups, idle time and each type of maintenance. Names are shown where they fit.

    One machine is wrapped into rows, and parallel ones get a row each. Triangles mark the jobs' releases.

    simulation: what `simulate` has returned for this schedule. A whisker then leads from each job's planned end to the
        time by which it has ended in the share `quantile` of the replications.
    """
    instance = schedule.instance
    bars = _bars(schedule)
    whiskers = [] if simulation is None else _whiskers(schedule, simulation, quantile)
    rows = _rows_for(instance, max((bar.end for bar in (*bars, *whiskers)), default=0))
    ax = axes_or_new(ax, _WIDTH, 1.5 + (0.8 if whiskers else 0.55) * min(rows.n_rows, _MOST_ROWS))
    handles = _draw_bars(ax, instance, bars, rows, _THIN if whiskers else 1.0)
    if instance.has_release:
        handles.append((_mark_releases(ax, schedule, rows.span), "release"))
    if whiskers:
        handles.append((_draw_whiskers(ax, whiskers, rows), f"end in {quantile:.0%} of runs"))

    ax.set(xlim=(0, rows.span), ylim=(rows.n_rows - (0.35 if whiskers else 0.5), -0.5))
    _label_times(ax, instance.calendar, rows.wraps, rows.span)
    if instance.machines > 1:
        ticks = range(0, rows.n_rows, math.ceil(rows.n_rows / _MOST_ROWS))
        ax.set_yticks(ticks, [_shortened(instance.machine_names[row], _LONGEST_NAME) for row in ticks], **verbatim())
        ax.set_ylabel("machine")
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    columns = len(handles) if ax.bbox.width > _WIDE * ax.figure.dpi else _NARROW_COLUMNS
    size = font_size(ax) if is_narrow(ax) else float(rcParams["font.size"])
    legend(ax, *zip(*handles, strict=True), ncols=columns, fontsize=size, **_LEGEND_ABOVE)
    above_legend = size * (0.9 + 1.5 * math.ceil(len(handles) / columns))
    ax.set_title(_title_of(schedule), loc="left", pad=above_legend, fontsize=1.2 * size, **verbatim())
    return ax


def _rows_for(instance: Instance, end: float) -> _Rows:
    if instance.machines > 1:
        return _Rows(max(_machines_shown(instance), 1), _rounded_up(end), 1)
    span = _rounded_up(end / min(max(math.ceil(instance.n_jobs / _JOBS_PER_ROW), 1), _MOST_ROWS))
    count = max(math.ceil(end / span), 1)
    return _Rows(count, span, count)


def _title_of(schedule: Schedule) -> str:
    instance = schedule.instance
    equals = " = " if len(instance.objective) > 1 else " "
    title = f"{instance.objective}{equals}{schedule.objective:,.2f}"
    if instance.has_due:
        title += f", {count_late_jobs(schedule)} of {instance.n_jobs} jobs late"
    return f"{instance.name}: {title}" if instance.name else title


def _draw_bars(ax: Axes, instance: Instance, bars: list[_Bar], rows: _Rows, thickness: float) -> list[tuple[Any, str]]:
    """Draw the bars, and return the entries of the legend."""
    needs = {"late job": instance.has_due, "waiting": instance.has_release}
    needs["idle"] = bool(instance.maintenance) and not instance.flexible
    fills: dict[str | int, str] = {look: fill for look, fill in _LOOKS.items() if needs.get(look, True)}
    names = list(map(str, fills))
    for k, type_ in enumerate(instance.maintenance):
        fills[k] = _MAINTENANCE_COLOURS[k % len(_MAINTENANCE_COLOURS)]
        names.append(type_.name)
    pieces = defaultdict(list)
    for bar in bars:
        parts = _wrapped(bar, rows.span, rows.wraps)
        for row, left, width in parts:
            pieces[bar.look, row].append((left, width))
        if bar.name and parts:
            _label(ax, bar.name, *max(parts, key=lambda part: part[2]), rows.span)
    for (look, row), ranges in pieces.items():
        height = thickness * (0.84 if isinstance(look, int) else 0.62)
        edge = 0.5 if look in ("job", "late job") and instance.n_jobs < _MOST_EDGES else 0
        style: dict[str, Any] = {
            "edgecolor": "white",
            "linewidth": edge,
            "facecolor": fills[look],
            "hatch": _hatch(look),
        }
        ax.broken_barh(ranges, (row - height / 2, height), **style)
    patches = [Patch(facecolor=fill, edgecolor="white", hatch=_hatch(look)) for look, fill in fills.items()]
    return list(zip(patches, names, strict=True))


def _whiskers(schedule: Schedule, simulation: Any, quantile: float) -> list[_Bar]:
    """Return a bar from each job's planned end to its late one. Its look is its lane, so that neighbours stay apart."""
    from pm_scheduling.simulation.simulate import latest_completions  # a plain chart needs no Numba

    latest = latest_completions(schedule, simulation, quantile)
    whiskers = []
    for k, job in enumerate(schedule.job_times):
        start, end = sorted((job.completion, latest[job.job - 1]))
        whiskers.append(_Bar(job.machine, k % _LANES, start, end))
    return whiskers


def _draw_whiskers(ax: Axes, whiskers: list[_Bar], rows: _Rows) -> Any:
    """Draw a line from each job's planned end to its late one."""
    lines = []
    ends = []
    for whisker in whiskers:
        depth = _FIRST_LANE + _LANE * int(whisker.look)
        parts = _wrapped(whisker, rows.span, rows.wraps)
        for row, left, _ in parts[:1]:
            lines.append([(left, row), (left, row + depth)])
        for row, left, width in parts:
            lines.append([(left, row + depth), (left + width, row + depth)])
        for row, left, width in parts[-1:]:
            ends.append((left + width, row + depth))
    ax.add_collection(LineCollection(lines, colors="black", linewidths=0.6))
    return ax.plot([x for x, _ in ends], [y for _, y in ends], "o", color="black", markersize=2.5, clip_on=False)[0]


def _machines_shown(instance: Instance) -> int:
    return instance.machines if instance.has_distinct_machines else min(instance.machines, instance.n_jobs)


def _hatch(look: str | int) -> str | None:
    """So that the types of maintenance, and late jobs, differ in grey too."""
    if isinstance(look, int):
        return (None, "xxx", "---", "...")[look % 4]
    return "//" if look == "late job" else None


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
    times = [time for _, time, _ in places]
    rows = [row + machine - 1.4 for row, _, machine in places]
    return ax.plot(times, rows, "v", color="black", markersize=3.5, clip_on=False)[0]


def _bars(schedule: Schedule) -> list[_Bar]:
    """Return a bar for each job, setup, wait and maintenance."""
    instance = schedule.instance
    bars = []
    jobs = iter(schedule.job_times)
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
        left = max(bar.start - row * span, 0)
        right = min(bar.end - row * span, span)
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
