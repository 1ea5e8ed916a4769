"""Added rules: users' functions, release dates, flexible and limited maintenance, and parallel machines."""

import json
import math
import re
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import click
import numba
import numpy as np
import pandas as pd
from common import HERE, run_in, show
from joblib import Parallel, delayed
from pymoo.optimize import minimize
from speed import plain_evaluation

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.io.instances import read_instances

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


def wear(job, position, age):
    return job.processing * (1 + 0.001 * age)


def squared(job, completion):
    return job.weight * max(completion - job.due, 0.0) ** 2


def off_time(job, completion):
    return job.weight * abs(completion - job.due)


def tardiness(job, completion):
    return job.weight * max(completion - job.due, 0.0)


FUNCTIONS = {function.__name__: function for function in (wear, squared, off_time)}


def lines_of(path: Path, match: str) -> list[dict]:
    return [row for row in map(json.loads, path.read_text().splitlines()) if re.search(match, row["name"])]


def gap_after(instance: pms.Instance, seconds: float, value: float, stop: bool) -> float:
    search = pms.HybridAnnealing(target=(value + 1e-6) * stop)
    found = minimize(pms.SchedulingProblem(instance), search, ("time", seconds), seed=0).schedule.objective
    return 0.0 if abs(found - value) <= 1e-5 else 100 * (found - value) / (value or found)


def in_parallel(function, tasks: list[tuple]) -> pd.DataFrame:
    pms.solve_exact(pms.generate(6, 1, release_range=0.5, objective="late_jobs"))  # compile before any worker starts
    return pd.DataFrame(Parallel(2, batch_size=1)(delayed(function)(*task) for task in tasks))


@click.group(help=__doc__)
def main() -> None:
    pass


def run_case(name: str, instance: pms.Instance, value: float | None, status: str) -> dict:
    row = {"name": name, "rule": name.partition("_")[0], "status": status}
    if status == "upper_bound":
        return row | {"gap": gap_after(instance, 10, value, stop=False)}
    started = time.perf_counter()
    try:
        found = pms.solve_exact(instance, time_limit=60)
        proved = found.status == "optimal" and abs(found.objective - value) <= 1e-5
    except pms.InfeasibleError:
        proved = value is None
    row |= {"proved": proved, "seconds": time.perf_counter() - started}
    return row if value is None else row | {"gap": gap_after(instance, 1, value, stop=True)}


@main.command()
@click.argument("folder", type=FOLDER)
@click.option("--match", default="")
def cases(folder: Path, match: str) -> None:
    """FOLDER has instances.json, the arguments by name, and cases.jsonl: name, base, changes, value and status."""
    bases = json.loads((folder / "instances.json").read_text())
    tasks = []
    for case in lines_of(folder / "cases.jsonl", match):
        changes = {
            key: FUNCTIONS.get(part, part) if isinstance(part, str) else part for key, part in case["changes"].items()
        }
        tasks.append((case["name"], pms.Instance(**bases[case["base"]] | changes), case["value"], case["status"]))
    table = in_parallel(run_case, tasks)
    small = table[table["status"] != "upper_bound"]
    large = table[table["status"] == "upper_bound"]
    if len(small):
        print(f"Of {len(small)} small cases, {small['proved'].sum()} are proved, within {small['seconds'].max():.1f} s")
        print(f"In 1 s the default solver misses: {list(small['name'][small['gap'] > 0])}")
    if len(large):
        show(
            "Gap after 10 s, %",
            large.assign(base=large["name"].str.partition("_")[2]).pivot(index="rule", columns="base", values="gap"),
        )


def run_variant(row: dict, instance: pms.Instance) -> dict:
    changes = row["changes"]
    kind = changes.get("objective") or (f"{row['n']} jobs, machines" if "machines" in changes else "tardiness")
    return {
        "name": row["name"],
        "kind": kind,
        "gap": gap_after(instance.replace(**changes), 0.2 * row["n"], row["value"], True),
    }


@main.command()
@click.argument("folder", type=FOLDER)
@click.option("--match", default="")
def variants(folder: Path, match: str) -> None:
    """FOLDER has OR-Library's wtN.txt and variants.jsonl: name, n, index, changes and value. Runs stop at the value."""
    rows = lines_of(folder / "variants.jsonl", match)
    bases = {n: read_instances(folder / f"wt{n}.txt") for n in {row["n"] for row in rows}}
    tasks = [(row, bases[row["n"]][row["index"] - 1]) for row in rows]
    for row, instance in tasks:  # Pessoa and others divide the due dates by the number of machines
        if "machines" in row["changes"] and "due" not in row["changes"]:
            row["changes"]["due"] = instance.due // row["changes"]["machines"]
    table = in_parallel(run_variant, tasks)
    show("Others than the value", table[table["gap"] != 0], 3)
    totals = table.assign(reached=table["gap"] <= 0).groupby("kind")
    show("In all", totals.agg(rows=("gap", "size"), reached=("reached", "sum"), mean_gap=("gap", "mean")), 4)


FIRST_RUN = """
import time, pm_scheduling as pms
from pymoo.optimize import minimize
instance = pms.load_instance("paper_050").replace(objective=lambda job, completion: abs(completion - job.due) ** 1.5)
started = time.perf_counter()
minimize(pms.SchedulingProblem(instance), pms.HybridAnnealing(), ("n_gen", 1))
print(time.perf_counter() - started)
"""


@numba.njit
def price_all_swaps(plan):
    total = 0.0
    for job in range(1, ops.n_jobs(plan)):
        for other in range(job + 1, ops.n_jobs(plan) + 1):
            total += min(ops.price_swap(plan, job, other), 0.0)
    return total


@main.command()
def functions() -> None:
    """What a user's cost costs."""
    for name in ("paper_050", "long_030"):
        instance = pms.load_instance(name).replace(objective=tardiness)
        gap = gap_after(instance, 0.2 * instance.n_jobs, pms.best_known(name).objective, stop=True)
        print(f"{name}: {gap:.2f}% above the optimum")
    for name in ("paper_100", "long_100"):
        instance = pms.load_instance(name).replace(objective=squared)
        schedule = pms.Schedule(instance, pms.best_known(name).schedule.batches)
        ratios = []
        plan = pms.SchedulingProblem(instance).to_plan(schedule)
        for _ in range(9):
            swap = timeit.timeit(partial(price_all_swaps, plan), number=1) / math.comb(instance.n_jobs, 2)
            ratios.append(plain_evaluation(pms.load_instance(name), pms.best_known(name).schedule) / swap)
        print(f"{name}: a swap is priced {np.median(ratios):.0f} times faster than plain Python evaluates")
    print(f"A new function's first run ends after {min(run_in(HERE, FIRST_RUN) for _ in range(2)):.1f} s")


LARGE = """
import json, sys, warnings, pm_scheduling as pms
from pymoo.optimize import minimize
warnings.simplefilter("ignore")
instance = pms.read_instance(sys.argv[1], **json.loads(sys.argv[3]))
found = minimize(pms.SchedulingProblem(instance), pms.HybridAnnealing(), ("time", float(sys.argv[2])), seed=0).schedule
rules = []
for name in ("edd", "wspt", "wmdd", "atcs"):
    try:
        rules.append(pms.Rule(name)(instance).objective)
    except pms.InputError:  # over the budget
        pass
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([found.objective, min(rules, default=None), int(peak.split()[1]) * 1024 // 10**6]))
"""


@main.command()
@click.option("--time", "seconds", default=60.0)
def large(seconds: float) -> None:
    """Each run is a process of its own that reads files."""
    rng = np.random.default_rng(1)
    limited = pms.generate_family("long", 1000, 1, release_range=0.7, flexible=True, ppm_cost=10, ipm_cost=3)
    limited = limited.replace(
        maintenance_budget=1.05 * pms.Rule("atcs")(limited.replace(maintenance_budget=1e9)).maintenance_cost
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pms.write_instance(limited, folder / "all three rules.json")
        identical = pms.generate_family("long", 1000, 1, machines=20)
        pms.write_instance(identical, folder / "20 machines.json")
        jobs = {"processing": rng.integers(5, 60, 10_000), "due": rng.integers(300_000, size=10_000)}
        pd.DataFrame(jobs | {"family": rng.choice(list("ABCDEFGH"), 10_000)}).to_csv(
            folder / "families.csv", index=False
        )
        pd.DataFrame(rng.integers(10, 40, (8, 8)) * (1 - np.eye(8)), list("ABCDEFGH"), list("ABCDEFGH")).to_csv(
            folder / "setups.csv"
        )
        (folder / "stops.csv").write_text("name,duration,period\nstop,5,700\n")
        factors = rng.uniform(0.7, 2, (1000, 20))
        distinct = identical.replace(processing=(identical.processing[:, None] * factors).round(2))
        pms.write_instance(distinct, folder / "20 distinct machines.json")
        tables = json.dumps({"setups": str(folder / "setups.csv"), "maintenance": str(folder / "stops.csv")})
        tasks = [
            ("all three rules.json", seconds, "{}"),
            ("20 machines.json", seconds, "{}"),
            ("20 distinct machines.json", seconds, "{}"),
            ("families.csv", 10, tables),
        ]
        for file, _, options in tasks:  # compiling takes memory of its own
            run_in(HERE, LARGE, folder / file, 0.1, options)
        rows = Parallel(2, prefer="threads")(
            delayed(run_in)(HERE, LARGE, folder / file, *rest) for file, *rest in tasks
        )
    show("Large instances", pd.DataFrame(rows, [task[0] for task in tasks], ["objective", "best rule", "peak MB"]), 0)


def saving_of(name: str, cuts: tuple[int, ...], per_job: float) -> dict:
    types = [pms.Maintenance(k.name, k.duration, k.period, cost=1) for k in pms.load_instance(name).maintenance]
    instance = pms.load_instance(name).replace(maintenance=types)
    optimum = pms.best_known(name).schedule
    spent = pms.Schedule(instance, optimum.batches).maintenance_cost
    rules = {"flexible": {"flexible": True}} | {
        f"-{cut}%": {"maintenance_budget": spent * (1 - cut / 100)} for cut in cuts
    }
    row = {"instance": name, "optimum": optimum.objective}
    for label, changes in rules.items():
        try:
            problem = pms.SchedulingProblem(instance.replace(**changes))
            found = minimize(problem, pms.HybridAnnealing(), ("time", per_job * instance.n_jobs), seed=0)
            row[label] = 100 * (found.F[0] / optimum.objective - 1)
        except pms.InputError:
            row[label] = np.nan
    return row


@main.command()
@click.option("--cut", "cuts", multiple=True, default=[5, 10, 15, 20], help="Of the budget, in percent.")
@click.option("--per-job", default=0.05)
def maintenance(cuts: tuple[int, ...], per_job: float) -> None:
    """On the paper's instances: what flexible maintenance saves, and what a cut in the number of stops costs."""
    names = [name for name in pms.instance_names("paper") if pms.load_instance(name).n_jobs >= 20]
    table = in_parallel(saving_of, [(name, cuts, per_job) for name in names]).set_index("instance")
    show("Change in tardiness, %; blank where no schedule was found", table, 1)


if __name__ == "__main__":
    main()
