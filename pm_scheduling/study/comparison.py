"""Algorithms × instances × seeds, in one call."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

from pymoo.core.algorithm import Algorithm

from pm_scheduling import operators
from pm_scheduling.io.instances import read_instances
from pm_scheduling.io.limits import PathLike
from pm_scheduling.operators.contract.checking import check_operator
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.generator import generate
from pm_scheduling.problems.instance import Instance
from pm_scheduling.problems.plan import Plan
from pm_scheduling.problems.problem import SchedulingProblem
from pm_scheduling.problems.validation import listed, shown, whole_number
from pm_scheduling.progress import progress_bar
from pm_scheduling.study.budgets import Budget, is_timed, termination_for
from pm_scheduling.study.fingerprint import describe, digest, pickle_with_code
from pm_scheduling.study.results import Study
from pm_scheduling.study.run import Task, versions, warm_up
from pm_scheduling.study.store import Entry, Store
from pm_scheduling.study.workers import outcomes

Instances = Instance | PathLike | Iterable[Instance | PathLike] | Mapping[str, Instance]
_KEY_LENGTH = 24


def compare(
    algorithms: Mapping[str, Algorithm],
    instances: Instances,
    seeds: int | Iterable[int] = 10,
    termination: Budget = None,
    *,
    n_jobs: int = 1,
    store: PathLike | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Study:
    """Run every algorithm on every instance with every seed, and check each answer.

    algorithms: unused pymoo algorithms, ours or stock, by name.
    instances: instances or files, or instances by name.
    seeds: a count (10 means 0 to 9), or the seeds themselves.
    termination: `("time", seconds)`, `("n_eval", count)`, a pymoo Termination, or a function of the
        instance that returns one. The default is 0.2 s for each job, up to a minute.
    n_jobs: worker processes; -1 means one for each core.
    store: a folder that keeps each finished run, so that a second call does only what is missing.
    scheduler: the address of a Dask scheduler to run on instead.
    progress: whether to show a bar. By default it shows in terminals and notebooks.
    """
    named, seed_list = _named_instances(instances), _seeds(seeds)
    descriptions = _descriptions(algorithms)
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(f"n_jobs must be a number of workers, or -1 for one on each core, not {shown(n_jobs)}")
    pickles = {name: pickle_with_code(algorithm) for name, algorithm in algorithms.items()}
    configurations = {name: digest(description)[:_KEY_LENGTH] for name, description in descriptions.items()}
    # A patch release of Python changes no result.
    software = versions() | {"python": versions()["python"].rpartition(".")[0]}

    entries, tasks, headers = [], {}, {}
    for instance_name, instance in named.items():
        ending = termination_for(termination, instance)
        shared = {"instance_key": instance.fingerprint[:_KEY_LENGTH], "budget": describe(ending)}
        # Algorithms alternate, so that a slow spell of the machine falls on all alike.
        for seed in seed_list:
            for name in algorithms:
                identity = shared | {"configuration": configurations[name], "seed": seed}
                key = digest([identity, software])[:_KEY_LENGTH]
                entries.append(Entry(name, instance_name, seed, key))
                tasks[key] = Task(key, pickles[name], instance, ending, seed, software["source"])
                headers[key] = {"algorithm": name, "instance": instance_name} | identity

    records: dict[str, dict[str, Any]] = {}
    folder = None if store is None else Store(store, create=True)
    if folder is not None:
        by_key = {instance.fingerprint[:_KEY_LENGTH]: instance for instance in named.values()}
        folder.begin(entries, by_key, {configurations[name]: descriptions[name] for name in algorithms})
        records = {key: record for key in tasks if (record := folder.load(key)) is not None}
    missing = [task for key, task in tasks.items() if key not in records]

    if missing:
        if scheduler is None:
            _compile_here(algorithms.values())
        timed = any(is_timed(task.termination) for task in missing)
        with progress_bar(progress, total=len(tasks), initial=len(records), unit="run") as bar:
            for key, record in outcomes(missing, n_jobs, scheduler, timed):
                records[key] = headers[key] | record
                if folder is not None and "error" not in record:
                    folder.save(key, records[key])
                bar.update()
    study = Study.from_records(entries, records, named.__getitem__)
    if len(study.failures):
        first = study.failures.iloc[0]
        warnings.warn(
            f"{len(study.failures)} of {len(entries)} runs failed; see study.failures. The first was "
            f"{first.algorithm!r} on {first.instance!r} with seed {first.seed}: {first.error}",
            stacklevel=2,
        )
    return study


def _compile_here(algorithms: Iterable[Algorithm]) -> None:
    """Workers that fill an empty cache at the same time can crash, and would each pay for it."""
    problem = SchedulingProblem(generate(3, seed=0))
    runners = [runner for algorithm in algorithms for runner in warm_up(algorithm, problem)]
    if any(runner.kernel is None for runner in runners):
        check_operator(_calls_every_helper, problem.instance, trials=1)


def _calls_every_helper(plan: Plan, rng: Any) -> None:
    operators.set_batches(plan, [(0, [job]) for job in (1, 2, 3)])
    operators.price_insert(plan, 1, 1, 0)
    operators.price_swap(plan, 1, 2)
    operators.price_open(plan, 1, 1, 0)
    operators.price_retype(plan, 1, 0)


def _descriptions(algorithms: Any) -> dict[str, Any]:
    if not isinstance(algorithms, Mapping) or not algorithms:
        raise InputError('algorithms must be a dict of algorithms by name, such as {"msa": MSA()}')
    descriptions = {}
    for name, algorithm in algorithms.items():
        if not isinstance(name, str) or not isinstance(algorithm, Algorithm):
            raise InputError(f"algorithms must map names to pymoo algorithms, not {shown(name)} to {shown(algorithm)}")
        if algorithm.problem is not None:
            raise InputError(f"algorithm {name!r} has already been set up or run; pass a fresh one")
        try:
            descriptions[name] = describe(algorithm)
        except InputError as error:
            raise InputError(f"algorithm {name!r}: {error}") from None
    return descriptions


def _named_instances(instances: Any) -> dict[str, Instance]:
    if isinstance(instances, Mapping):
        pairs = list(instances.items())
    else:
        single = isinstance(instances, str) or not isinstance(instances, Iterable)
        found: list[Any] = []
        for item in [instances] if single else instances:
            found += read_instances(item) if isinstance(item, str) or hasattr(item, "__fspath__") else [item]
        pairs = [(getattr(item, "name", "") or f"instance {k}", item) for k, item in enumerate(found, 1)]
    for name, instance in pairs:
        if not isinstance(name, str) or not isinstance(instance, Instance):
            raise InputError(f"instances must be Instance objects or files, not {shown(instance)}")
    repeated = [shown(name) for name, count in Counter(name for name, _ in pairs).items() if count > 1]
    if repeated:
        raise InputError(f"instances share the name {listed(repeated)}; rename them, or pass a dict by name")
    if not pairs:
        raise InputError("there are no instances")
    return dict(pairs)


def _seeds(seeds: Any) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(whole_number("seeds", seeds, least=1)))
    chosen = [whole_number("each seed", seed) for seed in seeds]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"seeds must be one or more different numbers, not {shown(chosen)}")
    return chosen
