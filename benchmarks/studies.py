"""What a study costs beyond its runs."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pm_scheduling as pms
from pm_scheduling.study.store import Entry, Store

ALGORITHMS = {"msa": pms.MSA(), "mst": pms.MST()}
INSTANCES = [pms.load_instance("paper_030"), pms.load_instance("paper_050")]


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def main(folder: Path) -> None:
    pms.compare(ALGORITHMS, INSTANCES, 1, ("n_eval", 1000))
    # Two workers start from cold, and that counts against them.
    one, two = (timed(pms.compare, ALGORITHMS, INSTANCES, 6, ("time", 1), n_jobs=n)[1] for n in (1, 2))
    print(f"24 runs of 1 s: {one:.1f} s with one worker, {two:.1f} s with two, {one / two:.2f} times faster")

    study, seconds = timed(pms.compare, ALGORITHMS, INSTANCES, 50, ("n_eval", 200_000), store=folder / "small")
    print(f"Bookkeeping, with a store: {1000 * (seconds - study.runs['seconds'].sum()) / len(study.runs):.1f} ms a run")

    # Copies of real runs stand in for 10,000 different ones: reading them costs the same.
    large = Store(folder / "large", create=True)
    paths = sorted((folder / "small" / "runs").iterdir())
    sources = [path for path in paths if "paper_050" in path.read_text("utf-8")]
    entries = [Entry(f"algorithm {k % 5}", f"instance {k // 50}", k // 5 % 10, f"{k:024x}") for k in range(10_000)]
    large.begin(entries, {}, {}, {})
    shutil.copytree(folder / "small" / "instances", folder / "large" / "instances", dirs_exist_ok=True)
    for k, entry in enumerate(entries):
        shutil.copyfile(sources[k % len(sources)], folder / "large" / "runs" / f"{entry.key}.json")
    summary, seconds = timed(lambda: pms.load_study(folder / "large").summary())
    print(f"A store of {summary['runs'].sum():,} runs opens and summarises in {seconds:.1f} s")
    loaded = pms.load_study(folder / "large")
    warnings.simplefilter("ignore")  # copied runs break the assumptions of the tests
    tables = {
        "table": loaded.table,
        "table with marks": lambda: loaded.table(measures=("worst", "median", "std", "hits"), baseline="algorithm 0"),
        "per_instance": lambda: loaded.per_instance("algorithm 0"),
        "anova": loaded.anova,
        "tukey": loaded.tukey,
        "rescore": lambda: loaded.rescore("makespan"),
        "report": lambda: loaded.report(folder / "a.html"),
    }
    for name, make in tables.items():
        print(f"Its {name} takes {timed(make)[1]:.2f} s")


def beside_a_busy_process() -> None:
    """Compare what each kind of budget buys with and without another process on the same core. It needs Linux."""

    def evaluations(kind: str) -> float:
        return pms.compare(ALGORITHMS, INSTANCES[1], 3, (kind, 0.3)).runs["evaluations"].sum()

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    alone = {kind: evaluations(kind) for kind in ("cpu", "time")}
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            for kind, count in alone.items():
                print(f"Beside a busy process, a {kind} budget buys {evaluations(kind) / count:.2f} of its evaluations")
        finally:
            busy.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
    beside_a_busy_process()
