"""How the operators of the default solver share its effort.

Operator i has the yield y_i = Σ gain·t² / Σ work·t² over its calls, where a gain counts only below the run's best, and
t is the run's work so far, so that late gains count most. It gets a child only while its work is at most the share

    max(y_i / max y, least share)

of the run's. Work is counted, never timed, so a seed repeats.
"""

from dataclasses import dataclass

from pm_scheduling.algorithms.defaults import LARGE
from pm_scheduling.operators import BeamSearch
from pm_scheduling.operators.advanced.annealing.load_anneal import LoadAnneal
from pm_scheduling.operators.advanced.blocks.memetic import BlockMemetic
from pm_scheduling.operators.contract.running import Runner

LEAST_SHARE = 0.5  # operators prepare each other's gains, so none may starve
_SPECIALISTS = (BlockMemetic, LoadAnneal)  # each needs no other operator, and its gains come late
_LEAST_BESIDE_SPECIALIST = 0.06
_PRIOR_WORK = 0.05  # share of the run's work that is added to each operator's, so that one lucky call is no proof
# The beam search is slow to show a result. Its first turn comes after this much work for each pair of jobs.
_BEAM_DELAY = 4000
_FEWEST_FOR_DELAY = 30  # jobs; on fewer the beam search is not much quicker, and the others often need no help
_PARTNERS_IN_WINDOW = 30  # of a job, on a large instance
_MOST_FOR_BEAM = 0.8  # on a large instance, where a pass takes long and leaves much to mend


@dataclass
class _Account:
    """What one operator has done, and the limits on its share."""

    least_share: float = LEAST_SHARE
    most_share: float = 1.0
    began: float = 0.0  # its last call
    last_work: float = 0.0
    gain: float = 0.0
    work: float = 0.0


class Portfolio:
    """Some operators, each with its account."""

    def __init__(self, runners: list[Runner], n_jobs: int) -> None:
        self.runners = runners
        self.accounts = [_first_account(runner, runners, n_jobs) for runner in runners]

    def record(self, runner: Runner, began: float, now: float, gain: float) -> None:
        """Take note of a call that has ended. `began` and `now` are the run's work."""
        account = self.accounts[self.runners.index(runner)]
        account.began = began
        account.last_work = now - began
        account.gain += gain * now**2
        account.work += (now**3 - began**3) / 3

    def shares(self) -> list[float]:
        """Return the share of the run's work that each operator may have."""
        total = sum(account.work for account in self.accounts) or 1.0
        yields = [account.gain / (account.work + _PRIOR_WORK * total) for account in self.accounts]
        highest = max(yields, default=0.0)
        shares = []
        for own, account in zip(yields, self.accounts, strict=True):
            share = own / highest if highest > 0 else 1.0
            shares.append(min(max(share, account.least_share), account.most_share))
        return shares

    def with_a_turn(self, now: float) -> list[Runner]:
        """Return the operators that have waited for long enough since their last call."""
        turns = zip(self.runners, self.accounts, self.shares(), strict=True)
        return [runner for runner, account, share in turns if account.began + account.last_work / share <= now]


def _first_account(runner: Runner, runners: list[Runner], n_jobs: int) -> _Account:
    """Return an operator's account at the start of a run."""
    if isinstance(runner.operator, _SPECIALISTS):
        return _Account(least_share=1.0)
    if any(isinstance(other.operator, _SPECIALISTS) for other in runners):
        return _Account(least_share=_LEAST_BESIDE_SPECIALIST)
    if not isinstance(runner.operator, BeamSearch) or len(runners) == 1:
        return _Account()
    if n_jobs > LARGE:
        return _Account(most_share=_MOST_FOR_BEAM, began=_BEAM_DELAY * n_jobs * _PARTNERS_IN_WINDOW)
    return _Account(began=_BEAM_DELAY * max(n_jobs, _FEWEST_FOR_DELAY) ** 2)
