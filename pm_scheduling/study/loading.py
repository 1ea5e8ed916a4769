"""Opening a store as a study."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.problems.model.functions import by_name
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.study.store import Entry, Store
from pm_scheduling.study.study import Study


def load_study(store: PathLike, *, everything: bool = False, functions: Any = ()) -> Study:
    """Open a store, running nothing: the runs and failures of the latest `compare` call on it, and those added to it.

    With `everything`, all that it holds. Where one name has stood for several instances, or for several
    configurations or budgets, each gets a suffix, so that they are never pooled.

    Tables and plots need none of the instances' `functions`. Schedules do: give them as for `read_instance`.
    """
    folder = Store(store, create=False)
    entries = folder.latest_entries(quietly=everything)
    keys = (
        [*folder.run_keys(), *folder.run_keys("failures")]
        if everything
        else dict.fromkeys(entry.key for entry in entries)
    )
    records = {key: record for key in keys if (record := folder.load(key) or folder.failure(key)) is not None}
    if everything:
        entries = _told_apart(records) + [entry for entry in entries if entry.key not in records]
    else:
        entries = entries + _added(folder, entries, records)
    stored = {entry.instance: records[entry.key]["instance_key"] for entry in entries if entry.key in records}
    factors = {e.instance: records[e.key].get("factors", {}) for e in entries if e.key in records}
    factors |= folder.levels("factors")
    study = Study.from_records(entries, records, partial(_stored_instance, folder, stored, by_name(functions)), factors)
    study._add_parameters(folder.levels("parameters"))
    study._store = folder
    known = by_name(functions)
    study._terms = tuple(known.get(name, name) for name in study.objectives) or None
    if study._shortfall:
        warnings.warn(f"{study._shortfall}; see study.missing. The same call of compare finishes them", stacklevel=2)
    return study


def _stored_instance(folder: Store, keys: Mapping[str, str], functions: Any, name: str) -> Instance:
    return folder.instance(keys[name], functions).replace(name=name)


def _added(folder: Store, entries: list[Entry], records: dict[str, Any]) -> list[Entry]:
    """The outside runs on the very instances and objectives of these entries. Their records join `records`."""

    def subject(entry: Entry) -> Any:
        record = records[entry.key]
        return entry.instance, record["instance_key"], record.get("objectives"), record.get("objective_digests")

    subjects = [subject(entry) for entry in entries if entry.key in records]
    names = {entry.algorithm for entry in entries}
    outside = [entry for entry in folder.outside_entries() if entry.algorithm not in names]
    records |= {entry.key: record for entry in outside if (record := folder.load(entry.key)) is not None}
    return [entry for entry in outside if entry.key in records and subject(entry) in subjects]


def _told_apart(records: Mapping[str, dict[str, Any]]) -> list[Entry]:
    """Return an entry for each run. Different algorithms or instances with one name get different names."""
    table = pd.DataFrame(
        [
            (
                r["algorithm"],
                r["instance"],
                r["seed"],
                key,
                r["instance_key"] + r.get("functions", ""),
                str(r.get("budget")),
            )
            for key, r in records.items()
        ],
        columns=[*Entry._fields, "instance_key", "budget"],
    )
    # A failure records no versions, so it joins the finished runs of its configuration.
    stamps = {r.get("configuration"): str(r["versions"]) for r in records.values() if "versions" in r}
    table["configuration"] = [
        f"{r.get('configuration')}{r.get('versions') or stamps.get(r.get('configuration'))}" for r in records.values()
    ]
    # A budget may depend on the instance, so budgets differ only if they do on one instance.
    for name, variant, within in (
        ("instance", "instance_key", []),
        ("algorithm", "configuration", []),
        ("algorithm", "budget", ["instance"]),
    ):
        rank = table.groupby([name, *within])[variant].rank(method="dense").astype(int)
        several = rank.groupby(table[name]).transform("max") > 1
        table.loc[several, name] += f" [{variant.removesuffix('_key')} " + rank[several].astype(str) + "]"
    return sorted(
        (Entry(*row) for row in table[list(Entry._fields)].itertuples(index=False)),
        key=lambda e: (e.instance, e.seed, e.algorithm),
    )
