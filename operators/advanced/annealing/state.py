"""What the annealer remembers between proposals."""

from pm_scheduling.problems.state.plan import record_type

STATE = record_type(
    temperature="f8",
    cooling="f8",
    rounds_left="i8",
    quench_at="i8",  # rounds left when the fast cooling begins
    quench="f8",
    thrift="f8",  # price of a unit of load, as a multiple of the temperature
    load_price="f8",
    end_price="f8",  # real cost of a unit of load, in a window inside one batch
    penalty="f8",
    least_penalty="f8",
    steepness="f8",  # of the penalty: doubles it at an overload of 1 / steepness
    overspending="f8",  # the penalty for going over the maintenance budget by one maintenance
    least_overspending="f8",
    hope="f8",  # the most that a trade is expected to gain outside its two batches
    longest_block="i8",  # moved within a batch
    swaps="f8",  # share of the proposals within a batch
    guided="f8",  # share of the proposals that aim at a short setup
    rise="f8",  # running mean of the setup time that accepted moves added
    value="f8",  # the objective, with what the window does to the jobs after it
    load="f8",
    overfull="i8",
    record="f8",
    tried="i8",
)
