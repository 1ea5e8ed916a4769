"""Files that could be read in two ways are refused by name, and the advice then gives the right result."""

import datetime
import json
import re
import shlex
import tracemalloc
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import pm_scheduling as pms

pytestmark = pytest.mark.filterwarnings("ignore::pm_scheduling.InputNote")
FILES = Path(__file__).parents[2] / "fixtures" / "job_files"


@pytest.mark.parametrize(
    ("call", "error", "remedy", "objective"),
    [
        ("tickets.csv --setups tickets_setups.csv", "Shop ticket", "--columns job=1", 38),
        ("one_column.txt --columns processing=1 --objective makespan", "count", None, None),
        ("side_sheet.xlsx", "--ignore", None, None),
        ("ranked.csv", "priority", "--ignore 4", 8),
        ("spaced_names.csv --columns job=1,processing=2,due=3,weight=4", None, "", 14),
        ("two_columns.csv --columns processing=2 --objective completion_time", "separator", "--separator comma", 66),
        ("articles.csv --setups articles_setups.csv", "from_article_id", "--setup-columns from=1,to=2,time=3", 40),
        ("numbered.csv --setups numbered_bare_setups.csv", "both edges", None, None),
        ("two_blocks.txt --columns processing=1,due=2,weight=3 --index 1", "several instances", None, None),
        ("bare_across.txt --columns processing=1,due=2,weight=3", "across", None, None),
        ("bare_across.txt", "across", None, None),
        ("second_header.csv", None, "", 14),
        ("two_counts.txt --columns processing=1 --objective makespan --machines 3", "count", None, None),
        ("short_release.csv", "release", None, None),
        ("prefixed.csv --setups prefixed_setups.csv", "'J1'", None, None),
        ("resins.csv --setups resins_setups.csv", "From material", "--setup-columns from=2,to=3,time=4", 49),
    ],
)
def test_job_file(cli, monkeypatch, call, error, remedy, objective):
    monkeypatch.chdir(FILES)
    solve = ["solve", *shlex.split(call), "--algorithm", "exact", "--json"]
    if error:
        refused = cli(*solve)
        assert refused.exit_code == 2 and error in refused.stderr and (remedy or "") in refused.stderr
    if remedy is not None:
        assert json.loads(cli(*solve, *shlex.split(remedy)).stdout)["objective"] == objective


def hours(*cells, **options):
    jobs = pd.DataFrame({"processing": 1, "due": list(cells)})
    return pms.read_instance(jobs, start="2026-01-05T06:00+08:00", unit="hours", **options).due.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "2026-01-06 14:00",
        "2026-01-06T06:00:00.000Z",
        "2026-01-06 14:00 UTC+8",
        "2026-01-06 01:00 GMT-05:00",
        "2026/1/6 2:00 PM",
        "20260106T140000",
        "2026年1月6日 下午2:00",
        "2026年1月6日14时00分",
        "14:00 2026-01-06",
        "Tue, 6 Jan 2026 14:00:00 +0800",
        "January 6th, 2026 at 2pm",
        "06-Jan-26 14:00",
    ],
)
def test_spellings_with_one_meaning(text):
    assert hours(text) == [32]


@pytest.mark.parametrize(
    "text",
    ["26/1/6", "26年1月6日", "06/01/26", "25-Jan-26", "Mon 6 Jan 2026", "2026-01-06 14:00 CST", "2026-01-06 14:00 PM"],
)
def test_other_spellings_are_refused_by_name(text):
    with pytest.raises(pms.InputError, match=re.escape(text)):
        hours(text)


def test_a_day_above_twelve_settles_the_order_wherever_the_time_stands():
    assert hours("14:00 06/01/2026", "06:00 13/01/2026") == [32, 192]


@pytest.mark.parametrize("kind", ["datetime64[s]", object, "category"])
def test_bare_dates_are_due_at_the_days_end_in_any_column(kind):
    due = pd.Series([datetime.datetime(2026, 1, 6)], dtype=kind)
    assert pms.read_instance(due.to_frame("due").assign(p=1), start="2026-01-05T06:00", unit="h").due[0] == 42


@pytest.mark.parametrize("remark", ["1 = highest", "1 is most urgent", "lower = more urgent", "5 = lowest", "1最高"])
def test_ranks_are_no_weights(read, remark):
    with pytest.raises(pms.InputError, match="ranks the jobs"):
        read(f"job,processing,due,priority ({remark})\nA,1,2,3\n")


@pytest.mark.parametrize("remark", ["5 = highest", "1 = low", "higher = more urgent", "1-5"])
def test_priorities_that_rise_are_weights(read, remark):
    assert read(f"job,processing,due,priority ({remark})\nA,1,2,3\n").weight[0] == 3


def test_a_row_of_units_is_heeded(read):
    assert read("job,processing,due\n,min,h\nA,30,2\n", unit="minutes").due[0] == 120


def test_advice_does_not_take_job_numbers_for_times(read):
    with pytest.raises(pms.InputError, match="job=1,processing=2,due=3"):
        read("1,6,14\n2,3,5\n3,8,22\n")


def test_setups_in_another_order_than_the_jobs_are_refused():
    jobs = pd.DataFrame({"p": [6, 3], "d": [14, 5]}, index=[1, 2]).sort_values("d")
    with pytest.raises(pms.InputError, match="different orders"):
        pms.Instance(jobs.p, jobs.d, setup=pd.DataFrame([[0, 1, 2], [3, 0, 4], [5, 6, 0]]))


def test_a_huge_table_is_refused_unread(tmp_path):
    (tmp_path / "jobs.csv").write_text("job,processing,due\n" + "name,12.5,1000\n" * 4_000_000)
    tracemalloc.start()
    with pytest.raises(pms.InputError, match="10,000"):
        pms.read_instance(tmp_path / "jobs.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_a_workbooks_rows_are_counted_before_they_are_parsed(tmp_path):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [["job", "processing", "due"], *([f"j{k}", 1, 2] for k in range(10_100))]:
        sheet.append(row)
    book.save(tmp_path / "jobs.xlsx")
    with pytest.raises(pms.InputError, match="'Sheet': there are more jobs"):  # parsing would name a row
        pms.read_instance(tmp_path / "jobs.xlsx")


def test_a_schedule_that_cannot_be_written_goes_to_another_file(cli, monkeypatch):
    import os

    def held_open(draft, target, replace=os.replace):
        if Path(target).name == "plan.xlsx":
            raise PermissionError(13, "Permission denied")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", held_open)
    done = cli("solve", "paper_006", "--algorithm", "msa", "--evaluations", 100, "--output", "plan.xlsx")
    assert done.exit_code == 2
    assert cli("check", "paper_006", re.search(r"saved as (\S+)", done.stderr)[1]).exit_code == 0


DATED = {"start": "2026-01-05T06:00", "unit": "hours"}


@pytest.mark.parametrize("heading", ["rdate", "arr", "whenever"])
def test_a_likely_column_of_releases_is_asked_about(read, heading):
    with pytest.raises(pms.InputError, match=f"{heading}.*release"):
        read(f"job,processing,due,{heading}\nA,4,9,0\nB,5,20,11\nC,3,30,17\nD,3,12,5\n")


@pytest.mark.parametrize("counts", ["4\n", "4\n2\n", "2\n4\n", "2 4\n", "2\n4\n100\n"])
def test_counts_above_a_column_of_times_are_not_read_as_jobs(read, counts):
    with pytest.raises(pms.InputError, match=r"count|machines"):
        read(counts + "7\n9\n12\n8\n", columns={"processing": 1}, objective="makespan")


def test_day_numbers_among_releases_of_zero_are_not_read_as_hours(tmp_path):
    path = tmp_path / "jobs.csv"
    path.write_text("job,processing,due,release\na,1,2026-01-06,0\nb,2,2026-01-07,46028\nc,3,2026-01-08,46029\n")
    with pytest.raises(pms.InputError, match="day numbers"):
        pms.read_instance(path, **DATED)


def test_a_schedule_with_an_empty_batch_survives_pandas(tmp_path):
    instance = pms.Instance(
        [4, 5, 3], [5, 6, 30], release=[0, 0, 24], maintenance=[pms.Maintenance("M", 1, 10)], machines=2
    )
    schedule = pms.Schedule.from_notation(instance, "{M,1,M,M,3|M,2}")
    pms.write_schedule(schedule, (path := (tmp_path / "plan.csv")))
    pd.read_csv(path).to_csv(path, index=False)
    assert pms.read_schedule(instance, path) == schedule


def test_due_dates_at_midnight_in_a_workbook_get_a_note(tmp_path):
    frame = pd.DataFrame({"job": ["a", "b"], "processing": [1, 2], "due": pd.to_datetime(["2026-01-06", "2026-01-07"])})
    frame.to_excel(tmp_path / "jobs.xlsx", index=False)
    with pytest.warns(pms.InputNote, match="day's beginning"):
        assert pms.read_instance(tmp_path / "jobs.xlsx", **DATED).due.tolist() == [18, 42]


def test_a_plan_is_not_silently_put_on_one_machine(tmp_path):
    instance = pms.Instance([4, 5, 3, 6], [5, 6, 8, 12], machines=2)
    rows = ",batch,job\n1,1,1\n1,1,3\n2,1,2\n2,1,4\n"
    (tmp_path / "plan.csv").write_text("machine_id" + rows)
    assert pms.read_schedule(instance, tmp_path / "plan.csv").objective == 0
    (tmp_path / "plan.csv").write_text("where" + rows)
    with pytest.raises(pms.InputError, match="may give each job's machine"):
        pms.read_schedule(instance, tmp_path / "plan.csv")


def test_a_plan_that_skips_an_empty_batch_is_told_so(tmp_path):
    instance = pms.Instance([4, 4], [9, 9], release=[0, 24], maintenance=[pms.Maintenance("M", 1, 10)])
    pms.Schedule.from_notation(instance, "{M,1,M,M,2}").to_frame().to_csv(tmp_path / "plan.csv", index=False)
    with pytest.raises(pms.InputError, match="batch 2 is missing"):
        pms.read_schedule(instance, tmp_path / "plan.csv")
