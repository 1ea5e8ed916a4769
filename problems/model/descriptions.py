"""How an instance and a schedule show themselves, as text and in a notebook."""

from typing import Any

from pm_scheduling.problems.checks.markup import preview
from pm_scheduling.problems.checks.validation import listed
from pm_scheduling.problems.model.digests import changed_rules
from pm_scheduling.problems.model.objective import TARDINESS

_MOST_MACHINES_SHOWN = 8


def instance_as_text(instance: Any) -> str:
    """Return an instance's name, its size, its types of maintenance and its rules beyond the paper's."""
    types = [type_.name for type_ in instance.maintenance]
    words = [f"name={instance.name!r}", f"n_jobs={instance.n_jobs}", f"maintenance={types}"]
    if instance.objective != TARDINESS:
        words.append(f"objective={instance.objective!r}")
    rules = changed_rules(instance)
    if "duration" in rules:
        words.append(f"duration={rules.pop('duration')}")
    if instance.has_release:
        words.append("release=[...]")
    if instance.fleet is not None:
        rules["machines"] = f"[{listed(map(repr, instance.machine_names), _MOST_MACHINES_SHOWN)}]"
    words += [f"{rule}={value}" for rule, value in rules.items()]
    return f"Instance({', '.join(words)})"


def instance_as_html(instance: Any) -> str:
    """Return a caption, and a table of the first jobs."""
    kinds = instance.kinds_of_machine
    types = listed(f"{type_.name} (takes {type_.duration:g}, lasts {type_.period:g})" for type_ in kinds[0].maintenance)
    if any(data.maintenance != kinds[0].maintenance for data in kinds):
        types = f"{listed(type_.name for type_ in instance.maintenance)}, which differ by machine"
    setups = "with" if any(data.setups.times.any() for data in kinds) else "without"
    caption = f"{instance.name or 'Instance'}: {instance.n_jobs} jobs {setups} setups, for {instance.objective}."
    caption += f" Maintenance: {types or 'none'}."
    if instance.extensions:
        caption += f" With {', '.join(instance.extensions)}."
    columns = {"job": instance.jobs}
    if instance.fleet is None:
        columns["processing"] = instance.processing
    else:
        for name, data in zip(instance.machine_names[:_MOST_MACHINES_SHOWN], kinds, strict=False):
            columns[f"on {name}"] = data.processing
    if instance.has_due:
        columns["due"] = instance.due
    columns["weight"] = instance.weight
    if instance.has_release:
        columns["release"] = instance.release
    return preview(caption, list(columns), zip(*columns.values(), strict=True), instance.n_jobs)


def schedule_as_html(schedule: Any) -> str:
    """Return a caption, and a table of the first batches."""
    instance = schedule.instance
    when = float if instance.calendar is None else instance.calendar.text_at
    machines = instance.machine_names
    rows = []
    for b, (batch, times) in enumerate(zip(schedule.batches, schedule.batch_times, strict=True), 1):
        jobs = listed(instance.jobs[job - 1] for job in batch.jobs)
        rows.append([machines[times.machine - 1], b, batch.maintenance, when(times.start), jobs])
    headings = ["machine", "batch", "maintenance", "start", "jobs"]
    first = 1 if instance.machines == 1 else 0
    caption = f"Schedule of {instance.n_jobs} jobs, {instance.objective}: {schedule.objective:.10g}"
    return preview(caption, headings[first:], (row[first:] for row in rows), len(rows))
