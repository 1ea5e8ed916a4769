"""Where the package runs from, and what its kernels are cached against."""

import ast
import configparser
import graphlib
import re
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
    timing = checkout / "problems" / "state" / "values.py"
    timing.write_text(timing.read_text().replace("completion - job.stated_due", "completion + job.stated_due"))
    assert python(TARDINESS).stdout == "7.0\n"


def test_it_runs_where_no_cache_can_be_written(python, checkout):
    for package in (checkout / "problems").rglob("__init__.py"):
        (blocked := package.parent / "__pycache__").touch()  # a file in a folder's place stops even root
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert python(TARDINESS, **places).stdout == "3.0\n"
    assert not list(checkout.rglob("*.nbc"))


def test_every_package_is_listed_for_the_wheel():
    config = configparser.ConfigParser()
    config.read(ROOT / "setup.cfg")
    folders = {path.parent for pattern in ("*.py", "*.json") for path in (ROOT / "pm_scheduling").rglob(pattern)}
    names = {".".join(folder.relative_to(ROOT).parts) for folder in folders}
    names |= {
        ".".join(("pm_scheduling", *path.parent.relative_to(ROOT).parts))
        for path in [*ROOT.glob("operators/**/*.py"), *ROOT.glob("problems/**/*.py")]
    }
    assert names <= set(config["options"]["packages"].split())


# From the ground up. Folders on one floor do not import each other.
FLOORS = """
problems.checks problems.jit | problems.model | problems.state | problems.encodings | problems
operators.pricing | operators.toolkit | operators.contract | operators.paper operators.advanced.subproblems
operators.advanced.destroy_repair operators.advanced.builders operators.advanced.annealing operators.advanced.lns \
operators.advanced.beam operators.advanced.blocks | operators.advanced | operators.adapters | operators | algorithms
io.files simulation | io.sheets | io.tables | io | library progress
exact.proof exact.simple_bounds | exact.mip exact.enumerated | exact.generated | exact
study.labels | study.store study.bundling study.records | study.analysis
plots study.running | study | cli compat | __main__
"""


def imports():
    """What each module imports from the package, inside its functions too."""
    paths = {
        ".".join(path.with_suffix("").relative_to(ROOT).parts).removeprefix("pm_scheduling."): path
        for top in ("pm_scheduling", "problems", "operators")
        for path in (ROOT / top).rglob("*.py")
    }
    found = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path}: the kernel cache does not follow relative imports"
                if node.module.startswith("pm_scheduling"):
                    for name in (f"{node.module}.{alias.name}".removeprefix("pm_scheduling.") for alias in node.names):
                        is_module = name in paths or f"{name}.__init__" in paths
                        if name != "operators":  # the public names, which load on first use
                            found[module].add(name if is_module else name.rpartition(".")[0])
    return found


def test_each_floor_imports_only_from_those_below():
    floors = {name: k for k, floor in enumerate(re.split(r"[|\n]", FLOORS)) for name in floor.split()}

    def folder(module):
        return max((name for name in floors if f"{module}.".startswith(f"{name}.")), key=len)

    for module, imported in imports().items():
        for other in imported:
            assert folder(other) == folder(module) or floors[folder(other)] < floors[folder(module)], (module, other)


def test_there_is_no_import_cycle():
    assert len(list(graphlib.TopologicalSorter(imports()).static_order())) > 100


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
