"""A user's compiled loop against ours, the growth of `best_insertion`, and how well a loop keeps its time limit."""

import statistics
import time

import numba
import numpy as np
from pymoo.optimize import minimize
from speed import seconds_per_move

import pm_scheduling as pms
from pm_scheduling import operators as ops

ROUNDS = 7


@numba.njit
def all_swaps(plan):
    best = 0.0
    for job in range(1, ops.n_jobs(plan) + 1):
        for other in range(1, job):
            best = min(best, ops.price_swap(plan, job, other, True, best))
    return best


@numba.njit
def insertions(plan, jobs):
    return sum([ops.best_insertion(plan, job)[0] for job in jobs])


def iterated_greedy(plan, rng):
    while not ops.should_stop(plan):
        before, saved = ops.objective(plan), ops.snapshot(plan)
        for _ in range(5):
            job = rng.integers(1, ops.n_jobs(plan) + 1)
            if ops.is_placed(plan, job):
                ops.remove(plan, job)
        for job in ops.unplaced(plan):
            ops.insert_best(plan, job)
        if ops.objective(plan) > before:
            ops.restore(plan, saved)


def constructed(instance: pms.Instance):
    plan = pms.SchedulingProblem(instance).to_plan(pms.SchedulingProblem(instance).split(instance.due.argsort()))
    ops.GreedyConstruction()(plan, np.random.default_rng(0))
    return plan


def timed(function, *arguments, repeats: int) -> float:
    function(*arguments)
    started = time.perf_counter()
    for _ in range(repeats):
        function(*arguments)
    return (time.perf_counter() - started) / repeats


def main() -> None:
    problem = pms.SchedulingProblem(pms.load_instance("paper_100"))
    plan = constructed(problem.instance)
    ratios = [seconds_per_move(problem, k)[1] / (timed(all_swaps, plan, repeats=300) / 4950) for k in range(ROUNDS)]
    print(f"A user's price_swap loop runs at {statistics.median(ratios):.2f} of BatchSwap's rate")

    for family in ("paper", "long", "wtsds"):
        cases = [(constructed(pms.generate_family(family, n, 1)), np.arange(1, 21)) for n in (100, 1000)]
        for partial, jobs in cases:
            for job in jobs:
                ops.remove(partial, job)
        times = [[timed(insertions, *case, repeats=30) for case in cases] for _ in range(ROUNDS)]
        print(f"best_insertion on {family}, n = 1,000 over n = 100: {statistics.median(b / a for a, b in times):.1f}")

    for name, operator in {"plain": iterated_greedy, "compiled": numba.njit(iterated_greedy)}.items():
        counted, clocked = (
            minimize(problem, pms.MSA([[operator]]), end, seed=1) for end in (("n_eval", 10**5), ("time", 1))
        )
        print(
            f"Iterated greedy, {name}: {counted.F[0]:.2f} after {counted.evaluations:,} of 100,000 evaluations; "
            f"{clocked.exec_time:.3f} s of 1 s, with {clocked.compile_time:.1f} s and "
            f"{counted.compile_time:.1f} s of compiling"
        )


if __name__ == "__main__":
    main()
