"""The operators of the default solver, and how they share its effort.

Operator i has the yield y_i = Σ gain·t² / Σ work·t² over its calls, where a gain counts only below the run's best, and
t is the run's work so far, so that late gains count most. It gets a child only while its work is at most the share

    max(y_i / max y, least share)

of the run's. Work is counted, never timed, so a seed repeats.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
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
from pm_scheduling.operators.advanced.builders.apparent_cost import ApparentCost
from pm_scheduling.operators.contract.running import Runner
from pm_scheduling.operators.pricing.scale import scale_of
from pm_scheduling.problems.checks.callables import AnyOperator, supports
from pm_scheduling.problems.model.properties import PAPER_MODEL, has_properties
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT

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


class Parameters(NamedTuple):
    least_share: float = 0.5  # operators prepare each other's gains, so none may starve
    least_beside_memetic: float = 0.06  # it needs no other, and has the whole share, since its gains come late
    doubt: float = 0.05  # share of the run's work that is added to each operator's, so that one lucky call is no proof
    beam_delay: int = 4000  # work over n² before its first turn, since it is slow to show a result
    beam_delay_jobs: int = 30  # in place of one n, on a large instance
    most_for_beam: float = 0.8  # on a large instance, where a pass takes long and leaves much to mend
    far: int = 1000  # jobs, above which the first schedule must have each near its place
    vast: int = 2000  # jobs
    few: float = 2.9  # jobs in a period
    several: float = 4.5
    many: float = 12
    alike: float = 0.25  # spread of the processing times, over their mean
    early: float = 0.5  # with the mean due date below this share of the work, most jobs are late


TUNED = Parameters()


class Shape(NamedTuple):
    """What decides whether an operator is worth a try."""

    n: int
    held: float  # jobs in the longest period; infinite without maintenance
    has_setups: bool
    has_paper_rules: bool
    is_packing: bool  # only the batches count, and not the order
    is_tight: bool  # there is little to pack, so the types decide


def shape_of(plan: Plan) -> Shape:
    scale = scale_of(plan)
    jobs = plan.jobs[1:]
    periods = plan.types["period"][:, :ABSENT]
    held = periods.max() / (scale.length + scale.setup / 2) if periods.size else math.inf
    has_paper_rules = has_properties(plan.instance, PAPER_MODEL)
    order_matters = scale.setup or jobs["weight"].any() or jobs["rate"].any()
    is_packing = periods.size > 0 and has_paper_rules and not order_matters
    is_alike = len(jobs) < 2 or jobs["processing"].std() < TUNED.alike * scale.length
    is_tight = not is_packing and held < (TUNED.several if is_alike else TUNED.few)
    return Shape(len(jobs), held, scale.setup > 0, has_paper_rules, is_packing, bool(is_tight))


def _is_medium(s: Shape) -> bool:
    return not (s.is_tight or s.is_packing) and s.held <= TUNED.many


# Each operator's settings. An instance gets the first that applies, and none if there is none.
_SETTINGS: dict[type, list[tuple[Callable[[Shape], bool], Callable[[Shape], AnyOperator]]]] = {
    Resplit: [(lambda s: s.held < math.inf, lambda s: Resplit())],
    Repack: [
        (lambda s: s.is_packing, lambda s: Repack()),
        (lambda s: _is_medium(s) and not s.has_setups and s.n <= LARGE, lambda s: Repack(15)),
    ],
    Anneal: [
        (lambda s: s.is_packing, lambda s: Anneal(3)),
        (lambda s: s.held == math.inf and s.n <= LARGE, lambda s: Anneal(10, temperature=(0.02, 0.15))),
        (lambda s: s.held < TUNED.few and s.n > TUNED.vast, lambda s: Anneal(20, (0.025, 0.2), window=200)),
        (lambda s: True, lambda s: Anneal()),
    ],
    RuinAndRecreate: [
        (
            lambda s: s.held < TUNED.few and LARGE < s.n <= TUNED.vast and not s.is_packing,
            lambda s: RuinAndRecreate(10),
        ),
        (
            lambda s: s.held < math.inf and LARGE < s.n <= TUNED.vast and not s.is_packing,
            lambda s: RuinAndRecreate(30, 0.06, 1.0),
        ),
        (lambda s: s.is_tight and s.held >= TUNED.few and s.n <= LARGE, lambda s: RuinAndRecreate(15, 0.25)),
        (
            lambda s: TUNED.many < s.held < math.inf and not s.is_packing and s.n <= LARGE,
            lambda s: RuinAndRecreate(60, 0.5, 1.0),
        ),
        (lambda s: _is_medium(s) and s.n <= LARGE, lambda s: RuinAndRecreate(min(10 * s.n or 1, 500))),
    ],
    BeamSearch: [
        (
            lambda s: s.n > LARGE and TUNED.few <= s.held <= TUNED.many and not s.is_packing,
            lambda s: BeamSearch(500, 0.05, 1.5) if s.has_setups else BeamSearch(100),  # warm duals are fitted sooner
        ),
        (_is_medium, lambda s: BeamSearch(None) if s.has_setups else BeamSearch(None, 0.007, 1.4)),
    ],
    ListAnneal: [(lambda s: s.n <= LARGE, lambda s: ListAnneal())],
    LoadAnneal: [(lambda s: True, lambda s: LoadAnneal())],
    BlockMemetic: [(lambda s: True, lambda s: BlockMemetic())],
}


def suited(operator: AnyOperator, plan: Plan) -> AnyOperator | None:
    """One of `DEFAULTS` with the settings for this instance, or None if it is not worth a try."""
    shape = shape_of(plan)
    found = next((make(shape) for applies, make in _SETTINGS[type(operator)] if applies(shape)), None)
    return found if found is not None and supports(found, plan.instance) else None


def construction_for(plan: Plan) -> AnyOperator:
    """Windows cannot carry a job far, but repair a due-date order well, and the beam search does best from one."""
    shape, jobs = shape_of(plan), plan.jobs[1:]
    if shape.n <= LARGE or shape.held == math.inf:
        return Dispatch()
    is_late = jobs["due"].mean() < TUNED.early * jobs["processing"].sum()
    is_far = shape.n > TUNED.far or (shape.held <= TUNED.many and (is_late or not shape.has_paper_rules))
    suits = is_far and shape.held >= TUNED.few
    return ApparentCost() if suits and list(plan.instance.objective) == ["tardiness"] else GreedyConstruction()


def perturbation_for(plan: Plan) -> AnyOperator | None:
    """Where a period holds very few jobs or very many, a crossover of batches does little."""
    shape = shape_of(plan)
    if shape.n > LARGE or not shape.has_paper_rules or shape.is_packing or shape.held == math.inf:
        return None
    return Anneal(haste=0.3) if shape.is_tight else Resequence(70, (0.05, 2.0)) if shape.held > TUNED.many else None


@dataclass
class _Account:
    began: float = 0.0  # its last call
    last_work: float = 0.0
    gain: float = 0.0
    work: float = 0.0


class Portfolio:
    def __init__(self, runners: list[Runner], n_jobs: int) -> None:
        delay = TUNED.beam_delay * n_jobs * (n_jobs if n_jobs <= LARGE else TUNED.beam_delay_jobs)
        self.runners, is_memetic = (
            runners,
            [isinstance(runner.operator, BlockMemetic | LoadAnneal) for runner in runners],
        )
        least = TUNED.least_beside_memetic if any(is_memetic) else TUNED.least_share
        self.least_shares = [1.0 if own else least for own in is_memetic]
        waits = [isinstance(runner.operator, BeamSearch) and len(runners) > 1 for runner in runners]
        self.most_shares = [TUNED.most_for_beam if own and n_jobs > LARGE else 1.0 for own in waits]
        self.accounts = [_Account(delay * own) for own in waits]

    def record(self, runner: Runner, began: float, now: float, gain: float) -> None:
        """A call that has ended. `began` and `now` are the run's work."""
        account = self.accounts[self.runners.index(runner)]
        account.began, account.last_work = began, now - began
        account.gain += gain * now**2
        account.work += (now**3 - began**3) / 3

    def shares(self) -> list[float]:
        total = sum(account.work for account in self.accounts) or 1.0
        yields = [account.gain / (account.work + TUNED.doubt * total) for account in self.accounts]
        top = max(yields, default=0.0)
        limits = zip(yields, self.least_shares, self.most_shares, strict=True)
        return [min(max(own / top if top else 1.0, least), most) for own, least, most in limits]

    def with_a_turn(self, now: float) -> list[Runner]:
        turns = zip(self.runners, self.accounts, self.shares(), strict=True)
        return [runner for runner, account, share in turns if account.began + account.last_work / share <= now]
