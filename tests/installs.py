"""Install the committed tree as a wheel, an sdist and from git, and solve from another folder.

    python tests/installs.py [PYTHON ...]

Each interpreter gets a clean environment for each of the three.
"""

import itertools
import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def try_install(python, source):
    with tempfile.TemporaryDirectory() as folder:
        scripts = Path(folder, "env", "bin")
        run(python, "-m", "venv", "env", cwd=folder)
        run(scripts / "pip", "install", "--no-compile", source, cwd=folder)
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
        (package,) = Path(folder).glob("env/lib/*/site-packages/pm_scheduling")
        assert (package / "py.typed").exists() and not (package.parent / "operators").exists()
        print(run(scripts / "python", "--version", cwd=folder).strip(), Path(str(source)).name, "ok", flush=True)


if __name__ == "__main__":
    pythons = sys.argv[1:] or [sys.executable]
    with tempfile.TemporaryDirectory() as work:
        run("git", "clone", ROOT, "clone", cwd=work)
        run(sys.executable, "-m", "build", "--outdir", "dist", "clone", cwd=work)
        (wheel,), (sdist,) = Path(work).glob("dist/*.whl"), Path(work).glob("dist/*.tar.gz")
        for python, source in itertools.product(pythons, [wheel, sdist, f"git+{ROOT.as_uri()}"]):
            try_install(python, source)
