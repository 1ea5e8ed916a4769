"""Call every public function and method with seeded wrong arguments. Any exception will do, but not a crash."""

import inspect
import random
import sys
import warnings
from collections import Counter
from contextlib import suppress

import numpy as np

import pm_scheduling as pms
from pm_scheduling import operators as ops


def main(rounds):
    warnings.simplefilter("ignore")
    draw, rng, outcomes = random.Random(0), np.random.default_rng(0), Counter()
    instance = pms.generate(5, 1, delta=0.5, ppm_cost=2, ipm_cost=1)
    problems = [pms.SchedulingProblem(instance, encoding=encoding) for encoding in ("markers", "order", "keys")]
    schedule = problems[0].split(range(5))
    plan, other = problems[0].to_plan(schedule), pms.SchedulingProblem(pms.generate(9, 1))
    small = [-1, 0, 1, 1, 2, 2, 3, 4, 5, 6, True]
    odd = [sys.maxsize, -sys.maxsize - 1, 2**64, 10**30, 2**31, 1.5, np.nan, np.inf, np.uint64(2**63), np.int8(-3)]
    odd += [
        None,
        "x",
        b"x",
        [],
        {},
        [(0, [1, 1])],
        np.arange(5),
        np.arange(13)[::-1],
        np.zeros((2, 13)),
        np.full(9, 2**40),
    ]
    odd += [instance, schedule, rng, plan, other, other.to_plan(np.arange(other.n_var)), ops.snapshot(plan), len]
    functions = [getattr(package, name) for package in (pms, ops, pms.plots) for name in package.__all__]
    operators = [f() for f in functions if inspect.isclass(f) and issubclass(f, ops.Operator)]
    for owner in (*problems, instance, schedule, *operators):
        methods = [getattr(owner, name, None) for name in dir(owner) if not name.startswith("_")]
        functions += [method for method in (owner, *methods) if callable(method)]
    for function in filter(callable, functions):
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except ValueError:
            continue
        takes_plan = bool(parameters) and parameters[0].name == "plan"
        for _ in range(rounds * (8 if takes_plan else 1)):
            count = sum(
                p.kind is p.POSITIONAL_OR_KEYWORD and (p.default is p.empty or draw.random() < 0.3) for p in parameters
            )
            arguments = [draw.choice(small if takes_plan and draw.random() < 0.7 else odd) for _ in range(count)]
            if takes_plan and draw.random() < 0.8:
                arguments[0] = plan
            print(function, flush=True, file=sys.stderr)
            outcomes["calls"] += 1
            with suppress(Exception):
                function(*arguments)
                outcomes["accepted"] += 1
        if draw.random() < 0.3:
            ops.set_batches(plan, [(0, [job]) for job in range(1, 6)])
    print(outcomes["calls"], outcomes["accepted"])


if __name__ == "__main__":
    main(int(sys.argv[1]))
