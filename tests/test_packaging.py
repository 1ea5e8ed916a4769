"""Where the package runs from, and what its kernels are cached against."""

import configparser
import shutil
from pathlib import Path

import pytest

import pm_scheduling as pms

ROOT = Path(__file__).parent.parent
TARDINESS = "import pm_scheduling as p; print(p.SchedulingProblem(p.Instance([5], [2])).evaluate([0, 1, 2])[0])"


@pytest.fixture
def checkout(tmp_path):
    for name in ("pm_scheduling", "problems", "operators"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "setup.cfg", tmp_path)
    return tmp_path


def test_python_inside_a_checkout_finds_that_checkouts_mapped_packages(python, checkout):
    assert python("import pm_scheduling.operators as o; print(o.__file__)").stdout.startswith(str(checkout))


def test_the_cache_is_used_until_a_helper_in_another_file_changes(python, checkout):
    first, second = python(TARDINESS), python(TARDINESS)
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    assert first.stdout == second.stdout == "3.0\n"
    timing = checkout / "problems" / "timing.py"
    timing.write_text(timing.read_text().replace("start + clock - job.due", "start + clock + job.due"))
    assert python(TARDINESS).stdout == "7.0\n"


def test_it_runs_where_no_cache_can_be_written(python, checkout):
    blocked = checkout / "problems" / "__pycache__"
    blocked.touch()  # a file in a folder's place stops even root
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert python(TARDINESS, **places).stdout == "3.0\n"
    assert not list(checkout.rglob("*.nbi"))


def test_every_package_is_listed_for_the_wheel():
    config = configparser.ConfigParser()
    config.read(ROOT / "setup.cfg")
    folders = {path.parent for pattern in ("*.py", "*.json") for path in (ROOT / "pm_scheduling").rglob(pattern)}
    names = {".".join(folder.relative_to(ROOT).parts) for folder in folders}
    assert names | {"pm_scheduling.problems", "pm_scheduling.operators"} <= set(config["options"]["packages"].split())


def test_every_public_name_loads():
    for package in (pms, pms.operators, pms.problems, pms.plots):
        assert all(getattr(package, name) is not None for name in package.__all__)


def test_the_citation_has_this_version():
    assert f"version: {pms.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
