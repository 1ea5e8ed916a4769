"""JSON, the benchmark formats, and saved schedules."""

import json
from pathlib import Path

import openpyxl
import pytest
from cases import instances, random_schedule
from hypothesis import given, settings

import pm_scheduling as pms
from pm_scheduling.io import schedules
from pm_scheduling.io.files.limits import MAX_FILE_BYTES

FIXTURES = Path(__file__).parents[2] / "fixtures"
AWKWARD = [
    "007",
    "NA",
    "=1+1",
    "'=2",
    "-3",
    "$x_",
    "齿轮",
    'a,"b";',
    "two\nlines",
    "bell\x07",
    "_x0041_",
    " 1e5 ",
    "[{",
]
CICIRELLO = """Problem Instance: 9
Problem Size: 2
Begin Problem Specification
Process Times:
4
5
Weights:
0
3
Duedates:
6
7
Setup Times:
-1\t0\t1
-1\t1\t2
0\t1\t3
1\t0\t8
End Problem Specification
"""


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_files_of_format_1_open_whole(suffix):
    instance = pms.read_instance(FIXTURES / "instance_v1.json")
    assert instance.to_dict() == json.loads((FIXTURES / "instance_v1.json").read_text(encoding="utf-8"))
    schedule = pms.read_schedule(instance, FIXTURES / f"schedule_v1.{suffix}")
    assert (str(schedule), schedule.objective) == ("{PPM,2,1,IPM,3}", 15.5)


@settings(max_examples=30)
@given(instances())
def test_instance_round_trip(tmp_path, instance):
    instance = instance.replace(jobs=AWKWARD[-instance.n_jobs :] if instance.n_jobs else [])
    pms.write_instance(instance, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text(encoding="utf-8")) == instance.to_dict()
    assert pms.read_instance(tmp_path / "a.json") == instance


@pytest.mark.parametrize("suffix", [".json", ".csv", ".XLSX"])
@pytest.mark.parametrize("n", [0, len(AWKWARD)])
def test_schedule_round_trip_with_awkward_names(tmp_path, suffix, n):
    types = [pms.Maintenance("=PPM", 5, 70), pms.Maintenance("2", 1, 40)]
    schedule = random_schedule(pms.generate(n, 1, maintenance=types).replace(jobs=AWKWARD[:n]), 1)
    pms.write_schedule(schedule, tmp_path / f"s{suffix}")
    assert pms.read_schedule(schedule.instance, tmp_path / f"s{suffix}") == schedule


def test_names_stay_text_in_spreadsheets(tmp_path):
    schedule = pms.Schedule(pms.Instance([1, 1], [0, 0], jobs=["=1+1", "007"]), [(None, [1, 2])])
    for suffix in ("csv", "xlsx"):
        pms.write_schedule(schedule, tmp_path / f"s.{suffix}")
    cells = openpyxl.load_workbook(tmp_path / "s.xlsx")["schedule"]["D"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("007", "s")]
    assert ",'=1+1," in (tmp_path / "s.csv").read_text(encoding="utf-8-sig")
    with pytest.raises(pms.InfeasibleError, match=r"row 2, column D .*job 1 of the instance is '007'"):
        pms.read_schedule(schedule.instance.replace(jobs=["007", "=1+1"]), tmp_path / "s.csv")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(document, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "s.json").write_text("old")
    monkeypatch.setattr(schedules, "write_document", full_disk)
    with pytest.raises(pms.InputError, match="No space left"):
        pms.write_schedule(pms.best_known("paper_006").schedule, tmp_path / "s.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1,\n "due": [1,]}', "not valid JSON at line 2"),
        ('{"format": 1} {}', "Extra data"),
        ('{"format": 1, "name": "unfinished', "not valid JSON"),
        ('{"format": 1, "format": 1}', "'format' appears twice"),
        ('{"format": 1, "maintenance": [], "processing": [NaN], "due": [1]}', "processing of job 1 must be finite"),
        (
            '{"format": 1, "maintenance": [], "processing": [1], "due": [1], "setup": [[0, true], [0, 0]]}',
            "setup from maintenance to job 1",
        ),
        ('{"format": 1, "batches": []}', "a schedule, not an instance"),
        ('{"format": 7}', "format 7, newer"),
        ("[1, 2]", "an object for each job"),
        ("", "not valid JSON"),
        ('{"due": ' + "[" * 10**5, "nested deeper than the limit"),
        ('{"due": [' + "1," * 10**6, "limit of 10,000 jobs"),
        ('{"setup": [[' + "0," * 20_000 + "0], no more is read", "limit of 10,000 jobs"),
        ('{"setup": [' + "[]," * 10**6, "limit of 10,000 jobs"),
        ('{"due": ' + "9" * 10**5 + "}", "not valid JSON|lacks"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_json_is_explained(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(pms.InputError, match=f"a.json: .*({message})"):
        pms.read_instance(tmp_path / "a.json")


def test_unreadable_paths(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    (tmp_path / "picture.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    for name, message in (
        ("huge.json", "more than the limit"),
        ("missing", "No such file"),
        (".", "folder"),
        ("picture.png", "not a text"),
    ):
        with pytest.raises(pms.InputError, match=message):
            pms.read_instance(tmp_path / name)


def test_cicirello_format(tmp_path):
    (tmp_path / "any.name").write_text(CICIRELLO, newline="\r\n")
    expected = pms.Instance([4, 5], [6, 7], weight=[0, 3], setup=[[0, 1, 2], [0, 0, 3], [0, 8, 0]], name="any")
    assert pms.read_instance(tmp_path / "any.name") == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1\t0\t8\n", "", "from 1 to 0 .* is missing"),
        ("1\t0\t8", "1\t2\t8", "outside"),
        ("6\n", "6.5\n", "whole numbers"),
        ("Size: 2", "Size: 3", "size is 3"),
    ],
)
def test_damaged_cicirello_file(tmp_path, old, new, message):
    (tmp_path / "a").write_text(CICIRELLO.replace(old, new))
    with pytest.raises(pms.InputError, match=message):
        pms.read_instance(tmp_path / "a")


def test_orlib_format(tmp_path):
    for name, count in (("renamed.txt", 125), ("wt2.txt", 3)):
        (tmp_path / name).write_text("\n".join(f"  {k} 2  3 4\n 5 6" for k in range(1, count + 1)))
        expected = pms.Instance([2, 2], [5, 6], weight=[3, 4], name=f"{name[:-4]}_2")
        assert pms.read_instance(tmp_path / name, index=2) == expected
        for index in (None, count + 1):
            with pytest.raises(pms.InputError, match=f"from 1 to {count}"):
                pms.read_instance(tmp_path / name, index=index)
    with pytest.raises(pms.InputError, match=r"no header.*--columns"):
        pms.read_instance((tmp_path / "wt2.txt").rename(tmp_path / "few.txt"))
