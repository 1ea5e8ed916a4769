"""The notebooks and the Python examples of the README and docs all run."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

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
