"""How the default solver divides its effort. Each search wins on another kind of instance."""

from typing import NamedTuple

from pm_scheduling.operators import Anneal, BeamSearch, Repack, Resequence, Resplit, RuinAndRecreate
from pm_scheduling.operators.contract.base import Operator
from pm_scheduling.operators.pricing.scale import scale_of
from pm_scheduling.problems.state.plan import ABSENT, Plan

DEFAULTS: tuple[Operator, ...] = (Resplit(), Repack(), Anneal(), RuinAndRecreate(), BeamSearch())
LARGE = 2 * Anneal.window  # above this many jobs a run is too short to evolve a population
_VAST = 2000  # jobs
_FEW, _SEVERAL, _MANY = 2.9, 4.5, 12  # jobs in a period
_ALIKE = 0.25  # spread of the processing times, over their mean


class Recipe(NamedTuple):
    """The first five stand in for `DEFAULTS`, and None leaves one out. Without a perturbation, members are crossed."""

    resplit: Operator | None = None
    repack: Operator | None = None
    anneal: Operator | None = None
    rebuild: Operator | None = None
    beam: Operator | None = None
    perturbation: Operator | None = None
    variation: float = 0.5


def recipe_for(plan: Plan) -> Recipe:
    scale, n = scale_of(plan), len(plan.jobs) - 1
    if plan.terms["general"][0]:
        return (
            Recipe(anneal=Anneal(10, temperature=(0.02, 0.15)), variation=0.9)
            if len(plan.types) == 2
            else Recipe(anneal=Anneal())
        )
    if len(plan.types) == 2:  # no maintenance: many short anneals, so that crossover does the exploring
        return Recipe(anneal=Anneal() if n > LARGE else Anneal(10, temperature=(0.02, 0.15)), variation=0.9)
    hasty = Recipe(Resplit(), anneal=Anneal(), perturbation=Anneal(haste=0.3), variation=0.2)
    if scale.setup == 0 and not (plan.jobs["weight"].any() or plan.jobs["rate"].any()):  # bin packing
        return Recipe(Resplit(), Repack(), Anneal(3))
    held = plan.types["period"][:ABSENT].max() / (scale.length + scale.setup / 2)
    if n > _VAST and held < _FEW:  # jobs have far to travel
        return Recipe(Resplit(), anneal=Anneal(20, temperature=(0.05, 0.4), window=200))
    if n > LARGE:  # windows; beyond some size a run ends before they are ready for the slower search
        rebuild = RuinAndRecreate(10) if held < _FEW else RuinAndRecreate(30, temperature=0.06, thrift=1.0)
        beam = BeamSearch(100) if _FEW <= held <= _MANY else None
        return Recipe(Resplit(), None, Anneal(), rebuild if n <= _VAST else None, beam)
    if held < _FEW or n < 2:  # the types decide, and small moves find them
        return hasty
    if held < _SEVERAL and plan.jobs["processing"][1:].std() < _ALIKE * scale.length:  # there is little to pack
        return hasty._replace(rebuild=RuinAndRecreate(15, temperature=0.25))
    if held > _MANY:  # blocks keep good setups together
        rebuild = RuinAndRecreate(60, temperature=0.5, thrift=1.0)
        return Recipe(Resplit(), None, Anneal(), rebuild, None, Resequence(70, temperature=(0.05, 2.0)))
    # A small instance needs many short runs more than a few long ones.
    rebuild = RuinAndRecreate(min(10 * n, 500))
    if scale.setup == 0:
        return Recipe(Resplit(), Repack(15), Anneal(), rebuild, BeamSearch(temperature=0.013))
    return Recipe(Resplit(), None, Anneal(), rebuild, BeamSearch())
