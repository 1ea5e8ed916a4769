"""Dates, workbooks and DataFrames are read rightly, or refused."""

import datetime
import itertools
import re
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest

import pm_scheduling as pms

pytestmark = pytest.mark.filterwarnings("ignore::pm_scheduling.InputNote")
CALENDAR = {"start": "2026-01-05T06:00", "unit": "minutes"}
JANUARY_6 = 46028  # as Excel counts


def right_or_refused(read, expected):
    try:
        found = read()
    except pms.InputError:
        return
    assert found == pytest.approx(expected)


def due_in_hours(cell, start="2026-01-05T06:00", **options):
    jobs = pd.DataFrame({"job": ["a"], "processing": [1], "due": [cell]})
    return pms.read_instance(jobs, start=start, unit="hours", **options).due[0]


def workbook(folder, rows, column=None, number_format=None):
    """`number_format` is a format's text, or the number of one that Excel has built in."""
    book = openpyxl.Workbook()
    for row in [["job", "processing", "due"], *rows]:
        book.active.append(row)
    for cell in book.active[column][1:] if column else ():
        cell.number_format = number_format if isinstance(number_format, str) else "0.00"
    book.save(folder / "jobs.xlsx")
    if isinstance(number_format, int):
        rewrite(folder / "jobs.xlsx", "xl/styles.xml", '<xf numFmtId="2"', f'<xf numFmtId="{number_format}"')
    return folder / "jobs.xlsx"


def rewrite(path, part, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part], count = re.subn(pattern.encode(), replacement.encode(), parts[part])
    assert count
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)


# dateutil


@pytest.mark.parametrize("zone", ["UTC+8", "GMT+08:00"])
def test_an_offset_after_utc_keeps_its_sign(zone):
    right_or_refused(lambda: due_in_hours(f"2026-01-05 14:00 {zone}", "2026-01-05T06:00+08:00"), 8)


def test_dayfirst_holds_when_the_time_comes_first():
    right_or_refused(lambda: due_in_hours("14:00 06/01/2026", dayfirst=True), 32)


@pytest.mark.parametrize("text", ["26年1月6日", "26/1/6"])
def test_a_short_year_in_front_is_not_the_day(text):
    right_or_refused(lambda: due_in_hours(text), 42)


# Workbooks


def test_a_formula_that_was_never_calculated_is_not_zero(tmp_path):
    path = workbook(tmp_path, [["a", 4, "=B2*3"], ["b", 5, "=B3*3"]])
    rewrite(path, "xl/worksheets/sheet1.xml", r"</f><v ?/>|</f><v></v>", "</f><v>0</v>")
    assert b'fullCalcOnLoad="1"' in zipfile.ZipFile(path).read("xl/workbook.xml")
    right_or_refused(lambda: pms.read_instance(path).due.tolist(), [12, 15])


def test_east_asian_date_cells_are_dates(tmp_path):
    path = workbook(tmp_path, [["a", 6000, JANUARY_6], ["b", 6000, JANUARY_6 + 1]], "C", 31)
    assert pms.read_instance(path, **CALENDAR).due.tolist() == [2520, 3960]


def test_east_asian_time_cells_are_lengths_of_time(tmp_path):
    path = workbook(tmp_path, [["a", 1.5 / 24, 100], ["b", 3 / 24, 200]], "B", 32)
    right_or_refused(lambda: pms.read_instance(path, **CALENDAR).processing.tolist(), [90, 180])


@pytest.mark.parametrize("number_format", ["[$-zh-CN]yyyy/m/d", "[$-de-CH]dd.mm.yyyy", 'd"th" mmm yyyy'])
def test_an_h_in_a_locale_or_a_literal_is_no_hour(tmp_path, number_format):
    path = workbook(tmp_path, [["a", 60, JANUARY_6]], "C", number_format)
    assert pms.read_instance(path, **CALENDAR).due.tolist() == [2520]


def test_duration_cells_on_the_lowest_openpyxl(tmp_path):
    path = workbook(tmp_path, [["a", datetime.timedelta(hours=25), 100]])
    assert pms.read_instance(path, **CALENDAR).processing.tolist() == [1500]


# pandas


def test_bare_dates_in_the_index_are_due_at_the_days_end():
    jobs = pd.DataFrame({"job": ["a"], "processing": [60], "due": pd.to_datetime(["2026-01-06"])})
    as_column, as_index = (pms.read_instance(table, **CALENDAR).due[0] for table in (jobs, jobs.set_index("due")))
    assert as_index == as_column


def test_a_column_of_midnights_keeps_its_time_zone():
    assert due_in_hours(pd.Timestamp("2026-01-06", tz="UTC"), "2026-01-05T06:00+08:00") in (26, 50)


def test_timedeltas_are_refused_in_words():
    with pytest.raises(pms.InputError):
        pms.Instance(pd.Series(pd.to_timedelta(["1h", "2h"])), [1, 2])


def test_sorted_frame_keeps_its_setups():
    numbers = [1, 2, 3, 4]
    jobs = pd.DataFrame({"processing": [6, 3, 8, 4], "due": [14, 5, 22, 9]}, index=numbers)
    setups = pd.DataFrame([[0, 7, 1, 6], [1, 0, 8, 2], [5, 3, 0, 9], [2, 8, 4, 0]], index=numbers, columns=numbers)

    def tardiness(order):
        time = total = 0
        for before, job in zip((None, *order), order, strict=False):
            time += jobs.processing[job] + (0 if before is None else setups.loc[before, job])
            total += max(0, time - jobs.due[job])
        return total

    try:
        instance = pms.read_instance(jobs.sort_values("due"), setups=setups)
    except pms.InputError as error:
        assert "index" in str(error)
    else:
        assert pms.solve_exact(instance).objective == min(map(tardiness, itertools.permutations(numbers)))


def test_one_job_too_many_is_refused_before_setups_are_made():
    n = 10_001
    jobs = pd.DataFrame({"processing": [5] * n, "due": range(n), "family": ["ab"[k % 2] for k in range(n)]})
    setups = pd.DataFrame({"from": ["a", "b"], "to": ["b", "a"], "time": [1, 2]})
    tracemalloc.start()
    try:
        with pytest.raises(pms.InputError, match="10,000"):
            pms.read_instance(jobs, setups=setups)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100e6
