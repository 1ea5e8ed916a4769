"""Which batches a call of `BeamSearch` rebuilds, one stretch after another."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.beam.labels import MOST_JOBS
from pm_scheduling.operators.advanced.beam.parameters import TUNED
from pm_scheduling.operators.pricing.randomness import uniform
from pm_scheduling.operators.pricing.scale import used_batches
from pm_scheduling.operators.toolkit.queries import batch_size, n_batches, n_jobs, n_types
from pm_scheduling.problems.state.plan import Plan


@dataclass
class Stretches:
    """Windows while too many jobs are left, then ever shorter ends of the schedule, and then some random picks."""

    first: int  # batch of the next stretch
    picks: int  # that are still to come

    def next_in(self, plan: Plan) -> list[int]:
        """Return the batches to rebuild next, or none if the call is over. Empty ones stay as they are."""
        if n_types(plan) == 0:
            return []
        batches = self._next_run(plan) or self._next_pick(plan)
        return [b for b in batches if batch_size(plan, b) > 0]

    def _next_run(self, plan: Plan) -> list[int]:
        """Return the next window or end of the schedule, if there is one."""
        batches = used_batches(plan)
        sizes = batches["stop"] - batches["first"]
        while self.first < len(batches):
            first = self.first
            held = sizes[first:].cumsum()
            if held[-1] <= MOST_JOBS:
                self.first += max(round(TUNED.settled * len(held)), 1)
                if first == 0 or held[-1] >= TUNED.fewest:
                    return list(range(first, len(batches)))
            else:
                length = int(np.searchsorted(held, TUNED.window)) + 1
                self.first += max(round(TUNED.settled_in_window * length), 1)
                if held[length - 1] <= MOST_JOBS:
                    return list(range(first, first + length))
        return []

    def _next_pick(self, plan: Plan) -> list[int]:
        """Return the last batches and some of the others, if a pick is left."""
        count = n_batches(plan)
        if self.picks == 0 or count < TUNED.fewest_to_pick_from or n_jobs(plan) > MOST_JOBS:
            return []
        self.picks -= 1
        low, high = TUNED.last_share
        share = low + (high - low) * uniform(plan)
        end = count - max(round(share * count), 2)
        scattered = [b for b in range(end) if uniform(plan) < TUNED.scattering * share * (b + 1) / end]
        return [*scattered, *range(end, count)]
