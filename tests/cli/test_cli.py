import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from wcwidth import wcswidth

import pm_scheduling as pms

QUICK = ("--evaluations", 50_000)


@pytest.mark.parametrize("algorithm", ["hybrid", "msa", "mst", "exact", "m1", "m2"])
def test_generate_solve_check(cli, algorithm):
    assert cli("generate", 4, "--seed", 2, "-T", 0.5, "--delta", 0.7, "--output", "a.json").exit_code == 0
    instance, proves = pms.generate(4, 2, tardiness_factor=0.5, delta=0.7), algorithm in ("exact", "m1", "m2")
    assert pms.read_instance("a.json") == instance
    done = cli(
        "solve",
        "a.json",
        "--algorithm",
        algorithm,
        "--json",
        "--output",
        "s.json",
        *(("--time", 100) if proves else QUICK),
    )
    document = json.loads(done.stdout)
    assert document == json.loads(Path("s.json").read_text())
    assert list(document) == [
        "format",
        "objective",
        "batches",
        "status",
        "bound",
        "algorithm",
        "seed",
        "seconds",
        "evaluations",
    ]
    assert document["objective"] == pytest.approx(pms.solve_exact(instance).objective)
    assert (document["status"], document["bound"]) == (
        ("optimal", document["objective"]) if proves else ("feasible", None)
    )
    assert cli("check", "a.json", "s.json").exit_code == 0


def test_generate_prints_an_instance(cli):
    assert pms.Instance.from_dict(json.loads(cli("generate", 3, "--maintenance", "none").stdout)) == pms.generate(
        3, 0, maintenance=[]
    )


def test_runs_keep_the_best_seed_for_any_number_of_workers(cli):
    def solved(*arguments):
        document = json.loads(cli("solve", "paper_030", "--algorithm", "msa", "--json", *QUICK, *arguments).stdout)
        return document["objective"], document["seed"], document["batches"]

    best = min(solved("--seed", seed) for seed in (5, 6, 7))
    assert solved("--seed", 5, "--runs", 3, "--workers", 1) == solved("--seed", 5, "--runs", 3, "--workers", 2) == best


def test_a_table_of_jobs_to_a_workbook_and_a_chart(cli):
    Path("jobs.csv").write_text("工件;加工时间;交货期\n齿轮箱;4,5;3\n$x_;3;4\n=1+1;2;30\n", encoding="gbk")
    assert "without maintenance" in cli("solve", "jobs.csv", *QUICK).stdout
    maintenance = ("--maintenance", "大修:2:8", "--maintenance", "oil:1:3")
    done = cli("solve", "jobs.csv", *maintenance, *QUICK, "--output", "s.xlsx", "--gantt", "g.png")
    assert "Total tardiness: 4.5 " in done.stdout
    assert len({wcswidth(line) for line in done.stdout.splitlines()[:4]}) == 1
    assert Path("g.png").read_bytes().startswith(b"\x89PNG")
    assert "Total tardiness: 4.5 " in cli("check", "jobs.csv", "s.xlsx", *maintenance).stdout


def test_check_names_the_broken_rule(cli):
    Path("s.json").write_text(json.dumps({"format": 1, "batches": [{"maintenance": None, "jobs": [1, 2, 3, 4, 5, 6]}]}))
    done = cli("check", "paper_006", "s.json")
    assert done.exit_code == 1 and "batch 1 is overfull" in done.stdout


def test_warm_start_and_export(cli):
    pms.write_schedule(pms.best_known("paper_020").schedule, "best.csv")
    assert "268.2813" in cli("solve", "paper_020", "--initial", "best.csv", "--evaluations", 1).stdout
    assert cli("solve", "paper_006", "--algorithm", "m2", "--export", "m.lp").exit_code == 0
    assert "eq18" in Path("m.lp").read_text()


def test_compare(cli):
    done = cli(
        "compare",
        "paper_006",
        "paper_007",
        "--algorithm",
        "msa",
        "--algorithm",
        "mst",
        "--seeds",
        2,
        *QUICK,
        "--store",
        "runs",
        "--output",
        "t.tex",
    )
    assert done.exit_code == 0 and "too few instances" in done.stdout
    assert len(pms.load_study("runs").runs) == 8 and r"paper\_006" in Path("t.tex").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.json", "missing.json: cannot read"),
        ("solve paper_006 --time 1 --evaluations 5", "not both"),
        ("solve paper_006 --time nan", "not a positive number"),
        ("solve paper_006 --time 1e6 --output nowhere/s.json", "folder does not exist"),
        ("solve paper_006 --time 1e6 --output s.txt", ".json, .csv, .xlsx"),
        ("solve paper_006 --time 1e6 --gantt g.doc", ".png"),
        ("solve jobs.csv --output ./jobs.csv", "one of the input files"),
        ("solve jobs.csv --maintenance PPM:5", "NAME:DURATION:PERIOD"),
        ("solve jobs.csv --maintenance PPM:5:2", "job 1 ('a') needs 3"),
        ("solve jobs.csv --maintenance PPM:5:9 --delta 0.5", "not both"),
        ("solve paper_100 --algorithm m2", "--algorithm exact"),
        ("solve paper_006 --algorithm exact --runs 2", "for the heuristics"),
        ("generate 5 --delta 2", "delta"),
        ("generate 99999", "limit"),
        ("check paper_006 jobs.csv", "no column for batch"),
    ],
)
def test_bad_input_exits_2_with_a_message(cli, arguments, message):
    Path("jobs.csv").write_text("job,processing,due\na,3,1\n")
    done = cli(*arguments.split())
    assert (done.exit_code, done.stdout) == (2, "") and message in done.stderr


def test_help_imports_no_numba(python):
    code = "import sys; from pm_scheduling.cli import main\nfor a in {}: main(a, standalone_mode=False)\n"
    code += "assert 'numba' not in sys.modules"
    commands = [["--help"], ["solve", "--help"], ["--version"], ["generate", "3"]]
    assert pms.__version__ in python(code.format(commands)).stdout


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("runs", [1, 4])
def test_ctrl_c_on_a_terminal_prints_and_saves_the_best_so_far(tmp_path, runs):
    import pty

    terminal, side = pty.openpty()
    subprocess.run(["stty", "cols", "80", "rows", "24"], stdin=side, check=True)
    command = [
        sys.executable,
        "-m",
        "pm_scheduling",
        "solve",
        "paper_100",
        "--time",
        "1e6",
        "--runs",
        str(runs),
        "--workers",
        "2",
    ]
    process = subprocess.Popen(
        [*command, "--output", "s.json"], cwd=tmp_path, stdout=subprocess.PIPE, stderr=side, start_new_session=True
    )
    try:
        os.close(side)
        shown = b""
        while b"%|" not in shown:  # the progress bar
            shown += os.read(terminal, 1000)
        time.sleep(1)
        os.killpg(process.pid, signal.SIGINT)
        printed, _ = process.communicate(timeout=120)
    finally:
        process.kill()
        os.close(terminal)
    assert process.returncode == 130
    assert str(pms.read_schedule(pms.load_instance("paper_100"), tmp_path / "s.json")) in printed.decode()
