"""The rules of the model. No other kernel knows them.

`Schedule` states them again in plain Python, and so checks every answer. In a batch that starts at S, with
clock = age = 0, each job j that follows job i does

    age   += setup(i, j)
    takes  = duration(j, position, age, ...)                its processing time, unless the user has a function
    clock  = max(clock + setup(i, j), release_j − S) + takes
    age   += takes

and completes at S + clock.
"""

from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.model.functions import Question
from pm_scheduling.problems.model.objective import LATE_TOLERANCE
from pm_scheduling.problems.state.asking import DURATION, ask
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW
from pm_scheduling.problems.state.state import State, equal_apart_from_age

# How time passes.


@inlined
def new_machine(machine: int) -> State:
    """Return the state of a machine at time 0."""
    return State(start=0.0, clock=0.0, age=0.0, machine=machine, type=NEW, position=0, done=0, family=0)


@inlined
def step(plan: Plan, state: State, job: int) -> State:
    """Return the state after one more job."""
    data = plan.jobs[job]
    setup = setup_to(plan, state, data.family)
    age = state.age + setup
    begin = max(state.clock + setup, data.release - state.start)
    takes = plan.times[plan.machines[state.machine].row, job].processing
    if plan.terms.has_duration and takes < plan.terms.barred:
        takes = ask(plan, DURATION, Question(job, state.position, age, state.start + begin, state.done, state.machine))
    return State(
        start=state.start,
        clock=begin + takes,
        age=age + takes,
        machine=state.machine,
        type=state.type,
        position=state.position + 1,
        done=state.done + plan.terms.counts_done,
        family=data.family,
    )


@inlined
def close(plan: Plan, state: State, type_: int) -> State:
    """End the batch, do a maintenance of this type, and return the state in which the next batch begins."""
    start = end_of(plan, state) + maintenance_of(plan, state.machine, type_).duration
    return State(
        start=start, clock=0.0, age=0.0, machine=state.machine, type=type_, position=0, done=state.done, family=0
    )


@inlined
def end_of(plan: Plan, state: State) -> float:
    """Return when the next maintenance begins, if the batch gets no more jobs."""
    if plan.terms.flexible:
        return state.start + (state.clock + setup_to(plan, state, 0))
    return state.start + maintenance_of(plan, state.machine, state.type).period


@inlined
def load_so_far(plan: Plan, state: State) -> float:
    """Return how much of its period the batch has used. More jobs can only add to that."""
    return state.age if plan.terms.flexible else state.clock


@inlined
def load_of(plan: Plan, state: State) -> float:
    """Return what must fit the period, if the batch gets no more jobs."""
    return load_so_far(plan, state) + setup_to(plan, state, 0)


@inlined
def setup_to(plan: Plan, state: State, family: int) -> float:
    """Return the setup to a job of this family. Family 0 stands for maintenance."""
    return plan.setup[plan.machines[state.machine].setups + state.family, family]


# What things cost.


@inlined
def convex_cost(job: Record, completion: float) -> float:
    """Return the part of a job's cost that comes from tardiness and completion time."""
    return job.weight * max(completion - job.due, 0.0) + job.rate * completion


@inlined
def is_late(job: Record, completion: float) -> bool:
    """Say whether a job ends after its due date by more than rounding."""
    return completion * (1 - LATE_TOLERANCE) > job.stated_due


@inlined
def job_cost(plan: Plan, job: int, machine: int, completion: float) -> float:
    """Return all that a job adds to the objective if it ends on this machine at this time."""
    data = plan.jobs[job]
    cost = convex_cost(data, completion)
    if plan.terms.convex_costs:
        return cost
    if is_late(data, completion):
        cost += plan.terms.late_jobs * data.stated_weight
    if not is_barred(plan, machine, job):  # no schedule has that, so the user's functions are not asked
        question = Question(job, 0, completion, 0.0, 0, machine)
        for function in range(DURATION + 1, len(plan.functions)):
            cost += plan.functions[function].weight * ask(plan, function, question)
    return cost


@inlined
def step_cost(plan: Plan, before: State, job: int, after: State) -> float:
    """Return what a job and its setup add to the objective."""
    setup = setup_to(plan, before, after.family)
    return job_cost(plan, job, after.machine, time_of(after)) + plan.terms.setup_time * setup


@inlined
def closing_cost(plan: Plan, state: State) -> float:
    """Return what the closing setup adds to the objective."""
    return plan.terms.setup_time * setup_to(plan, state, 0)


# Short cuts, which hold only under the properties that they name.


@inlined
def shifted(state: State, old_head: State, old_tail: State) -> State:
    """Return the state at the end of a rigid run, from that after its first job, and today's states at its two ends."""
    return State(
        start=state.start,
        clock=state.clock + (old_tail.clock - old_head.clock),
        age=state.age + (old_tail.age - old_head.age),
        machine=state.machine,
        type=state.type,
        position=state.position + (old_tail.position - old_head.position),
        done=state.done,
        family=old_tail.family,
    )


@inlined
def delayed(state: State, delay: float) -> State:
    """Return the state if its batch started later. With independent batches or rigid runs, `close` may follow it."""
    return State(
        start=state.start + delay,
        clock=state.clock,
        age=state.age,
        machine=state.machine,
        type=state.type,
        position=state.position,
        done=state.done,
        family=state.family,
    )


@inlined
def held_up(state: State, work: float, pause: float) -> State:
    """Return the state after work and a pause that no plan foresees. Only the work ages the machine."""
    return State(
        start=state.start,
        clock=state.clock + (work + pause),
        age=state.age + work,
        machine=state.machine,
        type=state.type,
        position=state.position,
        done=state.done,
        family=state.family,
    )


@inlined
def least_begin(plan: Plan, batch: Record, job: Record, ready: float) -> float:
    """Return the least load that a batch has when a job begins in it, if it has this much after the job's setup."""
    return ready if plan.terms.flexible else max(ready, job.release - batch.start)


@inlined
def have_same_future(plan: Plan, a: State, b: State) -> bool:
    """Say whether any jobs would run alike from both states."""
    if a.clock != b.clock or not equal_apart_from_age(a, b):
        return False
    if plan.terms.fixed_durations and not plan.terms.flexible:
        return True
    return a.age == b.age and a.position == b.position


# These follow from the rules above.


@inlined
def time_of(state: State) -> float:
    """Return when the last job ended."""
    return state.start + state.clock


@inlined
def open_batch(plan: Plan, state: State, machine: int, type_: int) -> State:
    """Return the state in which the next batch begins. A machine's first batch is NEW, whatever type is asked for."""
    if machine != state.machine:
        return new_machine(machine)
    return close(plan, state, type_)


@inlined
def before_all() -> State:
    """Return the state before the first batch of a schedule."""
    return new_machine(-1)


@inlined
def setup_between(plan: Plan, before: int, after: int) -> float:
    """Return the setup between two jobs on the first machine. Job 0 stands for maintenance."""
    return plan.setup[plan.jobs[before].family, plan.jobs[after].family]


@inlined
def is_barred(plan: Plan, machine: int, job: int) -> bool:
    """Say whether a job cannot run on a machine at all."""
    return plan.times[plan.machines[machine].row, job].processing >= plan.terms.barred


@inlined
def can_take(plan: Plan, machine: int, job: int) -> bool:
    """Say whether a machine's longest period holds a job alone, with its setups."""
    return plan.hosts[plan.machines[machine].row, job]


@inlined
def maintenance_of(plan: Plan, machine: int, type_: int) -> Record:
    """Return the record of a type on a machine."""
    return plan.types[plan.machines[machine].row, type_]


@inlined
def capacity_of(plan: Plan, state: State) -> float:
    """Return the largest load that fits the batch."""
    return maintenance_of(plan, state.machine, state.type).capacity


@inlined
def can_close(plan: Plan, state: State) -> bool:
    """Say whether the batch fits its period, if it gets no more jobs."""
    return load_of(plan, state) <= capacity_of(plan, state)


@inlined
def is_past_period(plan: Plan, state: State) -> bool:
    """Say whether the batch is overfull, whatever follows. One that cannot close yet may do so after another job."""
    return load_so_far(plan, state) > capacity_of(plan, state)


@inlined
def delay_never_pays(plan: Plan) -> bool:
    """Say whether a machine that is ready later, and otherwise alike, can never come to cost less."""
    return plan.terms.no_overtaking and plan.terms.regular_costs


@inlined
def type_count(plan: Plan) -> int:
    """Return the number of types of maintenance."""
    return plan.types.shape[1] - 2


@inlined
def roomiest_type(plan: Plan, machine: int) -> int:
    """Return the type with the longest period on a machine."""
    best = 0
    for type_ in range(1, type_count(plan)):
        if maintenance_of(plan, machine, type_).capacity > maintenance_of(plan, machine, best).capacity:
            best = type_
    return best


@inlined
def shortest_type(plan: Plan, machine: int, load: float, type_: int) -> int:
    """Return the type that holds a load in the least time, maintenance included. It is `type_` unless one beats it."""
    for other in range(type_count(plan)):
        chosen = maintenance_of(plan, machine, type_)
        rival = maintenance_of(plan, machine, other)
        if load <= rival.capacity and (load > chosen.capacity or rival.span < chosen.span):
            type_ = other
    return type_
