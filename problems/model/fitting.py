"""Which machines can take which jobs. A machine can if its longest period holds the job alone, with its setups."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed
from pm_scheduling.problems.model.functions import DURATION, Absent, PythonForm, Question
from pm_scheduling.problems.model.maintenance import capacity, longest_period


def _loads_alone(instance: Any, machine: int) -> Floats:
    """Return the load of a batch that holds one job, for each job, as early as it can start."""
    data = instance.machine_data(machine)
    jobs = np.arange(1, instance.n_jobs + 1)
    opening = data.setups.between(0, jobs)
    lengths = data.processing.copy()
    if instance.maintenance and instance.duration is not None and not isinstance(instance.duration, Absent):
        duration = PythonForm(DURATION, instance.duration, instance)
        starts = np.maximum(opening, instance.release)
        for index in np.flatnonzero(np.isfinite(lengths)).tolist():
            lengths[index] = duration(Question(index + 1, 0, opening.item(index), starts.item(index), 0, machine))
    elif isinstance(instance.duration, Absent):
        lengths[np.isfinite(lengths)] = 0
    return opening + lengths + data.setups.between(jobs, 0)


def hosts_of(instance: Any) -> NDArray[np.bool_]:
    """Return whether each kind of machine can take each job. Identical machines are of one kind."""
    hosts = []
    for machine, data in enumerate(instance.kinds_of_machine):
        loads = _loads_alone(instance, machine)
        hosts.append(np.isfinite(loads) & (loads <= capacity(longest_period(data.maintenance))))
    return np.array(hosts)


def check_jobs_fit(instance: Any) -> None:
    """Raise an error that names the jobs which no machine can take."""
    homeless = np.flatnonzero(~hosts_of(instance).any(axis=0)).tolist()
    if not homeless:
        return
    kinds = instance.kinds_of_machine
    barred = [index for index in homeless if all(np.isinf(data.processing[index]) for data in kinds)]
    if barred:
        culprits = listed(instance.label(index + 1) for index in barred)
        raise InputError(f"{culprits} can run on no machine: the processing time is infinite on each")
    rule = "every job must fit a maintenance period with its opening and closing setups"
    loads = np.array([_loads_alone(instance, machine) for machine in range(len(kinds))])
    periods = np.array([longest_period(data.maintenance) for data in kinds])
    if len(kinds) == 1:
        culprits = listed(f"{instance.label(index + 1)} needs {loads[0, index]:g}" for index in homeless)
        raise InputError(f"{rule}, but the longest period is {periods[0]:g} and {culprits}")
    nearest = (loads - periods[:, None]).argmin(axis=0).tolist()
    culprits = listed(
        f"{instance.label(index + 1)} needs {loads[nearest[index], index]:g} even on "
        f"{instance.machine_label(nearest[index])}, whose longest period is {periods[nearest[index]]:g}"
        for index in homeless
    )
    raise InputError(f"{rule} on some machine, but {culprits}")
