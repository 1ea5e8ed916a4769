"""People's own tables of jobs, setups and maintenance."""

import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest

import pm_scheduling as pms
from pm_scheduling.io.sheets import excel

pytestmark = pytest.mark.filterwarnings("ignore::pm_scheduling.InputNote")

JOBS = "job,processing,due,weight\n007,4.5,10,1\nNA,3,-2.25,2\nA 1,6,1200,0\n"
MATRIX = ",A 1,maintenance,007,NA\nNA,6,7,5,\nmaintenance,3,,1,2\n007,4.5,1.5,-,4\nA 1,,10,8,9\n"
SETUP = [[0, 1, 2, 3], [1.5, 0, 4, 4.5], [7, 5, 0, 6], [10, 8, 9, 0]]
NAMES = ["007", "NA", "A 1"]
PAIRS = [
    [a, b, SETUP[j][k]] for j, a in enumerate(["maintenance", *NAMES]) for k, b in enumerate(["0", *NAMES]) if j != k
]
PPM = pms.Maintenance("PPM", 5, 60)
CLEAN = pms.Instance([4.5, 3, 6], [10, -2.25, 1200], weight=[1, 2, 0], jobs=NAMES, name="jobs")
FULL = CLEAN.replace(setup=SETUP, maintenance=[PPM])


def workbook(path, **tables):
    book = openpyxl.Workbook()
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "save",
    [
        str,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(",", ";"),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace("\n", "\n\n,,,\n"),
        lambda text: "Week 12, line 3\n\n" + text,
        lambda text: "".join(f",{line}\n" for line in text.splitlines()),
        lambda text: "".join(f"{line},remark\n" for line in text.splitlines()),
        lambda text: text.replace("job,processing,due,weight", "JOB ID,Processing Time (h),Due_Date,W"),
        lambda text: text.replace("1200", '"1,200"'),
    ],
)
def test_files_as_people_save_them(read, save):
    assert read(save(JOBS), save(MATRIX)) == FULL


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk"])
def test_chinese_in_any_encoding(read, codec):
    text = JOBS.replace("job,processing,due,weight", "工件,加工时间（小时）,交货期,权重").replace("A 1", "齿轮")
    assert read(text, codec=codec) == CLEAN.replace(jobs=["007", "NA", "齿轮"])


@pytest.mark.parametrize("name", ["Gehäuse", "Größe", "pièce à souder", "peça"])
def test_western_code_page_is_read_with_a_note(read, name):
    with pytest.warns(pms.InputNote, match="Windows-1252"):
        assert read(JOBS.replace("A 1", name), codec="cp1252").jobs[2] == name


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("Вал", "cp1251"),
        ("Корпус", "cp1251"),
        ("КОРПУС", "cp1251"),
        ("Άξονας", "cp1253"),
        ("ギア", "cp932"),
        ("기어 상자 덮개", "cp949"),
    ],
)
def test_another_code_page_is_never_guessed(read, name, codec):
    with pytest.raises(pms.InputError, match=r"line 4 .*--encoding"):
        read(JOBS.replace("A 1", name), codec=codec)
    assert read(JOBS.replace("A 1", name), codec=codec, encoding=codec).jobs[2] == name


def test_names_in_setups_match_in_any_case_unless_that_is_ambiguous(read):
    assert read(JOBS, MATRIX.lower()) == FULL
    assert read("job,p,d\nab,1,1\nAB,1,1\n", "from,to,time\nab,AB,1\nAB,ab,2\n").setup[1, 2] == 1
    with pytest.raises(pms.InputError, match="'Ab' is not in the jobs table"):
        read("job,p,d\nab,1,1\nAB,1,1\n", "from,to,time\nAb,AB,1\n")


def test_a_row_of_totals_is_no_job(read):
    with pytest.warns(pms.InputNote, match="row 5 is a row of totals"):
        assert read(JOBS + "Total:,13.5,,3\n") == CLEAN
    assert read(JOBS + "Total,2,9,3\n").n_jobs == 4


def test_setups_as_rows(read):
    assert read(JOBS, "From,To,Setup time\n" + "".join(f"{a},{b},{t}\n" for a, b, t in reversed(PAIRS))) == FULL


def test_numbered_jobs_are_matched_by_name_not_position(read):
    instance = read("job,p,d\n2,1,1\n1,1,1\n", "from/to,1,2\n1,0,2\n2,1,0\n")
    assert instance.setup.tolist() == [[0, 0, 0], [0, 0, 1], [0, 2, 0]]


def test_what_is_assumed_is_said(read):
    with pytest.warns(pms.InputNote, match="without maintenance"):
        read(JOBS)
    with pytest.warns(pms.InputNote, match="columns not used: 'wieght'"):
        read(JOBS.replace("weight", "wieght"))
    with pytest.warns(pms.InputNote, match="no setups from 'maintenance'"):
        read("job,p,d\na,1,1\nb,1,1\n", "from,to,time\na,b,1\nb,a,1\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NA,3", "007,3", r"jobs.csv, row 3, column A \('job'\): duplicate job name '007', also in row 2"),
        ("NA,3", ",3", "row 3, column A .*name is missing"),
        ("NA,3", "NA,", "row 3, column B .*processing time of job 'NA' is missing"),
        ("NA,3", "NA,-3", "row 3, column B .*at least 0"),
        ("NA,3", "NA,nan", "row 3, column B .*must be a number"),
        ("NA,3", "NA,1_0", "row 3, column B .*must be a number"),
        ("-2.25", "2026-03-01", r"row 3, column C \('due'\).*is a date"),
        ("-2.25", "01.03.2026", "row 3, column C .*is a date"),
        ("-2.25", "8:30", "row 3, column C .*clock time"),
        ("4.5", "4,5", "row 2, column E: it has more cells than the header"),
        ("-2.25", '"2,25"', "row 3, column C .*decimal mark elsewhere"),
        ("due", "when", "row 1: no column for due"),
        ("weight", "Due date", "columns C .* and D .* could each be 'due'"),
        ("processing,due", "processing (min),due (h)", "is in hours, but other times are in minutes"),
        ("NA,3", '"NA,3', "row 3: a quotation mark"),
        (JOBS, "", "empty"),
        (JOBS, "job,processing,due\n", "no jobs"),
    ],
)
def test_a_wrong_jobs_table_names_the_place(read, old, new, message):
    with pytest.raises(pms.InputError, match=message):
        read(JOBS.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NA,6", "NA,", r"setups.csv, row 2, column B \('A 1'\): the setup from 'NA' to 'A 1' is missing"),
        ("NA,6,7,5,\n", "", "the setup from 'NA' to maintenance is missing, and 2 more"),
        ("NA,6", "7,6", "row 2, column A: '7' is not in the jobs table"),
        (",007,", ",7,", "row 1, column D .*'7' is not in the jobs table"),
        ("NA,6,7,5,\n", "NA,6,7,5,\n" * 2, "row 3, column A: duplicate"),
        (MATRIX, "0,1\n1,0\n", "expected the columns from, to and time, or a matrix"),
        (MATRIX, "from,to,time\nNA,007,1\nNA,007,2\n", "row 3, column C .*duplicate"),
    ],
)
def test_a_wrong_setups_table_names_the_place(read, old, new, message):
    with pytest.raises(pms.InputError, match=message):
        read(JOBS, MATRIX.replace(old, new))


def test_an_ambiguous_number_needs_the_decimal_mark(read):
    text = "job;processing;due\na;1;1,200\n"
    with pytest.raises(pms.InputError, match=r"row 2, column C .*--decimal"):
        read(text)
    assert [read(text, decimal=mark).due[0] for mark in ".,"] == [1200, 1.2]
    assert read(text + "b;2,5;3\n").due[0] == 1.2
    assert read(text + "b;2.5;3\n").due[0] == 1200
    assert read("job,processing,due\na,1.125,7.375\n").due[0] == 7.375


def test_workbook(tmp_path):
    path = workbook(
        tmp_path / "jobs.xlsx",
        维护=[["名称", "时长", "周期"], ["PPM", 5, 60]],
        Orders=[
            ["Plan"],
            [],
            ["job", "processing", "due", "weight"],
            ["007", 4.5, 10, 1],
            ["NA", "3", -2.25, 2],
            ["A 1", 6, 1200, 0],
        ],
        Setups=[["from", "to", "time"], *PAIRS],
    )
    assert pms.read_instance(path) == FULL


def test_workbook_numbers_shown_with_zeros_keep_them(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", jobs=[["job", "p", "d"], [7, 1, 1], [8.0, 1, 1]]))
    book["jobs"]["A2"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    assert pms.read_instance(tmp_path / "a.xlsx").jobs == ("007", "8")


@pytest.mark.parametrize(
    ("cell", "message"),
    [(datetime.date(2026, 3, 1), "is a date"), ("#DIV/0!", "holds the error"), ("=1+1", "never calculated")],
)
def test_unusable_workbook_cells(tmp_path, cell, message):
    with pytest.raises(pms.InputError, match=f"a.xlsx, sheet 'jobs', row 2, column C .*{message}"):
        pms.read_instance(workbook(tmp_path / "a.xlsx", jobs=[["job", "p", "d"], ["a", 1, cell]]))


def test_damaged_and_oversized_workbooks(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", jobs=[["job", "p", "d"], ["a", 1, 1]])
    (tmp_path / "cut.xlsx").write_bytes(path.read_bytes()[:500])
    with pytest.raises(pms.InputError, match=r"not a readable \.xlsx"):
        pms.read_instance(tmp_path / "cut.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(10**6))
    monkeypatch.setattr(excel, "MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(pms.InputError, match="unpacks to"):
        pms.read_instance(path)


def test_dataframes():
    jobs = pd.DataFrame({"job": NAMES, "processing": [4.5, 3, 6], "due": [10, -2.25, 1200], "weight": [1, 2, 0]})
    labels = ["maintenance", *NAMES]
    types = pd.DataFrame({"name": ["PPM"], "duration": [5], "period": [60]})
    for setups in (pd.DataFrame(SETUP, labels, labels).iloc[::-1], pd.DataFrame(PAIRS, columns=["from", "to", "time"])):
        assert pms.read_instance(jobs.set_index("job"), setups=setups, maintenance=types) == FULL.replace(name="")
    with pytest.raises(pms.InputError, match=r"the jobs table, row 3, column C .*is missing"):
        pms.read_instance(jobs.assign(due=[1, None, 2]))


def test_too_many_jobs(read):
    with pytest.raises(pms.InputError, match=r"row 10002: .*limit of 10,000"):
        read("job,p,d\n" + "".join(f"j{k},1,1\n" for k in range(20_000)))
