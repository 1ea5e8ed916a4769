"""The operators that the default solver takes for an instance. The number of jobs in a period decides most of that."""

import math
from typing import NamedTuple

from pm_scheduling.operators import (
    Anneal,
    BeamSearch,
    Dispatch,
    GreedyConstruction,
    Repack,
    Resequence,
    Resplit,
    RuinAndRecreate,
)
from pm_scheduling.operators.advanced.annealing.list_anneal import ListAnneal
from pm_scheduling.operators.advanced.annealing.load_anneal import LoadAnneal
from pm_scheduling.operators.advanced.blocks.memetic import BlockMemetic
from pm_scheduling.operators.pricing.scale import scale_of
from pm_scheduling.problems.checks.callables import AnyOperator
from pm_scheduling.problems.model.properties import PAPER_MODEL, Property, has_properties
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT

# All that the default solver may use, in the order in which a child meets them.
DEFAULTS: tuple[AnyOperator, ...] = (
    Resplit(),
    Repack(),
    ListAnneal(),
    LoadAnneal(),
    Anneal(),
    RuinAndRecreate(),
    BeamSearch(),
    BlockMemetic(),
)
LARGE = 2 * Anneal.window  # above this many jobs a run is too short to evolve a population

# Jobs in the longest period.
_FEW = 2.9
_SEVERAL = 4.5
_MANY = 12

_ALIKE = 0.25  # processing times whose spread is below this share of their mean leave little to pack
_SWEEPS_PER_JOB = 10  # of `RuinAndRecreate`, so that a small instance gets many short calls
_VERY_LARGE = 1000  # jobs, above which the first schedule must have each job near its place
_EARLY = 0.5  # with the mean due date below this share of the work, most jobs are late


class Recipe(NamedTuple):
    """The operators for one kind of instance. Those that do not support its rules are left out."""

    operators: tuple[AnyOperator, ...]
    variation: float = 0.5  # share of the children that are crossed or perturbed
    perturbation: AnyOperator | None = None
    perturbed: float = 1.0  # share of those children that get it


NO_MAINTENANCE = Recipe(
    (ListAnneal(), LoadAnneal(), BlockMemetic(), Anneal(sweeps=10, temperature=(0.02, 0.15))), variation=0.9
)
BIN_PACKING = Recipe((Repack(), Anneal(sweeps=3)))
MOVING_PERIODS = Recipe((Resplit(), Anneal()))  # as under flexible maintenance, which leaves no gaps to fill
SHORT_PERIODS = Recipe((Resplit(), Anneal()), variation=0.2, perturbation=Anneal(haste=0.3))
SEVERAL_LIKE_JOBS = SHORT_PERIODS._replace(
    operators=(Resplit(), Anneal(), RuinAndRecreate(sweeps=15, temperature=0.25))
)
LONG_PERIODS = Recipe(
    (Anneal(temperature=(0.05, 0.6)), RuinAndRecreate(sweeps=30, temperature=0.5, thrift=1.0, removals=15)),
    perturbation=Resequence(sweeps=70, temperature=(0.05, 2.0)),
    perturbed=0.5,
)
LARGE_WITHOUT_MAINTENANCE = Recipe((LoadAnneal(), Anneal()))
LARGE_WITH_SHORT_PERIODS = Recipe((Anneal(sweeps=20, temperature=(0.025, 0.2), window=200),))
LARGE_WITH_LONG_PERIODS = Recipe((Anneal(), RuinAndRecreate(sweeps=30, temperature=0.06, thrift=1.0)))
LARGE_WITH_MEDIUM_PERIODS = Recipe(
    (*LARGE_WITH_LONG_PERIODS.operators, BeamSearch(width=500, temperature=0.05, growth=1.5))
)


def recipe_for(plan: Plan) -> Recipe:
    """Return the recipe that suits a plan's instance."""
    is_large = plan.instance.n_jobs > LARGE
    if not plan.instance.maintenance:
        return LARGE_WITHOUT_MAINTENANCE if is_large else NO_MAINTENANCE
    if _is_bin_packing(plan):
        return BIN_PACKING
    if not has_properties(plan.instance, Property.INDEPENDENT_BATCHES):
        return MOVING_PERIODS
    held = _jobs_in_a_period(plan)
    if held > _MANY:
        return LARGE_WITH_LONG_PERIODS if is_large else LONG_PERIODS
    if held <= _FEW:
        return LARGE_WITH_SHORT_PERIODS if is_large else SHORT_PERIODS
    if is_large:
        return LARGE_WITH_MEDIUM_PERIODS
    times = plan.jobs["processing"][1:]
    if held < _SEVERAL and (len(times) < 2 or times.std() < _ALIKE * times.mean()):
        return SEVERAL_LIKE_JOBS
    sweeps = min(_SWEEPS_PER_JOB * max(len(times), 1), RuinAndRecreate.sweeps)
    return Recipe((Anneal(), RuinAndRecreate(sweeps=sweeps), BeamSearch(width=None, growth=1.15)))


def construction_for(plan: Plan) -> AnyOperator:
    """Return the operator that builds the first members.

    A large schedule is improved in windows. Those repair a due-date order well, and the beam search does best from one.
    But they cannot carry a job far, so where many jobs belong far from their due dates, the rule ATCS is better.
    """
    instance = plan.instance
    if instance.n_jobs <= LARGE or not instance.maintenance:
        return Dispatch()
    held = _jobs_in_a_period(plan)
    if held < _FEW or list(instance.objective) != ["tardiness"]:
        return GreedyConstruction()
    if instance.n_jobs > _VERY_LARGE:
        return Dispatch("atcs")
    most_are_late = instance.due.mean() < _EARLY * plan.jobs["processing"].sum()
    if held <= _MANY and (most_are_late or not has_properties(instance, PAPER_MODEL)):
        return Dispatch("atcs")
    return GreedyConstruction()


def _jobs_in_a_period(plan: Plan) -> float:
    """Return about how many jobs the longest period holds. A good schedule has half the average setup."""
    scale = scale_of(plan)
    return float(plan.types["period"][:, :ABSENT].max(initial=-math.inf) / (scale.length + scale.setup / 2))


def _is_bin_packing(plan: Plan) -> bool:
    """Say whether the objective depends only on which jobs share a batch, and not on their order."""
    order_matters = scale_of(plan).setup > 0 or plan.jobs["weight"].any() or plan.jobs["rate"].any()
    return not order_matters and has_properties(plan.instance, PAPER_MODEL)
