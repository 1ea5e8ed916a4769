"""Install the committed tree as a wheel, an sdist and from git, and solve from another folder.

    python tests/installs.py [PYTHON ...]

Each interpreter gets a clean environment for each of the three. The first also gets one with the lowest version of
each library that setup.cfg allows, so it should be the oldest Python.
"""

import configparser
import itertools
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# It reaches the libraries that a solve does not.
STUDY = """
import pm_scheduling as pms
design = pms.factorial(pms.generate, replicates=3, n=[8, 10])
study = pms.compare({"msa": pms.MSA(), "edd": pms.Rule("edd")}, design, 4, ("n_eval", 2000), n_jobs=2, store="runs")
assert study.failures.empty and len(study.anova()) == 5 and len(study.tukey()) == 1
study.report("report.html")
schedule = study.schedule("msa", "n=8 r1")
pms.plots.risk(pms.simulate(schedule, 8))
assert pms.solve_milp(pms.generate(4, 1), "m2").status == "optimal"
"""


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def lowest_versions():
    """Return a requirement for the lowest allowed version of each library."""
    settings = configparser.ConfigParser()
    settings.read(ROOT / "setup.cfg", encoding="utf-8")
    lines = settings["options"]["install_requires"].strip().splitlines()
    return [re.sub(r">=([\d.]+)(,<[\d.]+)?", r"==\1", line) for line in lines]


def try_install(python, source, versions=()):
    with tempfile.TemporaryDirectory() as folder:
        scripts = Path(folder, "env", "bin")
        run(python, "-m", "venv", "env", cwd=folder)
        run(scripts / "pip", "install", "--no-compile", source, *versions, cwd=folder)
        solve = (
            "solve",
            "paper_015",
            "--algorithm",
            "exact",
            "--time",
            60,
            "--json",
            "--output",
            "s.xlsx",
            "--gantt",
            "g.png",
        )
        answer = json.loads(run(scripts / "pm-scheduling", *solve, cwd=folder))
        assert (answer["status"], round(answer["objective"], 4)) == ("optimal", 297.5002)
        run(scripts / "python", "-m", "pm_scheduling", "check", "paper_015", "s.xlsx", cwd=folder)
        if versions:
            run(scripts / "python", "-c", STUDY, cwd=folder)
        (package,) = Path(folder).glob("env/lib/*/site-packages/pm_scheduling")
        assert (package / "py.typed").exists() and not (package.parent / "operators").exists()
        version = run(scripts / "python", "--version", cwd=folder).strip()
        print(version, Path(str(source)).name, "ok with the lowest versions" if versions else "ok", flush=True)


if __name__ == "__main__":
    pythons = sys.argv[1:] or [sys.executable]
    with tempfile.TemporaryDirectory() as work:
        run("git", "clone", ROOT, "clone", cwd=work)
        run(sys.executable, "-m", "build", "--outdir", "dist", "clone", cwd=work)
        (wheel,), (sdist,) = Path(work).glob("dist/*.whl"), Path(work).glob("dist/*.tar.gz")
        for python, source in itertools.product(pythons, [wheel, sdist, f"git+{ROOT.as_uri()}"]):
            try_install(python, source)
        try_install(pythons[0], wheel, lowest_versions())
