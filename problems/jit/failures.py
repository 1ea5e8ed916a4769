"""Numba's long reports of what it could not compile, cut down to the cause."""

import linecache
import re
from types import FunctionType

_LONGEST_CAUSE = 300  # characters
_PYTHON_ONLY = "get_batches|set_batches|delay_cost|by_due_date"
# What Numba says, and the same in plain words.
_PLAIN_WORDS = {
    rf"[Nn]ame '({_PYTHON_ONLY})'|attribute '({_PYTHON_ONLY})'": "the helper {0} runs only in plain Python",
    r"Unknown attribute '(\w+)' of type Plan": "compiled code cannot read plan.{0}; use the helpers, or pass it in",
    r"NameError: name '(\w+)' is not defined": "the name {0} is not defined",
    r"Untyped global name '(\w+)'": "compiled code cannot use {0}; it takes numbers, tuples, arrays and functions",
    r"Unknown attribute '(\w+)' of type NumPyRandomGenerator": "Numba's generator has no method {0}; try `integers`, "
    "`random` or `permutation`",
    r"unsupported NumPy function '([\w.]+)'": "Numba does not cover {0}",
    r"Unknown attribute '(\w+)'": "Numba does not know the attribute {0} there",
    r"Cannot unify .* for '(\w+)": "the variable {0} holds values of different types, and must keep one",
    r"Can't unify return type": "the function returns values of different types, and must keep to one",
    r"No implementation of function Function\(<[\w -]*function (\w+)": "{0} cannot take arguments of these types",
}


def cause_of(error: Exception) -> str:
    """Return the first line of Numba's report that says something."""
    report = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # without colours
    for line in map(str.strip, report.splitlines()):
        if line and not line.startswith("Failed in"):
            return line[:_LONGEST_CAUSE]
    return type(error).__name__


def explanation_of(error: Exception, function: FunctionType) -> str:
    """Say in plain words what Numba could not compile, and show the line."""
    report = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    cause = cause_of(error)
    first_found = len(report)
    for pattern, words in _PLAIN_WORDS.items():
        found = re.search(pattern, report)
        if found is not None and found.start() < first_found - len("Untyped global "):
            cause = words.format(*filter(None, found.groups()))
            first_found = found.start()
    explanation = f"Numba cannot compile {function.__name__!r}: {cause}."
    code = function.__code__
    places = re.findall(r'File "(.*?)", line (\d+)', report)
    lines = [int(line) for path, line in places if code.co_filename.endswith(path.lstrip("./"))]
    if lines:
        explanation += f"\n    line {lines[0]}: {linecache.getline(code.co_filename, lines[0]).strip()}"
    return f"{explanation}\nWithout @compiled, the function runs in plain Python."
