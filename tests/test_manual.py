"""The notebooks and the Python examples of the README, the docs and the docstrings all run."""

import doctest
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook_is_committed_with_pictures_and_still_runs(path, tmp_path, monkeypatch):
    def pictures(notebook):
        return sum(
            "image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
        )

    monkeypatch.setenv("PMS_BUDGET", "test")
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, 4)
    committed = pictures(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook) == committed > 0


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text(encoding="utf-8"))], ids=lambda p: p.stem
)
def test_examples_run(page, python):
    python("\n".join(EXAMPLE.findall(page.read_text(encoding="utf-8"))))  # asserts a clean exit


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


MAIN_NAMES = [pms.Instance, pms.Machine, pms.Schedule, pms.SchedulingProblem, pms.generate, pms.HybridAnnealing]
MAIN_NAMES += [pms.Rule, pms.Search, pms.solve_exact, pms.compare, pms.simulate, ops.compiled]


@pytest.mark.parametrize("value", MAIN_NAMES, ids=lambda value: value.__name__)
def test_a_main_name_has_an_example_that_prints_what_it_says(value):
    scope = {"pms": pms, "ops": ops, "minimize": minimize}
    example = doctest.DocTestParser().get_doctest(value.__doc__, scope, value.__name__, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0
