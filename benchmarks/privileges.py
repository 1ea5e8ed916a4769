"""Whether a user's operators and algorithms are on an equal footing with ours."""

import importlib.util
import os
import signal
import statistics
import sys
import tempfile
import threading
import time
import uuid
from pathlib import Path

import click
import pandas as pd
from common import HERE, run_in, show
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

ROUNDS = 5
ALGORITHMS = (pms.MSA, pms.MST, pms.ILS, pms.ALNS)
# For each of our classes, a function that makes an algorithm with it or with its copy.
USES = {
    **{algorithm: lambda own: own() for algorithm in ALGORITHMS},
    ops.GreedyConstruction: lambda own: pms.MSA([[ops.OrOpt()]], construction=own()),
    **{
        search: lambda own: pms.MSA([[own()]])
        for search in (ops.BatchInsert, ops.BatchSwap, ops.OrOpt, ops.InsertOrOpt, ops.SwapOrOpt)
    },
    **{removal: lambda own: pms.ALNS([own()]) for removal in (ops.RandomRemoval, ops.WorstRemoval, ops.StringRemoval)},
    **{insertion: lambda own: pms.ALNS(repair=[own()]) for insertion in (ops.GreedyInsertion, ops.RegretInsertion)},
}
FIRST_RUN = """
import sys, time, pm_scheduling as pms
from pm_scheduling import operators as ops
from pymoo.optimize import minimize

NEVER_SEEN = int(sys.argv[1])

@ops.compiled
def mine(plan, rng):
    for job in range(1, min(ops.n_jobs(plan), NEVER_SEEN)):
        if ops.price_swap(plan, job, job + 1, limit=0) < 0:
            ops.apply_swap(plan, job, job + 1)
    ops.remove(plan, rng.integers(1, ops.n_jobs(plan)))
    for job in ops.unplaced(plan):
        ops.insert_best(plan, job)

started = time.perf_counter()
minimize(pms.SchedulingProblem(pms.load_instance("paper_050")), pms.MSA([[mine]]), ("n_eval", 1000))
print(time.perf_counter() - started)
"""


@click.group(help=__doc__)
def main() -> None:
    pass


def copy_of(original: type, folder: Path) -> type:
    """Return a class from a copy of its file, which is imported as a user's."""
    path = folder / f"my_{original.__name__.lower()}.py"
    path.write_text(Path(sys.modules[original.__module__].__file__).read_text("utf-8"), "utf-8")
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, original.__name__)


def side_by_side(problem: pms.SchedulingProblem, ours: pms.Search, theirs: pms.Search) -> dict:
    """Return the speed of theirs over ours for a number of evaluations, and whether they end on one schedule."""
    ratios = []
    for seed in range(ROUNDS):
        original, copy = (minimize(problem, algorithm, ("n_eval", 10**6), seed=seed) for algorithm in (ours, theirs))
        ratios.append(original.exec_time / copy.exec_time)
    return {"speed": statistics.median(ratios), "same schedule": original.schedule == copy.schedule}


@main.command()
def copies() -> None:
    """Each of our methods beside a copy of its file, and a removal beside a wrapper in Python."""
    problem = pms.SchedulingProblem(pms.load_instance("long_060"))
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for original, use in USES.items():
            rows[original.__name__] = side_by_side(problem, use(original), use(copy_of(original, Path(folder))))
    removal = ops.RandomRemoval()
    for name in ("paper_050", "paper_100"):
        problem = pms.SchedulingProblem(pms.load_instance(name))
        wrapped = pms.ALNS([lambda plan, rng: removal(plan, rng)])
        rows[f"a wrapper, {name}"] = side_by_side(problem, pms.ALNS([removal]), wrapped)
    show("A user's over ours", pd.DataFrame.from_dict(rows, orient="index").rename_axis("method"))


@main.command()
def first_run() -> None:
    """How long a new compiled operator takes to start, with our kernels in the cache."""
    seconds = [run_in(HERE, FIRST_RUN, 1000 + uuid.uuid4().int % 10**9) for _ in range(3)]
    print(f"A new operator's first run ends after {statistics.median(seconds):.1f} s")


def delay_of_interrupt(problem: pms.SchedulingProblem, algorithm: pms.Search, after: float) -> float:
    """Return the seconds from Ctrl-C to the end of the run."""
    threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT)).start()
    started = time.perf_counter()
    try:
        minimize(problem, algorithm, ("time", 60), seed=1)
    except KeyboardInterrupt:
        return time.perf_counter() - started - after
    raise click.ClickException("the run ended before it was interrupted")


@main.command()
def limits() -> None:
    """How long each algorithm goes on after a limit of 1 s, and after Ctrl-C, at 1,000 jobs."""
    rows = {}
    for family in ("paper", "long"):
        problem = pms.SchedulingProblem(pms.generate_family(family, 1000, 1))
        for algorithm in ALGORITHMS:
            overrun = minimize(problem, algorithm(), ("time", 1), seed=1).exec_time - 1
            rows[f"{algorithm.__name__}, {family}"] = [overrun, delay_of_interrupt(problem, algorithm(), 0.7)]
    show("Seconds too many", pd.DataFrame(rows, ["time limit", "Ctrl-C"]).T.rename_axis("run"), 3)


if __name__ == "__main__":
    main()
