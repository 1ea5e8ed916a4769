"""The tuned numbers of `RuinAndRecreate` and `Repack`."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """By the file that uses them. Those that a user may set are arguments instead."""

    # rebuilding.py
    # Cumulative shares of the orders in which jobs go back. The rest are random.
    longest_first: float = 0.4
    due_first: float = 0.8
    heaviest_first: float = 0.9
    adaptation: float = 0.1  # of a penalty, in a round; a quicker one ejects jobs that would soon have fitted
    sharing: float = 0.4  # how far a penalty follows all batches, and not just its own
    near_miss: float = 2.0  # temperatures by which a candidate may be too dear, and still have its batches straightened

    # straightening.py
    most_to_straighten: int = 12  # jobs in a batch; the work grows with their cube

    # repack.py
    most_from_each: int = 4  # jobs; the subsets to try grow fourfold with each
    with_the_last: float = 0.15  # share of the pairs, since only the last batch can shorten the schedule
    repack_temperature: float = 0.04  # the first, in units of `Scale.cost`
    repack_cooling: float = 0.2  # the last over the first
    gathering: float = 2.0  # reward for the squares of the idle times; more makes it ignore the objective
    blur: float = 0.15  # of the jobs' lengths, in average jobs, so that the fullest set does not always win

    # ruin_and_recreate.py
    cooling: float = 0.35  # the last temperature over the first; colder than that, nothing moves
    # batches, at the start and at the end; more are more fluid, but seldom all fit at once
    overfull: tuple[float, float] = (1.7, 0.6)
    leeway: float = 0.2  # overload that reordering may well remove, in average setups
    steepness: float = 4.0  # the penalty doubles at a quarter of an average job
    skip: float = 0.008  # chance that a better place is overlooked
    waiting: float = 0.333  # share of the late weight that waits on a typical batch
    damping: float = 0.8  # exponent on that weight, in average jobs
    setup_weight: float = 3.0  # how much more a setup counts than processing, in the temperature
    first_penalty: float = 3.3  # in what a unit of time is worth
    least_penalty: tuple[float, float] = (0.5, 1.3)  # the same, without setups and with large ones
    restructuring: tuple[float, float] = (0.05, 0.015)  # share of the iterations that retype or swap batches, likewise

    # ruining.py
    attempts: int = 20  # at finding the next string
    longest_string: int = 3  # jobs
    guided: float = 0.25  # share of the strings that follow a job with a short setup to the last string
    far: float = 0.2  # share of the others that come from any batch
    reach: float = 3.0  # mean distance of the rest from the first, in batches
    reordering: float = 0.5  # share of the restructurings that swap two batches
    near_partner: float = 0.7  # share whose second batch is a neighbour
    swapping_types: float = 0.7  # share of the rest that swap two types, and do not change one
    neighbouring: int = 3  # batches this far apart may swap their types or their jobs


TUNED = Parameters()
