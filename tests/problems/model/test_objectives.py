import json
from pathlib import Path

import numpy as np
import pytest

import pm_scheduling as pms

TYPES = [pms.Maintenance("M", 2, 10, cost=7)]
PLAIN = pms.Instance([4, 5, 3], [3, 20, 9], weight=[1, 2, 3], setup=np.ones((4, 4)) / 4, maintenance=TYPES)
BATCHES = [(None, [1, 2]), ("M", [3])]  # completions 4.25, 9.5 and 15.25


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("tardiness", 20),
        ("makespan", 15.25),
        ("completion_time", 69),
        ("maintenance_cost", 7),
        ({"tardiness": 1, "maintenance_cost": 0.5}, 23.5),
    ],
)
def test_each_term_by_hand(objective, value, tmp_path):
    instance = PLAIN.replace(objective=objective)
    schedule, problem = pms.Schedule(instance, BATCHES), pms.SchedulingProblem(instance)
    assert schedule.objective == value == problem.evaluate(problem.encode(schedule))[0]
    front = pms.SchedulingProblem(instance, ("makespan", "tardiness", "completion_time", "maintenance_cost"))
    assert front.evaluate(front.encode(schedule)).tolist() == [15.25, 20, 69, 7]
    pms.write_instance(instance, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["format"] == (1 if objective == "tardiness" else 2)
    assert pms.read_instance(tmp_path / "a.json") == instance and instance.objective == objective
    assert (instance.fingerprint == PLAIN.fingerprint) == (objective == "tardiness")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"objective": "makespam"}, "did you mean 'makespan'"),
        ({"objective": {"makespan": -1}}, "at least 0"),
        ({"objective": {"makespan": np.nan}}, "finite"),
        ({"objective": {"makespan": 0}}, "a weight above 0"),
        ({"objective": "maintenance_cost", "maintenance": [pms.Maintenance("M", 1, 9)]}, "none for M"),
        ({"due": None}, "tardiness needs due dates"),
    ],
)
def test_bad_objectives_are_refused(changes, cause):
    with pytest.raises(pms.InputError, match=cause):
        PLAIN.replace(**changes)


def test_the_instance_of_format_2_opens_whole():
    instance = pms.read_instance(Path(__file__).parents[2] / "fixtures" / "instance_v2.json")
    assert (instance.objective, instance.has_due) == ({"makespan": 1, "maintenance_cost": 0.5}, False)
    assert pms.solve_exact(instance).objective == 18.5
    with pytest.raises(pms.InputError, match="needs due dates"):
        instance.replace(objective="tardiness")


def test_the_command_line_names_the_objective_and_needs_no_due_dates(cli):
    Path("jobs.csv").write_text("job,processing\na,4\nb,5\nc,3\n")
    options = ["--maintenance", "M:2:10", "--objective", "makespan"]
    done = cli("solve", "jobs.csv", *options, "--algorithm", "exact", "--output", "plan.csv")
    assert "Makespan: 15" in done.stdout and "tardiness" not in (done.stdout + Path("plan.csv").read_text()).lower()
    assert "Makespan: 15" in cli("check", "jobs.csv", "plan.csv", *options).stdout


@pytest.mark.parametrize(
    ("family", "least", "most"),
    [("paper", 1, 3), ("long", 4, 7), ("packing", 2.5, 4), ("plant", 10, 25), ("wtsds", 60, 60)],
)
def test_families_hold_about_the_stated_jobs_in_a_batch(family, least, most):
    instance = pms.generate_family(family, 60, 1)
    order = np.lexsort([instance.due, instance.setup[0, 1:]])
    assert least <= 60 / len(pms.SchedulingProblem(instance).split(order).batches) <= most
    assert instance == pms.generate_family(family, 60, 1) != pms.generate_family(family, 60, 2)


def test_the_gantt_chart_counts_late_jobs_as_the_objective_does():
    import matplotlib.figure

    schedule = pms.Schedule(pms.Instance([0.1, 0.2], [0.1, 0.3], objective="late_jobs"), [(None, [1, 2])])
    assert schedule.late_jobs == 0
    assert "0 of 2" in pms.plots.gantt(schedule, matplotlib.figure.Figure().subplots()).get_title(loc="left")
