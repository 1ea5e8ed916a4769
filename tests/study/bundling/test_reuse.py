"""A study reports the runs of the code it was given: never those of another algorithm, or of an older version.

Each operator prices a set number of moves in a call, so a run's statistics show which code made it.
"""

import functools
import importlib
import sys
import textwrap
import threading
import warnings

import pytest
from test_studies import cell

import pm_scheduling as pms
from pm_scheduling import operators as ops

pytestmark = pytest.mark.filterwarnings("ignore:.*reused")
OPERATOR = """
from pm_scheduling import operators as ops
{top}

def operator(plan, rng):
    {inside}
    for _ in range({count}):
        ops.price_swap(plan, 1, 2)
"""
HELPER = "def count():\n    return MOVES\n"
ENUM = """
    import enum
    class Effort(enum.Enum):
        LOW = 1
        def __init__(self, value):
            self.extra = value - 1
        def count(self):
            return MOVES + self.extra
"""
OVERLOAD = """
    import numba
    def stub():
        raise NotImplementedError
    @numba.extending.overload(stub)
    def implementation():
        return lambda: MOVES
    @numba.njit
    def count():
        return stub()
"""
CACHED = """
    import dataclasses, functools
    @dataclasses.dataclass
    class Settings:
        moves: int = MOVES
        @functools.cached_property
        def total(self):
            return self.moves
    @functools.cache
    def count():
        return Settings().total
"""


def moves_in_a_call(operator, store, seeds=1, **options):
    study = pms.compare(
        {"a": pms.MSA([[operator]])}, pms.generate(10, 1), seeds, ("n_eval", 300), store=store, **options
    )
    table = study.operators.query("operator == 'operator'")
    return set(table["moves"] / table["calls"])


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Write and freshly import the package `mine`, whose operator takes its number of moves from a helper."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "mine"]:
            del sys.modules[name]

    def write(moves, top="", inside="pass", count="helper.count()", helper=HELPER):
        (tmp_path / "mine").mkdir(exist_ok=True)
        (tmp_path / "mine" / "__init__.py").touch()
        (tmp_path / "mine" / "helper.py").write_text(textwrap.dedent(helper).replace("MOVES", str(moves)))
        (tmp_path / "mine" / "search.py").write_text(OPERATOR.format(top=top, inside=inside, count=count))
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("mine.search").operator

    yield write
    forget()


@pytest.mark.parametrize(
    "parts",
    [
        {"inside": "from . import helper"},
        {"inside": "from mine import helper"},
        {"inside": "import mine.helper as helper"},
        {"top": "from mine import helper", "count": "getattr(helper, 'count')()"},
        {
            "top": "from mine.helper import named",
            "count": "named('count')",
            "helper": HELPER + "def named(n):\n  return globals()[n]()",
        },
        {"top": "from mine.helper import Effort", "count": "Effort.LOW.count()", "helper": ENUM},
        {"top": "from mine.helper import count", "count": "count()", "helper": OVERLOAD},
        {"top": "from mine.helper import count", "count": "count()", "helper": CACHED},
    ],
)
def test_an_edit_to_a_helper_reruns_and_no_edit_does_not(package, tmp_path, parts):
    for moves in (3, 7, 3):
        assert moves_in_a_call(package(moves, **parts), tmp_path / "runs") == {moves}
    assert len(pms.load_study(tmp_path / "runs", everything=True).runs) == 2


def test_workers_run_the_code_that_the_key_describes(package, tmp_path):
    for parts in (
        {"inside": "from . import helper"},
        {"top": "import importlib", "count": "importlib.import_module('mine.helper').count()"},
    ):
        for moves in (3, 7):
            assert moves_in_a_call(package(moves, **parts), tmp_path / "runs", seeds=3, n_jobs=2) == {moves}


def test_code_loaded_by_name_is_never_reused(package, tmp_path):
    operator = package(3, count="__import__('math').isqrt(9)")
    for _ in range(2):
        with pytest.warns(UserWarning, match=r"never reused.*__import__"):
            moves_in_a_call(operator, tmp_path / "runs")
    assert len(pms.load_study(tmp_path / "runs", everything=True).runs) == 2


def test_a_global_that_numba_has_frozen(tmp_path):
    scope = cell("@numba.njit\ndef operator(plan, rng):\n  for _ in range(MOVES): ops.price_swap(plan, 1, 2)")
    for scope["MOVES"] in (3, 7):
        assert moves_in_a_call(scope["operator"], tmp_path) == {scope["MOVES"]}


def test_two_labels_are_two_sets_of_runs(tmp_path):
    class Repeated:
        def __init__(self, operator, times):
            functools.update_wrapper(self, operator)
            self.times = times

        def __call__(self, plan, rng):
            for _ in range(self.times):
                ops.price_swap(plan, 1, 2)

    algorithms = {str(k): pms.MSA([[Repeated(cell, times)]]) for k, times in enumerate((3, 7, 7))}
    table = pms.compare(algorithms, pms.generate(10, 1), 1, ("n_eval", 300), store=tmp_path).operators.query(
        "operator == 'cell'"
    )
    assert (table["moves"] / table["calls"]).tolist() == [3, 7, 7] and len(list(tmp_path.glob("runs/*"))) == 3


def test_reruns_are_explained_in_one_line_and_an_unrelated_edit_causes_none(tmp_path):
    def run(code, budget=300):
        algorithm = cell("import pm_scheduling as pms\n" + code)["Walk"]()
        assert len(pms.compare({"a": algorithm}, "paper_010", 2, ("n_eval", budget), store=tmp_path).runs) == 2

    code = "class Walk(pms.Search):\n  def step(self, plan, rng): ops.BatchSwap()(plan, rng)"
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        run(code)
        run("OTHER = 1\ndef unrelated(): pass\n" + code)
    assert len(list(tmp_path.glob("runs/*"))) == 2
    with pytest.warns(
        UserWarning, match="^2 stored runs of 'a' are not reused: the algorithm's parameters or code changed$"
    ):
        run(code.replace("BatchSwap", "OrOpt"))
    with pytest.warns(UserWarning, match="not reused: the budget changed$"):
        run(code, 400)


def test_what_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(pms.InputError, match=r"algorithm 'a': .*cannot go to a worker.*lock"):
        moves_in_a_call(lambda plan, rng: lock.locked(), None)
