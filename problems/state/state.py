"""Where a machine stands between two jobs. Slots, labels and the pricer all keep this one record."""

from typing import NamedTuple

from pm_scheduling.problems.jit.records import comparer_of, fields_for, reader_of, writer_of


class State(NamedTuple):
    """All that the rules need to know about the past. `rules.py` makes every state."""

    start: float  # of the batch, after its maintenance
    clock: float  # since then
    age: float  # the work since then
    machine: int
    type: int  # of the batch
    position: int  # of the next job in the batch
    done: int  # jobs on the machine so far; it stays 0 unless the user's duration asks for it
    family: int  # of the last job, or 0 after maintenance


# With these two narrow, a slot fills just two cache lines.
STATE_FIELDS = fields_for(State) | {"machine": "i2", "done": "i2"}
state_in = reader_of(State)
put_state = writer_of(State)
# A field that a new rule adds is compared by both of these, so two states that differ in it are never taken for one.
equal_apart_from_age = comparer_of(State, apart_from=("age", "position"))
equal_apart_from_timing = comparer_of(State, apart_from=("start", "clock", "age", "machine", "type", "position"))
