"""What a study costs beyond its runs."""

import shutil
import tempfile
import time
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
    large, sources = Store(folder / "large", create=True), sorted((folder / "small" / "runs").iterdir())
    entries = [Entry(f"algorithm {k % 5}", f"instance {k // 50}", k // 5 % 10, f"{k:024x}") for k in range(10_000)]
    large.begin(entries, {}, {}, {})
    shutil.copytree(folder / "small" / "instances", folder / "large" / "instances", dirs_exist_ok=True)
    for k, entry in enumerate(entries):
        shutil.copyfile(sources[k % len(sources)], folder / "large" / "runs" / f"{entry.key}.json")
    summary, seconds = timed(lambda: pms.load_study(folder / "large").summary())
    print(f"A store of {summary['runs'].sum():,} runs opens and summarises in {seconds:.1f} s")
    loaded = pms.load_study(folder / "large")
    print(
        f"Its table takes {timed(loaded.table)[1]:.2f} s, and its report "
        f"{timed(loaded.report, folder / 'a.html')[1]:.1f} s"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
