"""Running solvers for `solve`: several seeds, a progress bar, and a Ctrl-C that loses nothing."""

import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pm_scheduling as pms
from pm_scheduling.cli.options import DEFAULT, heuristic
from pm_scheduling.operators.adapters.budget import default_seconds
from pm_scheduling.problems.checks.errors import NoScheduleFound
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.progress import progress_bar, warn_if_crowded

_BAR = {"total": 1.0, "leave": False, "bar_format": "{percentage:3.0f}%|{bar}| {elapsed}{postfix}"}


class Answer(NamedTuple):
    schedule: Schedule
    details: dict[str, Any]  # the solver's keys of the schedule format
    stopped: str | None


def _answer(
    schedule: Schedule,
    bound: float | None,
    name: str,
    seed: int,
    seconds: float,
    evaluations: int | None,
    stopped: str | None,
) -> Answer:
    """Return a schedule with the details that are printed and saved beside it."""
    details = {
        "status": "optimal" if schedule.objective <= (bound or 0) else "feasible",
        "bound": 0.0 if schedule.objective == 0 else bound,
        "algorithm": DEFAULT if name == "default" else name,
        "seed": seed,
        "seconds": round(seconds, 4),
        "evaluations": evaluations,
    }
    return Answer(schedule, details, stopped)


def prove(
    instance: Instance, name: str, seconds: float | None, seed: int, memory: float | None, initial: Schedule | None
) -> Answer:
    """Run an exact solver with a progress bar, and return its answer."""
    limit = seconds or default_seconds(instance.n_jobs)
    with progress_bar(None, delay=0.1, **_BAR) as bar:

        def show(so_far: pms.Solution) -> None:
            _show(bar, so_far.seconds / limit, f"best {so_far.objective:.6g}, bound {so_far.bound:.6g}")

        options: dict[str, Any] = {"time_limit": limit, "initial": initial, "seed": seed, "callback": show}
        if name == "exact":
            found = pms.solve_exact(instance, memory_limit=memory or 4.0, **options)
        else:
            found = pms.solve_milp(instance, name, **options)
    return _answer(found.schedule, found.bound, name, seed, found.seconds, None, found.stopped)


def _show(bar: Any, share: float, text: str) -> None:
    bar.set_postfix_str(text, refresh=False)
    bar.update(min(share, 1.0) - bar.n)


def search(
    instance: Instance,
    name: str,
    budget: tuple[str, float] | None,
    seeds: range,
    workers: int | None,
    initial: Schedule | None,
) -> list[Answer]:
    """Run a heuristic once for each seed, and return the answers."""

    def prepared(seed: int) -> Any:
        algorithm = heuristic(name)
        algorithm.initial = initial
        return algorithm.setup(pms.SchedulingProblem(instance), termination=budget, seed=seed)

    first = prepared(seeds[0])  # compiles here, before any worker could
    if len(seeds) > 1 and workers != 1:
        return _in_parallel(prepared, name, seeds, workers, timed=budget is None or budget[0] == "time")
    answers: list[Answer] = []
    failures: list[NoScheduleFound] = []
    pressed = threading.Event()
    with _on_interrupt(pressed.set), progress_bar(None, **_BAR) as bar:

        def go_on(algorithm: Any) -> bool:
            best = min([algorithm.best, *(answer.schedule.objective for answer in answers)])
            _show(bar, (len(answers) + algorithm.termination.perc) / len(seeds), f"best {best:.6g}")
            return not pressed.is_set()

        for seed in seeds:
            outcome = _run(first if seed == seeds[0] else prepared(seed), name, go_on)
            (answers if isinstance(outcome, Answer) else failures).append(outcome)  # type: ignore[arg-type]
            if pressed.is_set():
                break
    return _found([*answers, *failures])


def _found(outcomes: list[Answer | NoScheduleFound]) -> list[Answer]:
    """One seed's schedule is not lost because another seed found none within the maintenance budget."""
    answers = [outcome for outcome in outcomes if isinstance(outcome, Answer)]
    if not answers:
        raise next(outcome for outcome in outcomes if isinstance(outcome, NoScheduleFound))
    if len(answers) < len(outcomes):
        warnings.warn(
            f"{len(outcomes) - len(answers)} of {len(outcomes)} runs found no schedule within the budget", stacklevel=1
        )
    return answers


def _run(algorithm: Any, name: str, go_on: Callable[[Any], bool]) -> Answer | NoScheduleFound:
    algorithm.next()
    while go_on(algorithm) and algorithm.has_next():
        algorithm.next()
    try:
        result = algorithm.result()
        stopped = None if go_on(algorithm) else "interrupt"
    except NoScheduleFound as error:
        return error
    return _answer(result.schedule, None, name, algorithm.seed, result.exec_time, result.evaluations, stopped)


def _in_parallel(
    prepared: Callable[[int], Any], name: str, seeds: range, workers: int | None, timed: bool
) -> list[Answer]:
    """Run the seeds in worker processes. After Ctrl-C each returns its best schedule so far."""
    import joblib

    cores = joblib.cpu_count()
    n_jobs = min(workers or cores, len(seeds))
    if timed:
        warn_if_crowded(n_jobs, cores, "this machine")
    answers = []
    with tempfile.TemporaryDirectory() as folder:
        stop = Path(folder, "stop")  # workers watch for this file, and then hand in what they have

        def work(seed: int) -> Answer | NoScheduleFound | None:
            if stop.exists() and seed != seeds[0]:
                return None
            return _run(prepared(seed), name, lambda _: not stop.exists())

        with _on_interrupt(stop.touch), progress_bar(None, total=len(seeds), unit="run", leave=False) as bar:
            # A terminal sends Ctrl-C to the workers too. They inherit this setting as they start.
            with _on_interrupt(signal.SIG_IGN):
                runs = joblib.Parallel(n_jobs, return_as="generator", batch_size=1)(
                    joblib.delayed(work)(seed) for seed in seeds
                )
            for answer in runs:
                answers.append(answer)
                bar.update()
        finished = _found([answer for answer in answers if answer is not None])
        return [answer._replace(stopped="interrupt") for answer in finished] if stop.exists() else finished


@contextmanager
def _on_interrupt(action: Callable[[], Any] | signal.Handlers) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, (lambda *_: action()) if callable(action) else action)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
