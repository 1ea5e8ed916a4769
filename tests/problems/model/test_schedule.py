import oracle
import pytest
from cases import schedules
from hypothesis import given

import pm_scheduling as pms

SMALL = pms.Instance([4, 4, 4], [0, 0, 0], maintenance=[pms.Maintenance("PPM", 5, 9), pms.Maintenance("IPM", 2, 5)])


def test_batches_start_after_whole_periods():
    instance = pms.Instance([1, 1, 1], [0, 0, 0], maintenance=pms.weibull_maintenance())
    schedule = pms.Schedule.from_notation(instance, "{PPM,1,IPM,2,PPM,3}")
    assert schedule.to_frame()["start"].tolist() == pytest.approx([0, 64.86655, 99.2479], abs=1e-4)
    assert schedule.maintenance_counts == {"PPM": 1, "IPM": 1}


@given(schedules())
def test_objective_and_round_trips(schedule):
    instance = schedule.instance
    assert schedule.objective == pytest.approx(oracle.evaluate(instance, schedule.batches))
    assert pms.Schedule.from_dict(instance, schedule.to_dict()) == schedule
    assert pms.Schedule.from_notation(instance, str(schedule)) == schedule


def test_notation_quotes_names_that_could_be_misread():
    instance = SMALL.replace(maintenance=[pms.Maintenance("2", 5, 9), pms.Maintenance('a, "b"}', 2, 5)])
    schedule = pms.Schedule(instance, [(None, [1]), ('a, "b"}', [3]), ("2", [2])])
    assert pms.Schedule.from_notation(instance, str(schedule)) == schedule


@pytest.mark.parametrize(
    ("batches", "rule"),
    [
        ([(None, [1, 2, 3])], "batch 1 is overfull"),
        ([(None, [1]), ("IPM", [2, 3])], "batch 2 is overfull"),
        ([(None, [1, 2])], "lost job 3"),
        ([(None, [1, 2]), ("PPM", [2, 3])], "repeated job 2"),
        ([(None, [1, 2]), ("PPM", [3, 0])], "unknown job"),
        ([(None, [1, 2]), ("PPM", []), ("PPM", [3])], "batch 2 is empty"),
        ([("IPM", [1]), ("PPM", [2, 3])], "new machine"),
        ([(None, [1, 2]), (None, [3])], "batch 2 has no maintenance"),
        ([(None, [1, 2]), ("XPM", [3])], "no maintenance type 'XPM'"),
    ],
)
def test_each_broken_rule_is_named(batches, rule):
    with pytest.raises(pms.InfeasibleError, match=rule):
        pms.Schedule(SMALL, batches)


def test_the_last_batch_needs_its_closing_setup_only_with_maintenance():
    instance = pms.Instance(
        [4, 4], [0, 0], setup=[[0, 0, 0], [0, 0, 0], [2, 0, 0]], maintenance=[pms.Maintenance("M", 1, 9)]
    )
    with pytest.raises(pms.InfeasibleError, match="take 10"):
        pms.Schedule(instance, [(None, [1, 2])])
    assert pms.Schedule(instance.replace(maintenance=[]), [(None, [1, 2])]).batch_times[0].load == 8


def test_a_batch_may_fill_its_period_exactly():
    instance = pms.Instance([0.1, 0.2], [0, 0], maintenance=[pms.Maintenance("M", 9, 0.3)])  # 0.1 + 0.2 > 0.3 in floats
    problem, full = pms.SchedulingProblem(instance), pms.Schedule(instance, [(None, [1, 2])])
    assert problem.decode(problem.encode(full)) == full
    assert pms.solve_exact(instance).objective == pytest.approx(0.4)
    assert pms.solve_milp(instance).objective == pytest.approx(0.4)


def test_a_wrong_stated_objective_is_refused():
    document = pms.Schedule(SMALL, [(None, [1, 2]), ("IPM", [3])]).to_dict()
    assert document["objective"] == 27
    with pytest.raises(pms.InfeasibleError, match="stated objective 26"):
        pms.Schedule.from_dict(SMALL, document | {"objective": 26})
