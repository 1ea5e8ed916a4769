"""What a release offers to programs. `surface.record(FOLDER)`, run on that release, saves it for the tests."""

import inspect
import json
import lzma
import pickle
from pathlib import Path

import numpy as np
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.cli import main

RUNS = [
    (algorithm, instance, budget, seed)
    for algorithm in ("MSA", "MST")
    for instance in ("paper_012", "paper_050", "loose_020", "long_030", "long_100")
    for budget, seed in ((3_000, 1), (100_000, 2), (3_000_000, 3))
]


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def names():
    """Each public name, and each member that we define on a public class, with its parameters."""
    found = {}
    for package in (pms, pms.operators, pms.problems, pms.plots):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = parameters(value)
            for base in value.__mro__ if isinstance(value, type) else ():
                for member in vars(base) if base.__module__.startswith("pm_scheduling") else ():
                    if not member.startswith("_"):
                        found[f"{path}.{member}"] = parameters(getattr(value, member))
    return found


def flags():
    return {
        f"{name} {flag}": {"values": option.nargs, "choices": list(getattr(option.type, "choices", ()))}
        for name, command in main.commands.items()
        for option in command.params
        for flag in option.opts
    }


def outcome(result):
    return {"schedule": str(result.problem.decode(result.X)), "evaluations": int(result.algorithm.evaluator.n_eval)}


def seeded(algorithm, instance, budget, seed):
    problem = pms.SchedulingProblem(pms.load_instance(instance))
    return outcome(minimize(problem, getattr(pms, algorithm)(), ("n_eval", budget), seed=seed))


class Walk(pms.Search):
    """A user's own algorithm, with a snapshot and a plan among its attributes."""

    def start(self, plan, rng):
        self.saved, self.spare = ops.snapshot(plan), self.problem.to_plan(self.problem.to_schedule(plan))

    def step(self, plan, rng):
        ops.StringRemoval()(plan, rng)
        ops.GreedyInsertion()(plan, rng)
        ops.BatchSwap()(plan, rng)
        if ops.objective(plan) > ops.objective(self.spare):
            ops.restore(plan, self.saved)
        self.saved = ops.snapshot(plan)
        ops.restore(self.spare, self.saved)


def pickles():
    """Algorithms before a run and in the middle of one."""
    problem = pms.SchedulingProblem(pms.load_instance("paper_015"))
    everything = [ops.BeamSearch(20), ops.Resequence(1), ops.Repack(), ops.RuinAndRecreate(), ops.Anneal()]
    algorithms = {"msa": pms.MSA(), "mst": pms.MST(), "hybrid": pms.HybridAnnealing(), "ils": pms.ILS()}
    algorithms |= {"alns": pms.ALNS(), "own": Walk(), "beam": pms.HybridAnnealing(everything)}
    for name, algorithm in algorithms.items():
        yield f"{name}_fresh", pickle.dumps(algorithm), None
        algorithm.setup(problem, termination=("n_gen", 4), seed=1)
        algorithm.next()
        saved, best = pickle.dumps(algorithm), algorithm.best
        yield f"{name}_running", saved, outcome(minimize(problem, algorithm)) | {"best": best}
    parts = {
        "sampling": ops.GreedySampling(ops.Dispatch()),
        "mutation": ops.LocalSearchMutation(ops.BatchSwap()),
        "repair": ops.LocalSearchRepair(ops.Resplit()),
    }
    yield "ga_parts", pickle.dumps(parts), None


def record(folder):
    folder, endings = Path(folder), {}
    folder.mkdir()
    for name, saved, endings[name] in pickles():
        (folder / f"{name}.pickle.xz").write_bytes(lzma.compress(saved))
    runs = {" ".join(map(str, run)): seeded(*run) for run in RUNS}
    for name, table in {"names": names(), "flags": flags(), "runs": runs, "pickles": endings}.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

    instances = [pms.generate(6, 1), pms.generate(6, 2, objective="makespan")]
    pms.compare({"msa": pms.MSA(), "ils": pms.ILS()}, instances, 1, ("n_eval", 500), store=folder / "store")


def with_releases():
    """An instance with empty batches and two machines, whose encoding was longer in 0.3.0."""
    return pms.generate(8, 1, machines=2, release_range=1.5, tardiness_factor=0.4)


def record_with_releases(folder):
    """Save vectors with their schedules, and runs in their middle, for `with_releases`."""
    folder, problem = Path(folder), pms.SchedulingProblem(with_releases())
    folder.mkdir()
    rng = np.random.default_rng(0)
    rows = [rng.permutation(problem.n_var) for _ in range(6)]
    rows += [problem.encode(problem.split(rng.permutation(8))) for _ in range(6)]
    lines = (json.dumps([row.tolist(), str(problem.decode(row))]) for row in rows)
    (folder / "vectors.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")
    for name, algorithm in {"hybrid": pms.HybridAnnealing(), "alns": pms.ALNS(), "own": Walk()}.items():
        algorithm.setup(problem, termination=("n_gen", 4), seed=1).next()
        (folder / f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps((algorithm, algorithm.best))))
