"""The tuned numbers of `Anneal` and `ListAnneal`."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """By the file that uses them. Those that a user may set are arguments instead."""

    # anneal.py. A pair holds the values without setups, and with large ones.
    large_setup: float = 0.1  # of an average processing time
    longest_block: tuple[int, int] = (2, 60)  # jobs moved within a batch
    swaps: tuple[float, float] = (0.625, 0.125)  # share of the proposals within a batch
    length: tuple[int, int] = (6, 1)  # of a call, in `sweeps`, for one batch
    guided: tuple[float, float] = (0.75, 0.5)  # share that aim at a short setup, without maintenance and with it
    lengthening: int = 6  # from one level of calls to the next
    longer_calls: tuple[float, float] = (0.13, 0.016)  # shares that reach each level, which so get a like time
    cooling: float = 0.2  # the temperature before the quench, over the first
    deeper_cooling: float = 1.5  # for each level
    quench_part: int = 10  # the last tenth of the rounds cools fast
    quench: float = 0.03  # the last temperature, over that before the quench
    later_jobs: int = 50  # so many late jobs after a window double its highest temperature
    penalty_range: float = 4.0  # the first penalty lies in this range around what a unit of time is worth
    mending: float = 1e4  # it is up to this many times as high if the schedule is overfull from the start
    least_penalty: float = 0.1  # of the first
    steepness: float = 3.0  # the penalty doubles at an overload of a third of an average job

    # cooling.py
    restructuring: float = 0.19  # share of the proposals; they cost most, and only they change types
    setup_slack: int = 3  # moves that add more than about this many times the usual setup time are not priced
    own_setup: float = 0.7  # share of that by which the first job's own setup may grow
    # The penalty rises slowly: a sudden rise would eject a job where better setups would have done.
    penalty_rise: float = 1.01  # in a round with an overfull batch
    penalty_fall: float = 0.95  # in any other
    # Of two schedules with equal objective the one with less load is kept, since it leaves more room.
    tie_break: float = 1e-7

    # structural_moves.py
    structural: float = 0.1  # share of all proposals
    refilling: float = 0.3  # of those, that change a type and cut the later jobs anew
    across: tuple[float, float] = (0.85, 0.5)  # aim at the same time on a random machine: distinct ones, identical ones
    tightest: float = 0.5  # of those, on distinct machines, that take the gap there with the shortest setups
    stray: int = 4  # positions by which they may miss it

    # load_anneal.py. Temperatures are in mean loads of a job.
    load_hottest: float = 1.0
    load_coolest: float = 0.14
    overrun: float = 5.0  # price of a unit of time beyond the aim, where that of any other is 1
    quick_machines: int = 5  # most moves go to one of a job's so many quickest
    to_quick: float = 0.75  # share of the moves
    load_swaps: float = 0.5
    first_sweeps: int = 100  # moves for each job in the first call; each later one is twice as long
    most_sweeps: int = 400_000
    least_gain: float = 1e-3  # by which the aim lies below the best makespan, unless times are whole numbers

    # list_anneal.py. A pair holds the values for a call from the plan's own list, and from a perturbed one.
    perturbed: float = 0.85  # share of the calls
    most_advanced: int = 4  # late jobs, in a perturbation
    list_sweeps: tuple[int, int] = (10, 1)  # moves in a call, over n²
    list_hottest: tuple[float, float] = (1.0, 0.1)  # of the first temperature, in the unit of `Anneal`'s
    list_coolest: float = 0.005
    list_last: float = 0.002  # temperature
    list_swaps: float = 0.5  # share of the moves
    nearer: float = 0.5  # share whose distance is drawn from a shorter range
    list_doubt: float = 0.3  # by which a move's estimate may be too high, in the same unit
    list_hope: float = 2.5  # late jobs' worth that the rest may gain from machines that are free at other times

    # block_moves.py
    forgetting: float = 0.01  # of the running mean of the setup time that accepted moves add
    single_jobs: float = 0.75  # share of the drawn blocks; longer ones seldom fit, but keep good setups together
    whole_batches: float = 0.25  # share of the restructuring proposals that merge or reorder batches
    random_types: float = 0.25  # share that try a type with room to spare, which may pay off later


TUNED = Parameters()
