"""Distinct machines in tables, benchmark files, saved plans and on the command line."""

import json
import math

import pandas as pd
import plants
import pytest

import pm_scheduling as pms
from pm_scheduling import plots

pytestmark = pytest.mark.filterwarnings("ignore::pm_scheduling.InputNote")
VALLADA_RUIZ = "3 2 1\n2\n\t0 1\t1 4\n\t0 8\t1 2\n\t1 6\t0 3\nSSD\nM0\n0 1 2\n3 0 4\n5 6 0\nM1\n0 7 8\n9 0 1\n2 3 0\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "jobs.txt").write_text(text, encoding="utf-8", newline="")
        return pms.read_instance(tmp_path / "jobs.txt", **options)

    return read_text


@pytest.mark.parametrize(
    ("text", "columns", "names", "times"),
    [
        ("job,M1,M2,due\nA,3,-,9\nB,inf,2,9\n", None, "M1 M2", [[3, None], [None, 2]]),
        ("Orders\njob;p1;p2;due\nA;3,5;4;9\nB;5;2;9\nTotal;8,5;6;\n", None, "M1 M2", [[3.5, 4], [5, 2]]),
        ("job,p,due,M1,M2,M3\nA,6,6,1,0,0\nB,5,6,1,1,0\n", None, "M1 M2 M3", [[6, None, None], [5, 5, None]]),
        ("job,work,due,M1,M2\nA,6,6,x,\nB,5,6,,x\n", {"processing": "work"}, "M1 M2", [[6, None], [None, 5]]),
        ("job,p1,p2,due,eligible_1,eligible_2\nA,6,7,6,1,0\nB,5,4,6,1,1\n", None, "M1 M2", [[6, None], [5, 4]]),
        ("job,p,due,machine\nA,4,5,L10\nB,5,6,L2\nC,3,8,any\n", None, "L2 L10", [[None, 4], [5, None], [3, 3]]),
        ("job,p,due,machines\nA,4,5,saw|mill\nB,5,6,Saw\n", None, "mill saw", [[4, 4], [None, 5]]),
        ("job,saw,mill,due\nA,3,4,9\nB,5,2,9\n", {"processing": ["saw", "mill"]}, "saw mill", [[3, 4], [5, 2]]),
        ("job,p,due,saw,mill\nA,3,9,1,0\nB,5,9,0,1\n", {"allowed": "4,5"}, "saw mill", [[3, None], [None, 5]]),
        ("2 3\n1 2 3 9\n4 5 6 9\n", {"processing": "1,2,3", "due": 4}, "1 2 3", [[1, 2, 3], [4, 5, 6]]),
    ],
)
def test_columns_for_machines_are_read(read, text, columns, names, times):
    instance = read(text, columns=columns)
    assert instance.machine_names == tuple(names.split())
    assert instance.to_dict()["processing"] == times


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,p,M1,M2,due\nA,3,4,5,9\nB,5,2,7,9\n", "For distinct machines, give --ignore p"),
        ("job,M1,M2,due\nA,3,,9\nB,5,2,9\n", "job 'A' on machine 'M2' is missing"),
        ("job,M1,M2,due\nA,3,0,9\nB,5,2,9\n", "job 'A' on machine 'M2' is 0, which may also mean never"),
        ("job,M1,M2,due\nA,3,-2,9\nB,5,2,9\n", "job 'A' on machine 'M2'"),
        ("job,p,due,M1,M2\nA,6,6,0,0\nB,5,6,1,1\n", r"job 1 \('A'\) can run on no machine"),
        ("job,p,due,saw,mill\nA,3,9,1,0\nB,5,9,0,1\n", "--columns allowed=4,5"),
        ("job,p,due,machines\nA,3,9,1\nB,5,9,2\n", "--columns machine=machines"),
        ("job,p,due,machine\nA,3,9,X\nB,5,9,\nC,5,9,Y\n", "the machine of job 'B' is missing"),
        ("machines: 3\njob,M1,M2,due\nA,3,4,9\nB,5,2,9\n", "2 distinct machines, so their number cannot be 3"),
        (VALLADA_RUIZ.replace("2 3 0", "2 3"), "the matrix of M1 has 8 numbers"),
        (VALLADA_RUIZ.replace("1 6\t0 3", "1 6"), "the row of job 3"),
        (VALLADA_RUIZ.replace("0 8", "0 -8"), "machine 'M0': processing of job 2 must be at least 0"),
    ],
)
def test_what_could_be_read_two_ways_or_not_at_all_is_asked_about(read, text, message):
    with pytest.raises(pms.InputError, match=message):
        read(text)


def test_a_frame_may_bar_a_job_with_infinity():
    frame = pd.DataFrame({"job": ["A", "B"], "M1": [3, math.inf], "M2": [4.5, 2], "due": [9, 9]})
    assert pms.read_instance(frame).to_dict()["processing"] == [[3, 4.5], [None, 2]]


@pytest.mark.parametrize("line_break", ["\n", "\r\n"])
def test_the_format_of_vallada_and_ruiz_needs_no_flag(read, line_break):
    instance = read(VALLADA_RUIZ.replace("\n", line_break))
    assert instance == read(VALLADA_RUIZ, machines=2)
    schedule = pms.Schedule(instance, [(None, [3, 1]), (None, [2])])
    assert (instance.objective, schedule.objective) == ("makespan", 3 + 5 + 1)
    assert pms.Schedule(instance, [(None, []), (None, [2, 1, 3])]).objective == 2 + 9 + 4 + 8 + 6


@pytest.mark.parametrize("seed", range(300, 306))
def test_instances_and_plans_come_back_from_every_kind_of_file(tmp_path, seed):
    instance = plants.random_plant(seed, 2 + seed % 4).instance.replace(maintenance_budget=None, name="plant")
    pms.write_instance(instance, tmp_path / "plant.json")
    assert pms.read_instance(tmp_path / "plant.json", functions=instance.functions) == instance
    schedule = pms.Rule("edd")(instance)
    for suffix in (".json", ".csv", ".xlsx"):
        pms.write_schedule(schedule, tmp_path / f"plan{suffix}")
        assert pms.read_schedule(instance, tmp_path / f"plan{suffix}") == schedule
    assert set(schedule.to_frame()["machine"]) <= set(instance.machine_names)
    assert tuple(label.get_text() for label in plots.gantt(schedule).get_yticklabels()) == instance.machine_names


def test_a_plan_may_list_its_machines_in_any_order_by_name_or_number(tmp_path):
    instance = pms.Instance([[1, 2, 3], [4, 5, 6]], objective="makespan", machines=["=a", "b", "c"])
    (tmp_path / "plan.csv").write_text("machine,batch,job\nc,1,1\n2,1,2\n")
    assert str(pms.read_schedule(instance, tmp_path / "plan.csv")) == "{|2|1}"
    (tmp_path / "plan.csv").write_text("machine,batch,job\nc,1,1\nd,1,2\n")
    with pytest.raises(pms.InputError, match="there is no machine 'd'"):
        pms.read_schedule(instance, tmp_path / "plan.csv")


def test_the_command_line_draws_solves_and_checks_unrelated_machines(cli, tmp_path):
    assert cli("generate", 7, "--machines", 3, "--unrelated", "--output", "a.json").exit_code == 0
    document = json.loads((tmp_path / "a.json").read_text())
    assert document["format"] == 4
    assert len({str(machine["processing"]) for machine in document["machines"]}) == 3
    assert cli("solve", "a.json", "--evaluations", 2000, "--output", "plan.csv").exit_code == 0
    assert cli("check", "a.json", "plan.csv").exit_code == 0
    assert "their number cannot be 2" in cli("check", "a.json", "plan.csv", "--machines", 2).output
