"""A small population that keeps its members apart."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.state.records import Ints


class Member(NamedTuple):
    value: float
    tour: Ints
    order: NDArray[np.int64]


class Pool:
    """Lives for a set number of children. The distance that members must keep falls to 0 over that life."""

    def __init__(self, size: int, n_jobs: int) -> None:
        self.size = size
        self.life = 6 * size**2
        self.age = 0
        self.members: list[Member] = []
        self.positions = np.empty((0, n_jobs), np.int64)  # of each job, for each member
        self.spread = 0.0  # mean distance between the founders

    @property
    def is_founding(self) -> bool:
        return self.age < self.size

    @property
    def is_spent(self) -> bool:
        return self.age >= self.life

    def draw(self, rng: np.random.Generator) -> tuple[Member, Member]:
        """Two members, distinct if there are two, the better first."""
        count = len(self.members)
        first = int(rng.integers(count))
        pair = self.members[first], self.members[(first + 1 + int(rng.integers(max(count - 1, 1)))) % count]
        return pair if pair[0].value <= pair[1].value else pair[::-1]

    def admit(self, child: Member) -> None:
        """Take a child in place of those too near it, if it is as good as they are."""
        self.age += 1
        position = np.argsort(child.order)
        distances = np.abs(self.positions - position).sum(axis=1)
        values = np.array([member.value for member in self.members])
        if self.age <= self.size:
            self.spread += distances.sum() / max(self.size * (self.size - 1) / 2, 1)
            near = np.zeros(len(values), bool)
        else:
            # Early jobs can be shuffled at no cost, so an equal objective counts as the same schedule too.
            reach = 0.25 * self.spread * (1 - self.age / self.life)
            near = (distances <= reach) | (values == child.value)
            if not near.any() and len(values) >= self.size:
                near[values.argmax()] = True
        if child.value <= values[near].min(initial=np.inf):
            self.members = [*(m for m, gone in zip(self.members, near, strict=True) if not gone), child]
            self.positions = np.concatenate([self.positions[~near], position[None]])
