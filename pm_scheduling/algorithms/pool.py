"""A small population that keeps its members apart."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.problems.plan import Ints


class Member(NamedTuple):
    tardiness: float
    tour: Ints
    order: Ints
    successor: Ints  # of each job in `order`


def member(tardiness: float, tour: Ints, n_jobs: int) -> Member:
    order = tour[tour > 0][:n_jobs]
    successor = np.zeros(n_jobs + 1, np.int32)
    successor[order[:-1]] = order[1:]
    return Member(tardiness, tour, order, successor)


class Pool:
    def __init__(self, size: int, spacing: float) -> None:
        self.size, self.spacing = size, spacing
        self.members: list[Member] = []

    def draw(self, rng: np.random.Generator) -> tuple[Member, Member]:
        """Two members, distinct if there are two, the better first."""
        count = len(self.members)
        first = int(rng.integers(count))
        pair = self.members[first], self.members[(first + 1 + int(rng.integers(max(count - 1, 1)))) % count]
        return pair if pair[0].tardiness <= pair[1].tardiness else pair[::-1]

    def admit(self, child: Member, rival: Member | None) -> bool:
        """Let a child replace `rival`, or else a near twin, or else the worst. True if the pool improved."""
        members = self.members
        if len(members) < self.size:
            members.append(child)
            return True
        if rival is None:
            distances = (np.array([m.successor for m in members]) != child.successor).mean(axis=1)
            rival = members[distances.argmin()]
            if distances.min() > self.spacing:
                rival = max(members, key=lambda m: m.tardiness)
        if child.tardiness <= rival.tardiness:
            self.members = [child if m is rival else m for m in members]
        return child.tardiness < rival.tardiness * (1 - 1e-12)


def order_crossover(first: Member, second: Member, rng: np.random.Generator) -> Ints:
    """A stretch of the first order stays in place, and the other jobs fill in as the second has them."""
    start, stop = np.sort(rng.integers(len(first.order) + 1, size=2))
    taken = np.zeros(len(first.successor), bool)
    taken[first.order[start:stop]] = True
    rest = second.order[~taken[second.order]]
    return np.concatenate([rest[:start], first.order[start:stop], rest[start:]])
