"""Layouts, meanings, families and dates: a file is read rightly, or refused with the cause."""

import datetime
import json
import shlex
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import seeds
from hypothesis import given, settings
from test_tables import workbook

import pm_scheduling as pms

pytestmark = pytest.mark.filterwarnings("ignore::pm_scheduling.InputNote")
PLAIN = pms.Instance([4, 5], [6, 7], jobs=["a", "b"], name="jobs")
CALENDAR = {"start": "2026-01-05T06:00", "unit": "minutes"}


def joined(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


LAYOUTS = {
    "plural": lambda h, rows: (joined([["Jobs", "processing_times", "DueDates", "weights"], *rows]), {}),
    "subscripts": lambda h, rows: (joined([["job", "p_i", "d[j]", "wᵢ"], *rows]), {}),
    "no names": lambda h, rows: (joined(row[1:] for row in [h, *rows]), {}),
    "across": lambda h, rows: (joined(zip(h, *rows, strict=True), ";"), {"decimal": "."}),
    "spaces": lambda h, rows: (joined([h, *rows], " "), {"decimal": "."}),
    "aligned": lambda h, rows: (
        joined([["job", "processing time", "due date", "weight"], *rows], "   "),
        {"decimal": "."},
    ),
    "counted": lambda h, rows: (joined([[len(rows)], h, *rows]), {}),
    "bare": lambda h, rows: (joined([[len(rows)], *rows], " "), {"columns": {"processing": 2, "due": 3, "weight": 4}}),
    "own headings": lambda h, rows: (
        joined([["job", "Oven", "Van", "w"], *rows]),
        {"columns": {"processing": "oven", "due": 3}},
    ),
    "records": lambda h, rows: (json.dumps([dict(zip(h, row, strict=True)) for row in rows]), {}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=15)
@given(seed=seeds)
def test_an_instance_comes_back_equal_from_each_layout(read, layout, seed):
    instance = pms.generate(2 + seed % 9, seed, setup=(0, 0), weight=(1, 9), maintenance=[], name="jobs")
    rows = list(
        zip(instance.jobs, *(v.tolist() for v in (instance.processing, instance.due, instance.weight)), strict=True)
    )
    text, options = LAYOUTS[layout](["job", "processing", "due", "weight"], rows)
    assert read(text, **options) == instance


@pytest.mark.parametrize(
    ("heading", "harmful", "harmless"),
    [
        ("Material available", "3", "0"),
        ("Tool ready", "3", ""),
        ("Depends on", "a", "-"),
        ("Vorgänger", "a", ""),
        ("Qty", "3", "1"),
        ("Earliness penalty", "2", "0"),
        ("Cleaning time", "2", "0"),
    ],
)
def test_what_would_change_the_answer_needs_ignore(read, heading, harmful, harmless):
    first = "saw" if harmless is None else harmless
    table = f"job,p,d,{heading}\na,4,6,{first}\nb,5,7,"
    with pytest.raises(pms.InputError, match=f"--ignore {shlex.quote(heading)}$"):
        read(table + harmful)
    assert read(table + harmful, ignore=[heading.upper()]) == read(table + first) == PLAIN


def test_what_the_model_can_hold_is_used(read):
    assert read("job,p,d,Cost of delay\na,4,6,2\nb,5,7,3").weight.tolist() == [2, 3]
    assert read("job,p,d,setup\na,4,6,2\nb,5,7,3").setup.tolist() == [[0, 2, 3], [0, 0, 3], [0, 2, 0]]
    assert read("job,time (min/pc),d,qty\na,4,6,2\nb,5,7,3").processing.tolist() == [8, 15]
    assert read("job,p,d,weight_kg\na,4,6,200\nb,5,7,300") == PLAIN
    with pytest.warns(pms.InputNote, match=r"'x0', .*'x14'"):
        read(joined([["job", "p", "d", *(f"x{k}" for k in range(15))], ["a", 4, 6]]))


@pytest.mark.parametrize(
    ("header", "setups"),
    [
        ("job,p (Minuten),d (Stunden)", None),
        ("job,p [min per job],d (hours from now)", None),
        ("job,Durée (heures),due_in_days", None),
        ("job,p (мин),d (ч)", None),
        ("job,hours,d (days)", None),
        ("job,p (h),d", "from \\ to (min),a,b\na,0,1\nb,1,0"),
        ("job,p (h),d", "Changeovers in minutes\n,a,b\na,0,1\nb,1,0"),
        ("job,p (h),d", "from,to,minutes\na,b,1\nb,a,1"),
    ],
)
def test_units_are_never_mixed(read, header, setups):
    with pytest.raises(pms.InputError, match="one unit"):
        read(header + "\na,4,6\nb,5,7", setups)


def test_a_column_of_units_must_agree(read):
    assert read("job,job tag,p (t),unit,d\na,x,4,h,6\nb,y,5,hours,7") == PLAIN
    with pytest.raises(pms.InputError, match="one unit"):
        read("job,p,unit,d\na,4,h,6\nb,5,min,7")


def test_a_named_unit_converts(read):
    assert read("job,p (min),d (h)\na,240,6\nb,300,7", unit="hours") == PLAIN


@pytest.mark.parametrize(
    ("corner", "turned"),
    [
        ("", False),
        ("from/to", False),
        ("from → to", False),
        ("to \\ from", True),
        ("nach/von", True),
        ("from → / to ↓", True),
        ("rows: to", True),
        ("to (columns) / from (rows)", False),
    ],
)
def test_the_corner_says_which_edge_is_from(read, corner, turned):
    assert read("job,p,d\na,4,6\nb,5,7", f"{corner},a,b\na,0,1\nb,2,0").setup[1, 2] == (2 if turned else 1)


@pytest.mark.parametrize(
    "setups",
    [
        ",red,blue,green\nred,1,2,9\nblue,3,,9\ngreen,9,9,0",
        "from,to,time\nred,blue,2\nblue,red,3\nRed,red,1\nred,green,9",
    ],
)
def test_families(read, setups):
    instance = read("job,p,d,family\na,1,1,red\nb,1,1,blue\nc,1,1,red\ne,1,1,Blue", setups)
    assert instance.setup[1:, 1:].tolist() == [[0, 2, 1, 2], [3, 0, 3, 0], [1, 2, 0, 2], [3, 0, 3, 0]]
    with pytest.raises(pms.InputError, match="job 'c' is of the family 'white', which is missing"):
        read("job,p,d,family\na,1,1,red\nb,1,1,blue\nc,1,1,white", "from,to,time\nred,blue,2\nblue,red,3")


@pytest.mark.parametrize(
    ("due", "options", "minutes"),
    [
        ("2026-01-05T08:30", {}, 150),
        ("2026-01-05", {}, 1080),
        ("20260105", {}, 1080),
        ("5 Jan 2026 14:00", {}, 480),
        ("13.01.2026", {}, 1080 + 8 * 1440),
        ("1/6/2026 6:00 AM", {"dayfirst": False}, 1440),
        ("6/1/2026 06:00", {"dayfirst": True}, 1440),
    ],
)
def test_dates(read, due, options, minutes):
    instance = read(f"job,p,d\na,1:30,{due}", **CALENDAR, **options)
    assert (instance.processing[0], instance.due[0]) == (90, minutes)
    with pytest.raises(pms.InputError, match="--start"):
        read(f"job,p,d\na,90,{due}")


@pytest.mark.parametrize(
    ("due", "options", "cause"),
    [
        ("06/01/2026", {}, "--dayfirst or --monthfirst"),
        ("13/01/2026", {"dayfirst": False}, "month first"),
        ("14:00", {}, "lacks a day"),
        ("2026-01-05T08:00Z", {}, "time zone"),
        ("46030", {}, "day numbers"),
    ],
)
def test_doubtful_dates_are_refused(read, due, options, cause):
    with pytest.raises(pms.InputError, match=cause):
        read(f"job,p,d\na,1,{due}", **CALENDAR, **options)


def test_date_cells_go_in_and_dates_come_out(cli):
    rows = [
        ["a", datetime.time(1, 30), datetime.date(2026, 1, 5)],
        ["b", datetime.timedelta(hours=25), datetime.datetime(2026, 1, 6)],
    ]
    instance = pms.read_instance(workbook("jobs.xlsx", jobs=[["job", "p", "d"], *rows]), **CALENDAR)
    assert (instance.processing.tolist(), instance.due.tolist()) == ([90, 1500], [1080, 1080])
    assert pms.read_instance(pd.DataFrame({"p": [1], "d": pd.to_datetime(["2026-01-05"])}), **CALENDAR).due[0] == 1080
    warnings.simplefilter("always", pms.InputNote)
    done = cli(
        "solve",
        "jobs.xlsx",
        "--start",
        CALENDAR["start"],
        "--unit",
        "min",
        "--algorithm",
        "exact",
        "--output",
        "plan.xlsx",
    )
    assert "2026-01-05 07:30" in done.stdout and "round the clock" in done.stderr and "day's end" in done.stderr
    assert datetime.datetime(2026, 1, 5, 7, 30) in list(openpyxl.load_workbook("plan.xlsx")["schedule"].values)[1]
    labels = pms.plots.gantt(pms.read_schedule(instance, "plan.xlsx")).get_xticklabels()
    assert labels[0].get_text() == "2026-01-05\n06:00"


def test_sheets_are_used_or_refused(tmp_path):
    jobs, matrix = [["job", "p", "d"], ["a", 4, 6], ["b", 5, 7]], [[None, "a", "b"], ["a", 0, 1], ["b", 2, 0]]
    for name in ("Setup Time", "Rüstzeiten", "Sheet2"):
        assert pms.read_instance(workbook(tmp_path / "jobs.xlsx", Plan=jobs, **{name: matrix})).setup[2, 1] == 2
    path = workbook(tmp_path / "jobs.xlsx", Plan=jobs, Precedence=[["a", "b"]], Notes=[["hello"]])
    with pytest.raises(pms.InputError, match="--ignore Precedence"):
        pms.read_instance(path)
    assert pms.read_instance(path, ignore="Precedence") == PLAIN


@pytest.mark.parametrize("text", ["Ticket,Oven,Van leaves\nP,4,6\nD,5,7\n", "2\n4 6\n5 7\n", "4 6 1\n5 7 1\n"])
def test_the_line_that_an_error_offers_works_on_every_command(cli, text):
    Path("wt2.txt").write_text(text)
    refused = cli("solve", "wt2.txt")
    advice = shlex.split(refused.stderr[refused.stderr.index("--columns") :])
    assert refused.exit_code == 2 and "rename" not in refused.stderr
    assert "tardiness: 2 " in cli("solve", "wt2.txt", *advice, "--algorithm", "exact", "--output", "plan.json").stdout
    assert cli("check", "wt2.txt", "plan.json", *advice).exit_code == 0
    assert (
        "2.00" in cli("compare", "wt2.txt", *advice, "--algorithm", "msa", "--evaluations", 99, "--workers", 1).stdout
    )


def test_many_jobs_with_families_need_no_table_between_jobs(read):
    instance = read(
        joined([["job", "p", "d", "family"], *([f"j{k}", 1, 1, "xy"[k % 2]] for k in range(1000))]),
        "from,to,time\nx,y,2\ny,x,3",
    )
    assert np.unique(instance.setup[1::2, 2::2]).tolist() == [2]
