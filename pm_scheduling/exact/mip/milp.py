"""Solving and exporting M1 and M2."""

import shutil
import tempfile
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import highspy

from pm_scheduling.exact.mip.milp_model import PaperModel
from pm_scheduling.exact.mip.units import scaled
from pm_scheduling.exact.proof import PROOF_TOLERANCE, Proof, check_covered, checked_start
from pm_scheduling.io.files.atomic import replacing, suffix_of
from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.problems.checks.errors import InfeasibleError
from pm_scheduling.problems.checks.validation import whole_number
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.model.solution import Solution

# Of the scaled objective. HiGHS cannot tell smaller values from 0.
_RESOLUTION = 1e-6


def solve_milp(
    instance: Instance,
    model: str = "m2",
    *,
    time_limit: float | None = None,
    initial: Schedule | None = None,
    seed: int = 0,
    callback: Callable[[Solution], None] | None = None,
) -> Solution:
    """Solve the paper's model "m1" or "m2" with HiGHS on one thread, from `initial` if that is given.

    Ctrl-C ends the search and returns what is known. If HiGHS has no schedule by then, the result
    holds the jobs in due-date order.

    instance, time_limit, seed, callback: as for `solve_exact`. The result is a `Solution` too.
    """
    initial = checked_start(instance, initial)
    check_covered(str(model).upper(), instance)
    proof = Proof(initial or _by_due_date(instance), time_limit, callback=callback)
    if instance.n_jobs == 0:
        PaperModel(instance, model)  # refuses an unknown model
        return proof.result()
    small = scaled(instance)
    paper = PaperModel(small.instance, model)
    highs = paper.to_highs()
    options = {
        "time_limit": max(proof.seconds_left, 1e-3),
        "random_seed": whole_number("seed", seed) % 2**31,
        "mip_rel_gap": PROOF_TOLERANCE / 2,
        "mip_abs_gap": 0.0,
        "threads": 1,
        # Big-M rows multiply this tolerance by the horizon.
        "mip_feasibility_tolerance": 1e-9,
    }
    for option, value in options.items():
        highs.setOptionValue(option, value)
    if initial is not None:
        start = highspy.HighsSolution()
        start.col_value = paper.values_of(Schedule(small.instance, initial.batches))
        highs.setSolution(start)

    def offer(values: list[float]) -> None:
        with suppress(InfeasibleError):  # feasible only within HiGHS's tolerances; its bound still holds
            proof.offer(Schedule(instance, paper.schedule_of(values).batches))

    interrupted = run_highs(highs, proof, offer)
    info = highs.getInfo()
    # A bound above a checked schedule would be a numerical failure, and proves nothing.
    reached = (proof.schedule.objective - small.offset) / small.unit
    if small.trusted and info.mip_dual_bound <= reached * (1 + 1e-6) + 1e-6:
        margin = 0 if reached > 100 * _RESOLUTION else _RESOLUTION
        proof.raise_bound(small.offset + small.unit * max(info.mip_dual_bound - margin, 0))
    out_of_time = highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
    if interrupted:
        return proof.result("interrupt")
    return proof.result("time" if out_of_time else "numerics")


def run_highs(highs: Any, proof: Proof, offer: Callable[[Any], None]) -> bool:
    """Solve in a thread, so that this one stays free for Ctrl-C and the callback. Returns whether Ctrl-C came.

    `offer` gets the values of each better solution. highspy's own `startSolve` has one lock for all models.
    """
    found: deque[Any] = deque(maxlen=1)
    finished = threading.Event()

    def solve() -> None:
        try:
            highs.run()
            highspy.Highs.resetGlobalScheduler(False)  # this thread's
        finally:
            finished.set()

    highs.HandleUserInterrupt = True
    highs.cbMipImprovingSolution.subscribe(lambda event: found.append(list(event.data_out.mip_solution)))
    threading.Thread(target=solve, daemon=True).start()
    interrupted = False
    try:
        while not finished.wait(0.1):
            if found:
                offer(found.pop())
            if proof.callback is not None:
                proof.callback(proof.result())
    except KeyboardInterrupt:
        interrupted = True
    finally:
        highs.cancelSolve()
        finished.wait()
    if highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        offer(list(highs.getSolution().col_value))
    return interrupted


def export_milp(instance: Instance, path: PathLike, model: str = "m2") -> None:
    """Write model "m1" or "m2" as an .lp or .mps file, for Gurobi, CPLEX and the like.

    instance: of the paper's model.
    path: its extension decides the format.
    """
    suffix = suffix_of(path, (".lp", ".mps"))
    checked_start(instance, None)
    check_covered(str(model).upper(), instance)
    highs = PaperModel(instance, model).to_highs()
    # HiGHS chooses the format by the file's name.
    with replacing(path) as draft, tempfile.TemporaryDirectory() as folder:
        written = Path(folder, f"model{suffix}")
        if highs.writeModel(str(written)) == highspy.HighsStatus.kError:
            raise OSError(0, "HiGHS could not write the model")
        shutil.copyfile(written, draft)


def _by_due_date(instance: Instance) -> Schedule:
    """Next fit under the longest period. It needs no kernel, so M1 and M2 never wait for a compiler."""
    longest = max(instance.maintenance, key=lambda type_: type_.period, default=None)
    batches: list[tuple[str | None, list[int]]] = []
    load = 0.0
    last = 0
    for job in (instance.due.argsort(kind="stable") + 1).tolist():
        load += instance.setup[last, job] + instance.processing[job - 1]
        if not batches or (longest and load + instance.setup[job, 0] > capacity(longest.period)):
            batches.append((longest.name if batches and longest else None, []))
            load = instance.setup[0, job] + instance.processing[job - 1]
        batches[-1][1].append(job)
        last = job
    return Schedule(instance, batches)
