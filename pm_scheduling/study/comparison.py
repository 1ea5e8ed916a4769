"""Algorithms × instances × seeds, in one call."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.problems.model.objective import Term
from pm_scheduling.progress import progress_bar
from pm_scheduling.study.running import arguments
from pm_scheduling.study.running.arguments import Instances
from pm_scheduling.study.running.budgets import Budget
from pm_scheduling.study.running.cluster import cluster_outcomes
from pm_scheduling.study.running.design import Design, instance_key
from pm_scheduling.study.running.warming import compile_for
from pm_scheduling.study.running.workers import dismiss_workers, outcomes
from pm_scheduling.study.store import Store
from pm_scheduling.study.study import Study


def compare(
    algorithms: Mapping[str, Any],
    instances: Instances,
    seeds: int | Iterable[int] = 10,
    termination: Budget = None,
    *,
    n_jobs: int = 1,
    store: PathLike | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    encoding: str | Mapping[str, str] | None = None,
    objectives: Sequence[Term] | None = None,
) -> Study:
    """Run every algorithm on every instance with every seed, and check each answer.

    algorithms: by name: unused pymoo algorithms, ours or stock; `Rule` and `Exact`, which run once on each instance;
        and functions of (instance, rng) that return a Schedule or an order of the jobs. No budget binds a function.
    instances: instances, files or the names of shipped instances; or a dict of instances by name.
    seeds: a count (10 means 0 to 9), or the seeds themselves.
    termination: `("time", seconds)`, `("cpu", seconds)` of processor time, `("n_eval", count)`, `("n_steps", count)`
        of a `Search`, a pymoo Termination, or a function of the instance that returns one.
        The default is 0.2 s for each job, up to a minute.
    n_jobs: worker processes; -1 means one for each core.
    store: a folder that keeps each finished run, so that a second call does only what is missing.
    scheduler: the address of a Dask scheduler to run on instead.
    progress: whether to show a bar. By default it shows in terminals and notebooks.
    encoding: "markers", "order" or "keys", for all algorithms or by name. The default is "keys" for pymoo's
        algorithms on real numbers, and "markers" for the others.
    objectives: two or more terms, to compare fronts. See `Study.fronts` and `Study.indicator`.

    >>> rules = {"edd": pms.Rule("edd"), "wspt": pms.Rule("wspt")}
    >>> study = pms.compare(rules, pms.Instance([9, 1], [9, 10]), progress=False)
    >>> study.runs["objective"].tolist()
    [0.0, 1.0]
    """
    named = arguments.named_instances(instances)
    seed_list = arguments.seed_list(seeds)
    terms = arguments.several_objectives(objectives, named.values())
    arguments.check_algorithms(algorithms, terms)
    arguments.check_workers(n_jobs)
    encodings = arguments.encodings_of(algorithms, encoding)
    design = Design(algorithms, encodings, named, seed_list, termination, terms)
    entries = design.entries
    tasks = design.tasks

    records: dict[str, dict[str, Any]] = {}
    folder = None if store is None else Store(store, create=True)
    if folder is not None:
        folder.begin(
            entries,
            {instance_key(instance): instance for instance in named.values()},
            design.descriptions,
            {name: dict(instance.factors) for name, instance in named.items() if instance.factors},
        )
        records = {key: record for key in tasks if (record := folder.load(key)) is not None}
    missing = [task for key, task in tasks.items() if key not in records]
    if folder is not None or scheduler is not None:
        design.explain_doubts()

    if missing:
        if folder is not None:
            design.explain_reruns(folder, missing)
        if scheduler is not None:
            finishing = cluster_outcomes(missing, scheduler, design.timed)
        else:
            if n_jobs != 1:
                compile_for((algorithms[name], encodings[name]) for name in algorithms)
                if design.doubts:
                    dismiss_workers()
            finishing = outcomes(missing, n_jobs, design.timed)
        with progress_bar(progress, total=len(tasks), initial=len(records), unit="run") as bar:
            for key, record in finishing:
                records[key] = design.headers[key] | record
                if folder is not None:
                    folder.save(key, records[key])
                bar.update()
    study = Study.from_records(entries, records, named.__getitem__, {k: v.factors for k, v in named.items()})
    study._store = folder
    study._terms = terms
    for caution in (*study._overruns, *study._handicaps):
        warnings.warn(caution, stacklevel=2)
    if len(study.failures):
        first = study.failures.iloc[0]
        warnings.warn(
            f"{len(study.failures)} of {len(entries)} runs failed; see study.failures. The first was "
            f"{first.algorithm!r} on {first.instance!r} with seed {first.seed}: {first.error}",
            stacklevel=2,
        )
    return study
