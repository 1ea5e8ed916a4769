"""Scheduling with periodic maintenance and setups, for pymoo."""

from importlib import import_module as _import_module
from pathlib import Path as _Path

import lazy_loader as _lazy

__version__ = "0.4.0"

# In a checkout, problems/ and operators/ lie beside this package. The links inside it serve editors and mypy,
# but do not survive every copy, or git on Windows.
_root = _Path(__file__).resolve().parent.parent
if (_root / "setup.cfg").is_file() and (_root / "problems" / "problem.py").is_file():
    __path__.insert(0, str(_root))

_import_module("pm_scheduling.compat.paths")  # so that pickles of earlier releases find their classes

# The public names are listed in __init__.pyi and load on first use, which keeps `--help` quick.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
