"""Release dates, families, machines and the other rules, in files and on the command line."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import schedule_with_rules

import pm_scheduling as pms

pytestmark = pytest.mark.filterwarnings("ignore::pm_scheduling.io.instances.InputNote")
FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.mark.parametrize(
    "heading", ["release", "Release date", "ready time", "r_j", "Arrival", "earliest start", "释放时间"]
)
def test_release_dates_under_their_usual_headings(read, heading):
    assert read(f"job,p,due,{heading}\nA,3,9,0\nB,4,9,2.5\n").release.tolist() == [0, 2.5]


def test_release_dates_as_dates_begin_with_their_day(read):
    jobs = "job,p,due,release\nA,3,14/01/2026,04/01/2026\nB,4,15/01/2026,06/01/2026\n"
    instance = read(jobs, start="2026-01-05T06:00", unit="hours")
    assert instance.release.tolist() == [0, 18] and instance.due.tolist() == [234, 258]
    assert pms.Instance.from_dict(instance.to_dict()).calendar == instance.calendar


@pytest.mark.parametrize("value", ["-2", "soon", ""])
def test_a_bad_release_names_its_job(read, value):
    with pytest.raises(pms.InputError, match="release date of job 'B'"):
        read(f"job,p,due,release\nA,3,9,1\nB,4,9,{value}\n")


def test_a_doubtful_release_column_is_asked_about(read):
    jobs = "job,p,due,material available\nA,3,9,1\nB,4,9,2\n"
    with pytest.raises(pms.InputError, match="--columns release='material available'"):
        read(jobs)
    assert read(jobs, columns={"release": "material available"}).release.tolist() == [1, 2]


TABLE = "job,p,due\nA,3,9\nB,4,9\nC,5,9\nD,6,9\n"


@pytest.mark.parametrize("line", ["machines: 3", "Number of machines,3,", "m = 3", "4 jobs 3 machines", "# n=4 m=3"])
def test_a_stated_count_of_machines_is_used(read, line):
    assert read(f"{line}\n{TABLE}").machines == 3 and read(f"{line}\n{TABLE}", machines=2).machines == 2


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("4 3\n" + TABLE.replace(",", " "), None),
        ("4\n3\n" + TABLE, None),
        ("3\n4\n" + TABLE, None),
        ("4 3\n3 9 1\n4 9 1\n5 9 1\n6 9 1\n", {"processing": 1, "due": 2, "weight": 3}),
        ("job,p,due,machines\nA,3,9,3\nB,4,9,3\nC,5,9,3\nD,6,9,3\n", None),
    ],
)
def test_a_number_that_may_count_the_machines_is_asked_about(read, text, columns):
    with pytest.raises(pms.InputError, match="--machines"):
        read(text, columns=columns)
    instance = read(text, columns=columns, machines=3)
    assert (instance.machines, instance.processing.tolist()) == (3, [3, 4, 5, 6])


@pytest.mark.parametrize(
    "headings", ["p1,p2", "M1,M2", "time on machine 1,time on machine 2", "processing_m1,processing_m2"]
)
def test_a_time_for_each_machine_is_read_unless_one_is_chosen(read, headings):
    text = f"job,{headings},due\nA,3,4,9\nB,5,2,9\n"
    assert read(text).to_dict()["processing"] == [[3, 4], [5, 2]]
    assert read(text, columns={"processing": 3}).to_dict()["processing"] == [4, 2]


@pytest.mark.parametrize("machines", [0, 1.5, 1001, True])
def test_a_bad_count_of_machines_is_refused(machines):
    with pytest.raises(pms.InputError, match="machines must be"):
        pms.Instance([1], [1], machines=machines)


def test_setups_by_family_stay_in_that_form(read):
    frame = pd.DataFrame([[1, 5], [8, 0]], ["red", "blue"], ["red", "blue"])
    instance = pms.Instance([1, 1, 1], [0, 0, 0], family=["red", "blue", "red"], family_setup=frame)
    assert "setup" not in vars(instance) and instance.to_dict()["format"] == 3
    assert instance.setup.tolist() == [[0, 0, 0, 0], [0, 0, 5, 1], [0, 8, 0, 8], [0, 1, 5, 0]]
    assert instance == instance.replace(setup=instance.setup) == pms.Instance.from_dict(instance.to_dict())
    assert instance.replace(due=[1, 1, 1]).family_setup.loc["blue", "red"] == 8
    assert read("job,p,d,family\n1,1,0,red\n2,1,0,blue\n3,1,0,red\n", frame.to_csv()).family == instance.family
    with pytest.raises(pms.InputError, match=r"job 2 .* 'green', which has no row"):
        instance.replace(family=["red", "green", "red"])
    with pytest.raises(pms.InputError, match=r"job 'B' .* 'green'"):
        read("job,p,d,family\nA,1,0,red\nB,1,0,green\nC,1,0,blue\n", frame.to_csv())


@pytest.mark.parametrize("seed", range(28))
def test_instances_and_schedules_come_back_from_every_format(seed, tmp_path):
    schedule = schedule_with_rules(seed, 6)
    pms.write_instance(schedule.instance, tmp_path / "instance.json")
    instance = pms.read_instance(tmp_path / "instance.json", functions=schedule.instance.functions)
    assert instance == schedule.instance and schedule.to_dict()["format"] == 1 + (instance.machines > 1)
    for suffix in ("json", "csv", "xlsx"):
        pms.write_schedule(schedule, tmp_path / f"plan.{suffix}")
        assert pms.read_schedule(instance, tmp_path / f"plan.{suffix}") == schedule
    assert ("machine" in schedule.to_frame(), "release" in schedule.to_frame()) == (
        instance.machines > 1,
        instance.has_release,
    )
    if seed % 4 == 0:
        ax = pms.plots.gantt(schedule)
        assert instance.machines == 1 or len(ax.get_yticks()) == instance.machines


def test_the_saved_examples_of_the_newest_formats_open():
    instance = pms.read_instance(FIXTURES / "instance_format_3.json")
    assert (instance.machines, instance.maintenance_budget, instance.family[:2]) == (2, 9, ("red", "blue"))
    assert pms.read_schedule(instance, FIXTURES / "schedule_format_2.json").objective == 17
    distinct = pms.read_instance(FIXTURES / "instance_format_4.json")
    assert distinct.machine_names == ("old", "new")
    # On the old machine job 1 ends at 1 + 5. On the new one job 3 ends at 3, and job 2 at 12 + 1 + 6.
    assert pms.Schedule.from_notation(distinct, "{M,1|M,3,M,2}").objective == (6 - 5) + (19 - 9)


def test_the_command_line_takes_every_rule(cli):
    rules = ["--machines", 2, "--flexible", "--maintenance-budget", 40, "--ppm-cost", 10, "--ipm-cost", 7]
    assert (
        cli("generate", 8, "--release-range", 0.5, "--objective", "late_jobs", *rules, "--output", "a.json").exit_code
        == 0
    )
    document = json.loads(Path("a.json").read_text())
    assert (document["format"], document["machines"], document["flexible"]) == (3, 2, True) and np.any(
        document["release"]
    )
    solved = cli("solve", "a.json", "--fixed", "--evaluations", 9999, "--output", "plan.csv")
    assert solved.exit_code == 0 and "machine  batch" in solved.output and "Weight of the late jobs" in solved.output
    assert cli("check", "a.json", "plan.csv", "--fixed").exit_code == 0
    assert "no more than one machine" in cli("check", "a.json", "plan.csv", "--fixed", "--machines", 1).output


def test_setups_by_family_never_fill_a_matrix_between_jobs(tmp_path):
    (tmp_path / "jobs.csv").write_text("p,due,family\n" + "3,9,red\n4,9,blue\n" * 1500)
    (tmp_path / "setups.csv").write_text(",red,blue\nred,0,5\nblue,8,0\n")
    tracemalloc.start()
    instance = pms.read_instance(tmp_path / "jobs.csv", setups=tmp_path / "setups.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6  # the matrix takes 72 MB
    assert pms.Schedule(instance, [(None, range(1, 3001))]).setup_time == 1500 * 5 + 1499 * 8
