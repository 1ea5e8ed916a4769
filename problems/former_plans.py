"""Plans out of pickles from 0.1.0, which had fewer fields and less room."""

import weakref

import numpy as np

from pm_scheduling.problems.ledger import Ledger
from pm_scheduling.problems.plan import JOB, KIND, TERMS, TRIAL, VACANCY, Plan, Records, allocate, detached, new_meter

_FIELDS = "jobs setup kinds slots batches slot_of status shifts shift_costs tour meter"
# Plans that shared a meter must share the new one, and a ledger.
_runs: dict[int, tuple[Records, Ledger | None]] = {}


def migrated(*arrays: Records) -> Plan:
    old = dict(zip(_FIELDS.split(), arrays, strict=True))
    jobs, kinds = np.zeros(len(old["jobs"]), JOB), np.zeros(len(old["kinds"]), KIND)
    _copy(old["jobs"], jobs)
    _copy(old["kinds"], kinds)
    jobs["stated_due"], jobs["stated_weight"] = jobs["due"], jobs["weight"]
    data, key = (jobs, old["setup"], kinds, np.zeros(1, TERMS)), id(old["meter"])
    if key not in _runs:
        _runs[key] = new_meter(), Ledger(detached(allocate(*data, new_meter(), None)))
        weakref.finalize(old["meter"], _runs.pop, key)
    plan = allocate(*data, *_runs[key])
    for name in ("slots", "status", "meter"):
        _copy(old[name], getattr(plan, name))
    _copy(old["batches"][:TRIAL], plan.batches)
    _copy(old["batches"][TRIAL:VACANCY], plan.batches[TRIAL:])
    plan.slot_of[:] = old["slot_of"]
    plan.status["n_shifts"] = 0
    return plan


def _copy(old: Records, new: Records) -> None:
    for field in old.dtype.names or ():
        new[field][: len(old)] = old[field]
