"""Where the package runs from, and what its kernels are cached against."""

import ast
import configparser
import shutil
from pathlib import Path

import jedi
import pytest

import pm_scheduling as pms

ROOT = Path(__file__).parent.parent
TARDINESS = "import pm_scheduling as p; print(p.SchedulingProblem(p.Instance([5], [2])).evaluate([0, 1, 2])[0])"


@pytest.fixture
def checkout(tmp_path):
    for name in ("pm_scheduling", "problems", "operators"):
        shutil.copytree(ROOT / name, tmp_path / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "setup.cfg", tmp_path)
    return tmp_path


def test_python_inside_a_checkout_finds_that_checkouts_mapped_packages(python, checkout):
    assert python("import pm_scheduling.operators as o; print(o.__file__)").stdout.startswith(str(checkout))


def test_the_cache_is_used_until_a_helper_in_another_file_changes(python, checkout):
    first, second = python(TARDINESS), python(TARDINESS)
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    assert first.stdout == second.stdout == "3.0\n"
    timing = checkout / "problems" / "timing.py"
    timing.write_text(timing.read_text().replace("completion - job.stated_due", "completion + job.stated_due"))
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
    names |= {
        ".".join(("pm_scheduling", *path.parent.relative_to(ROOT).parts)) for path in ROOT.glob("operators/**/*.py")
    }
    assert names | {"pm_scheduling.problems"} <= set(config["options"]["packages"].split())


def test_each_floor_imports_only_from_those_below():
    floors = {"problems": -1, "pricing": 0, "toolkit": 1, "contract": 2, "paper": 3, "advanced": 3, "adapters": 4}
    for path in [*ROOT.glob("operators/*/*.py"), *ROOT.glob("problems/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                module = getattr(node, "module", None) or node.names[0].name
                assert not getattr(node, "level", 0), path
                if module.startswith("pm_scheduling"):
                    floor = module.removeprefix("pm_scheduling.").removeprefix("operators.").partition(".")[0]
                    assert floor == path.parent.name or floors[floor] < floors[path.parent.name], (path, module)


@pytest.mark.skipif(not (ROOT / "pm_scheduling" / "operators").is_dir(), reason="this checkout has no symbolic links")
def test_an_editor_follows_the_operators_from_a_checkout():
    script = jedi.Script("from pm_scheduling import operators as ops\nops.price_swap", project=jedi.Project(ROOT))
    assert [found.module_path.name for found in script.goto(2, 6, follow_imports=True)] == ["moves.py"]
    assert "price_insert" in [completion.name for completion in script.complete(2, 9)]


def test_every_public_name_loads():
    for package in (pms, pms.operators, pms.problems, pms.plots):
        assert all(getattr(package, name) is not None for name in package.__all__)


def test_the_citation_has_this_version():
    assert f"version: {pms.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
