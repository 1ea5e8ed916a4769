"""The tuned numbers of `BeamSearch`."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """By the file that uses them. Those that a user may set are arguments instead."""

    # beam_search.py
    widest: int = 60_000  # about 100 MB
    balance: float = 0.6  # the effort of a first beam, over that of fitting its duals
    effort: float = 0.8  # of a beam, for each label of its width, over the square of the number of jobs
    large_setup: float = 0.1  # of an average processing time
    colder_without_setups: float = 0.4
    first_temperatures: tuple[float, ...] = (1.0, 1.5, 0.68)  # of the first whole calls, over the stated one
    period_noise: float = 0.05  # on the cost of each period in the later ones, in what an average job's time is worth
    temperature_spread: float = 1.6  # a later call's temperature is within this factor of the best call's
    temperature_range: float = 2.5  # and within this factor of the first call's
    refining: float = 0.35  # share of the later calls that keep the beginning of the best schedule
    kept: tuple[float, float] = (0.1, 0.5)  # share of its batches that such a call keeps
    tie: float = 1e-6  # share by which a rebuilt stretch may cost more, so that an equally good one is taken

    # stretches.py
    window: int = 60  # jobs, when there are too many to rebuild at once
    settled: float = 0.35  # share of a rebuilt stretch that stays when the rest is rebuilt again
    settled_in_window: float = 0.7  # the same in a window
    fewest: int = 20  # jobs worth fitting duals again
    picks: int = 8  # of scattered batches, where there are no setups
    fewest_to_pick_from: int = 5  # batches
    last_share: tuple[float, float] = (0.15, 0.35)  # of the batches, which a pick takes from the end
    scattering: float = 2.5  # the chance of the batch just before those, over their share; it falls to 0 at the start

    # dual.py
    first_temperature: float = 0.25  # the first temperature, in average jobs' worths; each stage about halves it
    rough_error: float = 0.12  # root mean square error of the counts, in the first stages and in the last
    fine_error: float = 0.04
    spacing: float = 2.5  # of the periods that are weighed before the last stage, in average jobs
    # of the grid before the last stage and in it, in times that are worth one temperature
    grid_steps: tuple[float, float] = (1.5, 0.7)
    # paths are drawn this much warmer than batches, so that more choices of types stay open
    path_temperature: float = 1.5
    most_times: int = 500  # on the grid
    most_trials: tuple[int, int] = (15, 6)  # in a stage, and in the last, whose trials cost most
    overhead: int = 50_000  # evaluations that a Newton step, or setting up a subproblem, counts for
    newton_step: float = 0.8  # jobs with short setups between them rise together, so a full step overshoots
    rare: float = 0.03  # a period that fewer paths take is dropped

    # forward_backward.py
    # The half of the jobs with the shortest setups may follow a job, but no fewer and no more than these.
    successors: tuple[int, int] = (28, 50)

    # labels.py
    drift: float = 0.8  # temperatures by which the cutoff may rise from one job to the next
    labels_in_a_step: int = 10_000  # labels extended in a step
    margin: float = 40.0  # temperatures behind the best label
    open_margin: float = 3.0  # temperatures by which an open label may trail the closed ones that are kept

    # job_costs.py
    times_per_job: int = 16  # in the table of costs
    most_tabulated: int = 4000
    waiting_price: float = 1.0  # in what a unit of time is worth

    # network.py
    breadth: int = 30  # states at each depth

    # setup_correction.py
    setup_reach: float = 1.5  # setups this much longer, in times that are worth a temperature, are e times less likely
    least_partners: float = 0.02  # of its usual partners, a job always keeps this share


TUNED = Parameters()
