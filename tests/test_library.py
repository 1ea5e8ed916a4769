import json

import oracle
import pytest

import pm_scheduling as pms
from pm_scheduling.library import instance_path


def test_families():
    assert [len(pms.instance_names(family)) for family in ("", "paper", "loose", "long")] == [35, 19, 4, 6]
    with pytest.raises(pms.InputError, match="did you mean 'paper_0"):
        pms.load_instance("paper_50")


@pytest.mark.parametrize("name", pms.instance_names())
def test_best_known_schedules_have_their_stated_values(name):
    stated = json.loads((instance_path(name).parent.parent / "best" / f"{name}.json").read_text())
    batches = [(batch["maintenance"], batch["jobs"]) for batch in stated["batches"]]
    assert oracle.evaluate(pms.load_instance(name), batches) == pytest.approx(stated["objective"], abs=1e-6)
    assert pms.best_known(name).status == stated["status"]
    assert 0 <= stated["bound"] <= stated["objective"]
