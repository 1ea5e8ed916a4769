"""Public benchmarks: Cicirello's and OR-Library's for weighted tardiness, and Vallada and Ruiz's for the makespan."""

import re

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import MAX_JOBS, MAX_MACHINES, check_job_count, shown, whole_number
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.machines import Machine

_SECTIONS = ("Process Times", "Weights", "Duedates", "Setup Times")
_ORLIB_INSTANCES = 125
_WIDEST_TABLE = 8
MOST_ORLIB_BYTES = 8 * 3 * MAX_JOBS * _ORLIB_INSTANCES


def is_cicirello(text: str) -> bool:
    return re.search(r"^\s*Process Times:", text[:100_000], re.MULTILINE | re.IGNORECASE) is not None


def orlib_size(text: str, name: str) -> int | None:
    """The number of jobs, if the file has OR-Library's shape: N times, N weights and N due dates for each instance.

    The files do not state it. OR-Library's hold 125 instances, and are named wtN.
    """
    if re.fullmatch(r"\s*\d[\d\s]*", text[:1000]) is None:
        return None
    named = re.fullmatch(r"wt(\d{1,9})", name, re.IGNORECASE)
    widths = [len(line.split()) for line in text[:20_000].splitlines()[:200] if line.strip()]
    body = set(widths[1 : len(widths) - (len(text) > 20_000)] or widths)
    # Short rows of one length are a table with a row for each job, unless the name says that each row is a block.
    width = max(body)
    tabular = len(body) == 1 and 2 <= width <= _WIDEST_TABLE and widths[0] in (1, width)
    if tabular and not (named and int(named[1]) == width == widths[0] != 3):
        return None
    if named:
        return int(named[1])
    count = len(_integers(text, "an OR-Library file", 3 * MAX_JOBS * _ORLIB_INSTANCES))
    return count // (3 * _ORLIB_INSTANCES) if count % (3 * _ORLIB_INSTANCES) == 0 else None


def _integers(text: str, where: str, most: int) -> NDArray[np.int64]:
    stray = re.search(r"[^\d\s-]|-(?!\d)|\d-|\d{16}", text, re.ASCII)
    if stray:
        word = text[max(text.rfind("\n", 0, stray.start()), 0) : stray.end() + 20].split("\n")
        raise InputError(f"{where} must hold whole numbers, but has {shown(next(w for w in word if w).strip())}")
    values = np.fromstring(text, np.int64, sep=" ") if text.strip() else np.empty(0, np.int64)
    if len(values) > most:
        raise InputError(f"{where} holds more numbers than the limit of {MAX_JOBS:,} jobs allows")
    return values


def parse_cicirello(text: str, name: str) -> Instance:
    """Return the instance in a file of Cicirello's benchmark for weighted tardiness with setups."""
    headings = "|".join((*(f"{section}:" for section in _SECTIONS), "End Problem Specification"))
    parts = re.split(f"({headings})", text, flags=re.IGNORECASE)
    bodies = {heading.rstrip(":").title(): body for heading, body in zip(parts[1::2], parts[2::2], strict=True)}
    if len(bodies) < len(parts) // 2:
        raise InputError("a section appears twice; a file in Cicirello's format holds one instance")
    for section in _SECTIONS:
        if section not in bodies:
            raise InputError(f"the section '{section}:' is missing")
    processing, weight, due = (_integers(bodies[s], f"'{s}:'", MAX_JOBS) for s in _SECTIONS[:3])
    n = len(processing)
    size = re.search(r"Problem Size:\s*(\d{1,9})", parts[0])
    if size and int(size[1]) != n:
        raise InputError(f"the problem size is {size[1]}, but there are {n} process times")
    triples = _integers(bodies["Setup Times"], "'Setup Times:'", 3 * (MAX_JOBS + 1) ** 2)
    if len(triples) % 3:
        raise InputError("each line of 'Setup Times:' must be `from to time`")
    source, target, time = triples.reshape(-1, 3).T
    for k in np.flatnonzero((source < -1) | (source >= n) | (target < 0) | (target >= n))[:1]:
        raise InputError(f"the setup from {source[k]} to {target[k]} names a job outside 0..{n - 1}")
    given = np.zeros((n + 1, n + 1), np.int32)
    np.add.at(given, (source + 1, target + 1), 1)
    given[:, 0] = 1
    np.fill_diagonal(given, 1)
    for j, k in np.argwhere(given != 1)[:1]:
        fault = "missing" if given[j, k] == 0 else "given more than once"
        raise InputError(f"the setup from {j - 1} to {k - 1} (jobs counted from 0) is {fault}")
    setup = np.zeros((n + 1, n + 1))
    setup[source + 1, target + 1] = time
    return Instance(processing, due, weight=weight, setup=setup, name=name)


def parse_orlib(text: str, name: str, n: int) -> list[Instance]:
    check_job_count(n)
    values = _integers(text, "an OR-Library file", 3 * MAX_JOBS * _ORLIB_INSTANCES)
    if n == 0 or len(values) % (3 * n):
        raise InputError(
            f"its {len(values):,} numbers do not make whole instances of OR-Library's format ({n} times, weights and "
            "due dates each); for a table with no header, say which column is which with --columns"
        )
    blocks = enumerate(values.reshape(-1, 3, n), 1)
    return [Instance(times, due, weight=weight, name=f"{name}_{k}") for k, (times, weight, due) in blocks]


def is_vallada_ruiz(text: str) -> bool:
    """Say whether a text has only whole numbers up to a line "SSD"."""
    return re.match(r"\s*\d[\d\s.-]*\n[ \t]*SSD\b", text, re.IGNORECASE) is not None


def parse_vallada_ruiz(text: str, name: str) -> Instance:
    """Read the sizes, a row of (machine, time) pairs for each job, and after "SSD" a matrix for each machine."""
    head, tail = re.split(r"SSD", text, maxsplit=1, flags=re.IGNORECASE)
    lines = [line for line in head.splitlines() if line.strip()]
    sizes = _integers(lines[0], "the first line", MAX_JOBS).tolist()
    if len(sizes) < 2:
        raise InputError("the first line must give the numbers of jobs and of machines")
    n = whole_number("the number of jobs", sizes[0], least=1, most=MAX_JOBS)
    m = whole_number("the number of machines", sizes[1], least=1, most=MAX_MACHINES)
    rows = lines[2:] if len(lines) > 1 and len(lines[1].split()) == 1 else lines[1:]
    if len(rows) != n:
        raise InputError(f"the first line says {n} jobs, but {len(rows)} rows of times follow")
    processing = np.empty((n, m))
    for job, row in enumerate(rows, 1):
        pairs = _integers(row, f"the row of job {job}", 2 * MAX_JOBS)
        if len(pairs) != 2 * m or sorted(pairs[::2]) != list(range(m)):
            raise InputError(f"the row of job {job} must have a time for each of the machines 0 to {m - 1}, as pairs")
        processing[job - 1, pairs[::2]] = pairs[1::2]
    stray, *parts = re.split(r"^\s*M(\d{1,9})\s*$", tail, flags=re.MULTILINE | re.IGNORECASE)
    if stray.strip() or list(map(int, parts[::2])) != list(range(m)):
        raise InputError(f"after SSD there must be a matrix under each of the lines M0 to M{m - 1}, in that order")
    machines = []
    for k, body in enumerate(parts[1::2]):
        setups = _integers(body, f"the matrix of M{k}", MAX_JOBS**2)
        if len(setups) != n * n:
            raise InputError(f"the matrix of M{k} has {len(setups):,} numbers, but {n} jobs need {n} × {n}")
        machines.append(Machine(f"M{k}", setup=np.pad(setups.reshape(n, n), (1, 0))))
    return Instance(processing, objective="makespan", machines=machines, name=name)
