"""The records that a plan is made of. `plan.py` says how they fit together."""

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.jit.records import fields_for, record_type
from pm_scheduling.problems.model.functions import Question
from pm_scheduling.problems.model.properties import Property
from pm_scheduling.problems.state.state import STATE_FIELDS

Ints = NDArray[np.int32]

# A batch's type is an index into `instance.maintenance`, or one of these two, whose rows are the last in `types`.
NEW = -1  # a machine's first batch
ABSENT = -2  # no batch at all
NO_LIMIT = 2**62

# The instance, which never changes.

JOB = record_type(
    family="i8",
    release="f8",
    # Its convex cost is weight · max(0, completion - due) + rate · completion, with the objective's weights in both.
    due="f8",
    weight="f8",
    rate="f8",
    # These three are the instance's own numbers.
    processing="f8",  # on its quickest machine
    stated_due="f8",
    stated_weight="f8",
)
TIME = record_type(processing="f8", least="f8")  # of a job on a machine; no duration of it is below `least`
MACHINE = record_type(
    row="i8",  # of `times` and `types`
    setups="i8",  # the row of `setup` at which its table begins
)
MAINTENANCE_TYPE = record_type(
    duration="f8",
    period="f8",
    capacity="f8",  # the period, with an allowance for rounding
    span="f8",  # duration + period
    cost="f8",
    weighted_cost="f8",  # what doing it adds to the objective
    shrinks_below="f8",  # the largest load that fits a type of shorter span
)
TERMS = record_type(
    stamp="i8",  # tells instances apart
    # The weights of four terms of the objective.
    makespan="f8",
    late_jobs="f8",
    max_tardiness="f8",
    setup_time="f8",
    has_maximum="?",  # the makespan or the largest tardiness counts
    flexible="?",
    has_duration="?",
    counts_done="?",  # the duration asks for `done`
    allows_empty="?",
    **{name.lower(): "?" for name in Property.__members__},
    barred="f8",  # the time of a job on a machine that it cannot run on; no batch holds that much
    longest_closing_setup="f8",
    most_empty="i8",  # batches that may be left empty by choice
    most_batches="i8",
    stated_budget="f8",  # for maintenance
    budget="f8",  # with an allowance for rounding
    penalty="f8",  # for going over it
    dearest="f8",  # cost of a type
)
FUNCTION = record_type(address="i8", weight="f8")  # the user's duration, and then each cost

# The schedule.

SLOT = record_type(
    **STATE_FIELDS,  # after its job
    job="i4",
    batch="i4",
    # These two cover the batch from its start up to here.
    cost="f8",
    worst="f8",  # lateness
    # The rest describe the relaxed schedule, in which no job waits and each takes its least time.
    begin="f8",  # of its job, since the batch's start
    finish="f8",
    least_cost="f8",  # convex costs and setups, up to here
    slope="f8",  # what a unit of delay adds to that
    lateness="f8",
    weight="f8",
    rate="f8",
    longest_setup="f8",  # up to here
)
BATCH = record_type(
    first="i8",  # the slot of its first job
    stop="i8",  # its closing slot
    limit="i8",  # the furthest that its closing slot may move
    machine="i8",
    row="i8",  # this and the next are its machine's
    setups="i8",
    type="i8",
    start="f8",
    load="f8",
    capacity="f8",  # this and the next are its type's
    shrinks_below="f8",
    cost="f8",  # of its jobs and setups
    last_completion="f8",
    worst="f8",  # lateness
    later_slope="f8",  # of its machine's later batches, if those move with it
    next_used="i8",  # where batches may be empty, the first from this one on that is not, or its machine's end
    fine="f8",  # that a search adds to its usual one on an overload
    priced_in="i8",  # the number of the last pricing that moved it
)
STATUS = record_type(
    n_batches="i8",
    n_machines="i8",  # in use
    unplaced="i8",  # jobs
    empty="i8",  # batches
    overfull="i8",  # batches
    cost="f8",  # of all batches and their maintenance; a running sum
    load="f8",  # likewise
    spending="f8",  # on maintenance
    makespan="f8",
    max_tardiness="f8",
    noise="f8",  # a smaller change of the objective is rounding
    whole_value="f8",  # the objective before the first of the unplaced jobs was taken out
    foreign="?",  # it holds a changed or partial copy of the instance, so its value is not the run's
    forced="?",  # a helper had to go over the maintenance budget, or found no period that holds a job
)

# A proposed change, and what pricing it needs.

PIECE = record_type(first="i8", stop="i8")
EDIT = record_type(
    batch="i8",  # that it replaces or comes before
    replaces="i8",  # 1 or 0
    machine="i8",
    type="i8",  # of the new batch, or ABSENT
    first_piece="i8",
    stop_piece="i8",
    n_jobs="i8",  # in the new batch
    unchanged="i8",  # jobs at the head of the old batch that stay where they are
)
PROPOSAL = record_type(n_edits="i8", n_pieces="i8")
TALLY = record_type(
    number="i8",  # of this pricing
    cost="f8",  # this and the next are the proposal's less today's
    spending="f8",
    edited_cost="f8",  # of the jobs and setups in those edited batches that may be reordered
    makespan="f8",  # this and the next cover the batches that move
    max_tardiness="f8",
    moves_a_maximum="?",
    fits="?",
    is_bound="?",  # and not the exact price
)
DELAY = record_type(delay="f8", known_from="i8")
DELAY_CACHE = record_type(n_rows="i8", changed_below="i8")
TRIAL = record_type(
    is_open="?",
    number="i8",
    n_saved="i8",  # batches
    laid_out_from="i8",  # all batches from this one on are saved, and may have moved in memory
)
QUESTION = record_type(**fields_for(Question), function="i8", answer="f8")  # for a function in Python

# The run. All its plans share this record.

BUDGET = record_type(
    priced="i8",  # evaluations
    work="i8",  # evaluations and other elementary steps: a repeatable stand-in for time
    priced_limit="i8",  # at either of these two, an operator that can pause does so
    work_limit="i8",
    evaluations="i8",  # the value of `priced` at which the run ends
    unseen="i8",  # evaluations of the run that were not counted here
    applied_at="i8",  # the value of `priced` when a helper last made a move
    kept_at="i8",  # the same, outside a trial
    random="u8",
    record="f8",  # the best schedule's objective, or -inf if nobody keeps one
    record_violation="f8",  # how far that schedule is from feasible
    over="?",  # the run's time is up, or its target met
    progress="f8",  # the share of its time or its generations that was used at the last look
    next_look="i8",  # when `should_stop` next asks Python, in nanoseconds
    next_glance="i8",  # the work at which it next reads the clock
    pause_at="i8",  # the work at which a descent hands control back, once it has made a move
    has_moved="?",
    moves_in_python="i8",  # helpers that price or change a plan, and were called from plain Python
)
