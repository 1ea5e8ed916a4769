"""MkDocs hooks: the README as the first page, and a reference of every public name from the docstrings."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

import pm_scheduling as pms

ROOT = Path(__file__).parent.parent


def on_files(files: Any, config: Any) -> None:
    readme = re.sub(
        r"\]\((?!http)(docs/)?", lambda link: "](" if link[1] else "](../", (ROOT / "README.md").read_text("utf-8")
    )
    files.append(File.generated(config, "index.md", content=readme))
    files.append(File.generated(config, "reference.md", content="\n\n".join(reference())))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The site does not hold the source or the notebooks, so a link to one becomes its path."""
    return re.sub(r"\[([^]]*)\]\(\.\./([^)]*)\)", r"\1 (`\2`)", markdown)


def reference() -> Iterator[str]:
    yield "# Reference"
    described: set[int] = set()
    for package in (pms, pms.operators, pms.problems, pms.plots):
        yield f"## {package.__name__}\n\n{package.__doc__}"
        for name in sorted(package.__all__, key=str.lower):
            value = getattr(package, name)
            if id(value) in described:
                yield f"`{name}` is also here, as above."
            elif callable(value):
                described.add(id(value))
                yield from entry(f"### {name}", name, value)
                yield from members(value) if inspect.isclass(value) else ()


def members(cls: type) -> Iterator[str]:
    for name, member in vars(cls).items():
        value = getattr(member, "fget", None) or getattr(member, "func", None) or getattr(cls, name, None)
        if not name.startswith("_") and (inspect.isfunction(value) or inspect.ismethod(value)) and value.__doc__:
            yield from entry(
                f"#### {cls.__name__}.{name}", "" if isinstance(member, property | cached_property) else name, value
            )


def entry(heading: str, name: str, value: Any) -> Iterator[str]:
    if not value.__doc__ or value.__doc__.startswith(f"{name}("):
        raise PluginError(f"{name} is public, but has no docstring")
    yield heading
    if name and not (inspect.isclass(value) and issubclass(value, Exception)):
        parameters = [
            p.replace(annotation=p.empty)
            for p in inspect.signature(
                getattr(value, "__init__", value) if inspect.isclass(value) else value
            ).parameters.values()
        ]
        yield f"`{name}{inspect.Signature([p for p in parameters if p.name != 'self'])}`"
    # Docstrings list parameters as "name: meaning".
    text = re.sub(r"^(\w+(?:, \w+)*): ", r"- **\1**: ", inspect.cleandoc(value.__doc__), flags=re.MULTILINE)
    text = re.sub(r"(?ms)^>>> .*?(?=\n\n|\Z)", r"```\n\g<0>\n```", text)
    yield re.sub(r"(?m)^(?![- ])(.+)\n- ", r"\1\n\n- ", text)
