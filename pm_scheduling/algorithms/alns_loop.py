"""The iterations of `ALNS` as one kernel. It hands control to Python for a user's operator or `accept`."""

import numpy as np

from pm_scheduling.algorithms.acceptance import anneals
from pm_scheduling.operators.advanced.destroy_repair.greedy_insertion import GreedyInsertion, insert_greedily
from pm_scheduling.operators.advanced.destroy_repair.random_removal import RandomRemoval, remove_at_random
from pm_scheduling.operators.advanced.destroy_repair.regret_insertion import RegretInsertion, insert_by_regret
from pm_scheduling.operators.advanced.destroy_repair.string_removal import StringRemoval, remove_strings
from pm_scheduling.operators.advanced.destroy_repair.worst_removal import WorstRemoval, remove_worst
from pm_scheduling.operators.pricing.budget import random_unit, update_incumbent
from pm_scheduling.operators.pricing.placing import unload_overfull
from pm_scheduling.problems.encodings.splitting import Workspace, resplit_paper
from pm_scheduling.problems.jit.compiling import inlined, routine, subroutine
from pm_scheduling.problems.jit.native import nanoseconds
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import Ints, Plan, Record, Records, record_type
from pm_scheduling.problems.state.timing import load, store

COMPILED = (RandomRemoval, WorstRemoval, StringRemoval, GreedyInsertion, RegretInsertion)
IN_PYTHON = -1
DESTROY, REPAIR, RESPLIT, JUDGE = range(4)
OUTCOMES = ("best", "better", "accepted", "rejected")
_SCORES = (8.0, 4.0, 1.0, 0.0)  # for each outcome; a candidate of the same value earns nothing
_SEGMENT = 200  # iterations between changes of the weights
_LEAST_WEIGHT = 0.05  # of the largest, so that an operator can come back
_OVERHEAD = 50  # evaluations that an iteration is taken to cost besides those it counts

ARM = record_type(
    code="i8",  # an index into COMPILED, or IN_PYTHON
    most="i8",
    weight="f8",
    calls="i8",
    moves="i8",
    gain="f8",
    seconds="f8",
    **dict.fromkeys(OUTCOMES, "i8"),
    score="f8",  # in this segment
    effort="f8",  # the same
)
WALK = record_type(
    stage="i8",
    waiting="?",  # for Python to do this stage
    asks="?",  # Python for the verdict
    verdict="?",
    destroy="i8",
    repair="i8",
    n_destroy="i8",
    iterations="i8",
    priced="i8",  # when the iteration began
    candidate="f8",
    current="f8",
    record="f8",
    unit="f8",
    first_cycle="f8",
    reaction="f8",
    resplit_every="i8",
)


@subroutine
def _draw(plan: Plan, arms: Records, first: int, stop: int) -> int:
    chosen, total = first, 0.0
    for i in range(first, stop):
        total += arms[i].weight
        if random_unit(plan) * total <= arms[i].weight and arms[i].weight > 0:
            chosen = i
    return chosen


@subroutine
def _adapt(arms: Records, first: int, stop: int, reaction: float) -> None:
    """Move each weight towards the operator's score for an evaluation, as a share of the best operator's."""
    top = 0.0
    for i in range(first, stop):
        top = max(top, arms[i].score / max(arms[i].effort, 1))
    for i in range(first, stop):
        arm = arms[i]
        if top > 0 and arm.effort > 0:
            arm.weight += reaction * (max(arm.score / arm.effort / top, _LEAST_WEIGHT) - arm.weight)
        arm.score = arm.effort = 0.0


@inlined
def _settle(plan: Plan, walk: Record, arms: Records, tour: Ints) -> None:
    gain, noise = walk.current - walk.candidate, plan.status[0].noise
    outcome = 0 if walk.candidate < walk.record - noise else 3 if not walk.verdict else 1 if gain > noise else 2
    for i in (walk.destroy, walk.repair):
        arm = arms[i]
        arm.best, arm.better = arm.best + (outcome == 0), arm.better + (outcome == 1)
        arm.accepted, arm.rejected = arm.accepted + (outcome == 2), arm.rejected + (outcome == 3)
        arm.calls, arm.gain = arm.calls + 1, arm.gain + gain * (outcome < 2)
        arm.score += _SCORES[outcome] * (abs(gain) > noise)
        arm.effort += plan.budget[0].priced - walk.priced + _OVERHEAD
    walk.iterations, walk.record = walk.iterations + 1, min(walk.record, walk.candidate)
    if walk.verdict:
        walk.current = walk.candidate
        store(plan, tour)
    else:
        load(plan, tour)
    if walk.iterations % _SEGMENT == 0:
        _adapt(arms, 0, walk.n_destroy, walk.reaction)
        _adapt(arms, walk.n_destroy, len(arms) - 1, walk.reaction)


@inlined
def _resplit(plan: Plan, cuts: Workspace, arm: Record) -> bool:
    before, priced, started = update_incumbent(plan), plan.budget[0].priced, nanoseconds()
    finished = resplit_paper(plan, cuts)
    gain = before - update_incumbent(plan)
    arm.calls, arm.better, arm.gain = arm.calls + finished, arm.better + (gain > 0), arm.gain + gain
    arm.moves += plan.budget[0].priced - priced
    arm.seconds += (nanoseconds() - started) / 1e9
    return finished


@routine
def iterate(plan: Plan, rng: np.random.Generator, walks: Records, arms: Records, tour: Ints, cuts: Workspace) -> None:
    """Go on until the budget runs out, or until `waiting` is set. `tour` holds the current schedule.

    `arms` has the removals, the insertions, and last the figures of resplitting.
    """
    walk = walks[0]
    while walk.waiting or walk.stage != DESTROY or not spent(plan):
        if walk.stage == JUDGE:
            if not walk.waiting:
                charge(plan, 1)
                walk.candidate, cycles = update_incumbent(plan), walk.iterations / walk.first_cycle
                walk.verdict = anneals(walk.candidate, walk.current, walk.unit, cycles, 1 - random_unit(plan))
                if walk.asks:
                    walk.waiting = True
                    return
            _settle(plan, walk, arms, tour)
        elif walk.stage == RESPLIT:
            if walk.resplit_every and (walk.iterations + 1) % walk.resplit_every == 0 and not walk.waiting:
                walk.waiting = plan.terms[0].general  # so that the paper's model need not compile that programme
                if walk.waiting or not _resplit(plan, cuts, arms[-1]):
                    return
        elif not walk.waiting:
            if walk.stage == DESTROY:
                walk.destroy = _draw(plan, arms, 0, walk.n_destroy)
                walk.repair, walk.priced = _draw(plan, arms, walk.n_destroy, len(arms) - 1), plan.budget[0].priced
            else:
                unload_overfull(plan)
            arm = arms[walk.destroy if walk.stage == DESTROY else walk.repair]
            priced, started, finished = plan.budget[0].priced, nanoseconds(), True
            if arm.code == IN_PYTHON:
                walk.waiting = True
                return
            if arm.code == 0:
                remove_at_random(plan, rng, arm.most)
            elif arm.code == 1:
                remove_worst(plan, rng, arm.most)
            elif arm.code == 2:
                remove_strings(plan, rng, arm.most)
            elif arm.code == 3:
                insert_greedily(plan, rng)
            else:
                finished = insert_by_regret(plan)
            arm.moves, arm.seconds = (
                arm.moves + plan.budget[0].priced - priced,
                arm.seconds + (nanoseconds() - started) / 1e9,
            )
            if not finished:
                load(plan, tour)
                walk.stage = DESTROY
                return
        walk.waiting, walk.stage = False, (walk.stage + 1) % 4
