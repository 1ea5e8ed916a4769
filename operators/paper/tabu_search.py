"""The second half of MST: a tabu search (Glover, 1989) on insertions and swaps.

It is our reconstruction of the search of Pacheco, Ángel-Bello and Álvarez (2013). Each iteration makes the best move
that is not tabu, even if it worsens the schedule. A move is tabu if it makes two jobs neighbours again that a recent
move has parted, unless it leads to a new best. Job 0 stands for maintenance.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling import operators as ops

Bans = NDArray[np.int64]  # for each pair of neighbours, the iteration from which it may form again
MOVES_PER_CALL = 200_000  # about so many, so that a run's steps are short


class Move(NamedTuple):
    """A job goes before this position of a batch or, in a swap, changes places with the job there."""

    job: int
    batch: int
    position: int
    is_swap: bool


NO_MOVE = Move(0, 0, 0, False)


@ops.compiled
def job_or_maintenance(plan: ops.Plan, batch: int, position: int) -> int:
    """Return the job at a position, or 0 beyond either end of the batch."""
    return ops.job_at(plan, batch, position) if 0 <= position < ops.batch_size(plan, batch) else 0


@ops.compiled
def surroundings(plan: ops.Plan, move: Move) -> tuple[int, int, int, int]:
    """Return the jobs before and after the moving job, and those before and after its new place."""
    batch, position = ops.locate(plan, move.job)
    return (
        job_or_maintenance(plan, batch, position - 1),
        job_or_maintenance(plan, batch, position + 1),
        job_or_maintenance(plan, move.batch, move.position - 1),
        job_or_maintenance(plan, move.batch, move.position + move.is_swap),
    )


@ops.compiled
def is_tabu(plan: ops.Plan, move: Move, bans: Bans, iteration: int) -> bool:
    """Say whether a move would make a pair of neighbours that is banned."""
    before, after, new_before, new_after = surroundings(plan, move)
    if bans[new_before, move.job] > iteration or bans[move.job, new_after] > iteration:
        return True
    if not move.is_swap:
        return bans[before, after] > iteration
    other = ops.job_at(plan, move.batch, move.position)
    return bans[before, other] > iteration or bans[other, after] > iteration


@ops.compiled
def make_move(plan: ops.Plan, move: Move, bans: Bans, until: int) -> None:
    """Make a move, and ban the pairs of neighbours that it parts."""
    before, after, new_before, new_after = surroundings(plan, move)
    bans[before, move.job] = until
    bans[move.job, after] = until
    if move.is_swap:
        other = ops.job_at(plan, move.batch, move.position)
        bans[new_before, other] = until
        bans[other, new_after] = until
        ops.apply_swap(plan, move.job, other, shrink=True)
    else:
        bans[new_before, new_after] = until
        ops.apply_insert(plan, move.job, move.batch, move.position, shrink=True)


class Choice(NamedTuple):
    """The best admissible move so far, its price, and how many moves have had that price."""

    move: Move
    price: float
    ties: int


@ops.compiled
def consider(
    plan: ops.Plan, move: Move, price: float, best: Choice, bans: Bans, iteration: int, aspiration: float
) -> Choice:
    """Return the better of the best choice so far and a move that is no dearer. Below `aspiration` no move is tabu."""
    if price >= aspiration and is_tabu(plan, move, bans, iteration):
        return best
    # Many moves tie, so a fixed choice among them would keep the search in one corner.
    ties = best.ties + 1 if price > best.price - ops.noise(plan) else 1
    if ties == 1 or ops.random_int(plan, ties) == 0:
        return Choice(move, price, ties)
    return Choice(best.move, best.price, ties)


@ops.compiled
def best_admissible_move(plan: ops.Plan, bans: Bans, iteration: int, aspiration: float) -> Move:
    """Price every insertion and swap. One that changes nothing would only stall the search, and is left out."""
    noise = ops.noise(plan)
    best = Choice(NO_MOVE, np.inf, 0)
    for source in range(ops.n_batches(plan)):
        for index in range(ops.batch_size(plan, source)):
            if ops.should_stop(plan):
                return NO_MOVE
            job = ops.job_at(plan, source, index)

            for batch in range(ops.n_batches(plan)):
                for position in range(ops.batch_size(plan, batch) + 1):
                    if batch == source and index <= position <= index + 1:
                        continue
                    price = ops.price_insert(plan, job, batch, position, shrink=True, limit=best.price + noise)
                    if price < best.price + noise and price != 0:
                        move = Move(job, batch, position, False)
                        best = consider(plan, move, price, best, bans, iteration, aspiration)

            # A swap is tried from its earlier job, and that of two neighbours is an insertion too.
            for batch in range(source, ops.n_batches(plan)):
                for position in range(index + 2 if batch == source else 0, ops.batch_size(plan, batch)):
                    other = ops.job_at(plan, batch, position)
                    price = ops.price_swap(plan, job, other, shrink=True, limit=best.price + noise)
                    if price < best.price + noise and price != 0:
                        move = Move(job, batch, position, True)
                        best = consider(plan, move, price, best, bans, iteration, aspiration)
    return best.move


class TabuSearch(ops.Operator):
    """Each call makes a few more iterations of one walk, and `is_over` says when the walk has ended.

    tenure: a pair of neighbours stays banned for between this and twice this many iterations.
    patience: the walk ends after this many iterations without a new best.
    """

    role = "perturb"

    def __init__(self, n_jobs: int, tenure: int, patience: int) -> None:
        self.tenure = tenure
        self.patience = patience
        self.bans = np.zeros((n_jobs + 1, n_jobs + 1), np.int64)
        self.iteration = 0
        self.stalled = 0
        self.record = np.inf  # the least objective of this walk
        self.is_over = True

    def begin(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        """Begin a walk from the plan's schedule."""
        ops.seed_random(plan, rng)
        self.iteration += 2 * self.tenure + 1  # which lifts the last walk's bans
        self.stalled = 0
        self.record = ops.objective(plan)
        self.is_over = False

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        iterations = 1 + MOVES_PER_CALL // (1 + ops.n_jobs(plan) * (ops.n_jobs(plan) + ops.n_batches(plan)))
        self.iteration, self.stalled, self.record, self.is_over = walk(
            plan, self.bans, self.tenure, self.patience, self.iteration, self.stalled, self.record, iterations
        )


@ops.compiled
def walk(
    plan: ops.Plan, bans: Bans, tenure: int, patience: int, iteration: int, stalled: int, record: float, count: int
) -> tuple[int, int, float, bool]:
    """Make up to `count` iterations. Return the new `iteration`, `stalled` and `record`, and whether it is over."""
    for _ in range(count):
        aspiration = record - ops.noise(plan) - ops.objective(plan)
        move = best_admissible_move(plan, bans, iteration, aspiration)
        if ops.should_stop(plan):
            break
        if move.job == NO_MOVE.job or stalled >= patience:
            return iteration, stalled, record, True
        iteration += 1
        make_move(plan, move, bans, iteration + tenure + ops.random_int(plan, tenure + 1))
        stalled += 1
        if ops.objective(plan) < record - ops.noise(plan):
            record = ops.objective(plan)
            stalled = 0
    return iteration, stalled, record, False
