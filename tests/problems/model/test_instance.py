import copy
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from cases import instances
from hypothesis import given

import pm_scheduling as pms

PPM = pms.Maintenance("PPM", 5, 20)
GOOD = {"processing": [3, 4], "due": [5, 6], "maintenance": [PPM], "jobs": ["a", "b"]}


def test_weibull_periods_are_the_papers():
    ppm, ipm = pms.weibull_maintenance()
    assert (ppm.period, ipm.period) == pytest.approx((62.86655, 29.38135), abs=1e-5)
    assert (ppm.duration, ipm.duration) == (5, 2)


def test_reliability_at_the_end_of_each_period_is_delta():
    ppm, ipm = pms.weibull_maintenance(2.5, 1e-4, 0.6, 0.7)
    age = 0.3 * ppm.period
    assert math.exp(-1e-4 * ppm.period**2.5) == pytest.approx(0.6)
    assert math.exp(-1e-4 * ((age + ipm.period) ** 2.5 - age**2.5)) == pytest.approx(0.6)


@pytest.mark.parametrize("bad", [{"delta": 1}, {"delta": 0}, {"theta": 1.1}, {"beta": -1}, {"beta": 1e-4}])
def test_bad_weibull_parameter_is_named(bad):
    with pytest.raises(pms.InputError, match=next(iter(bad))):
        pms.weibull_maintenance(**bad)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"processing": [3, math.nan]}, r"processing of job 2 \('b'\) must be finite"),
        ({"processing": [-1, 4]}, r"processing of job 1 \('a'\) must be at least 0"),
        ({"processing": [3, "4"]}, "processing of job 2 .* must be a number"),
        ({"processing": [3, True]}, "processing of job 2 .* must be a number"),
        ({"processing": [3, 10**400]}, "processing of job 2 .* must be finite"),
        ({"processing": [[[3]], [[4]]]}, "processing of job 1 .* must be a number"),
        ({"processing": 3}, "processing must be a list"),
        ({"due": [5]}, "due has 1 entries, but there are 2 jobs"),
        ({"due": np.array([5, np.inf])}, "due of job 2"),
        ({"weight": [1, -2]}, "weight of job 2"),
        ({"setup": np.zeros((2, 2))}, "setup has 2 rows, but 2 jobs need 3 × 3"),
        ({"setup": [[0, 0, 0], [0, 0], [0, 0, 0]]}, "setup from job 1 .* has 2 entries"),
        ({"setup": [[0, 0, 0], [0, 0, -1], [0, 0, 0]]}, "setup from job 1 .* to job 2"),
        ({"processing": [3, 21]}, r"longest period is 20 and job 2 \('b'\) needs 21"),
        ({"setup": [[0, 9, 0], [9, 0, 0], [0, 0, 0]]}, "job 1 .* needs 21"),
        ({"first_period": 19}, "first_period 19 may not be shorter"),
        ({"first_period": 19, "maintenance": []}, "first_period needs a maintenance type"),
        ({"maintenance": [PPM, PPM]}, "maintenance: names must differ"),
        ({"maintenance": [{"name": "x", "duration": 1, "perod": 9}]}, "unknown key 'perod'; did you mean 'period'"),
        ({"maintenance": [{"name": "x", "duration": 1, "period": 0}]}, "period of maintenance 'x' must be above 0"),
        ({"jobs": ["a", "a"]}, "jobs: names must differ"),
        ({"jobs": ["a", 7]}, "name of job 2"),
        ({"processing": [1] * 10_001}, "limit of 10,000"),
    ],
)
def test_bad_input_names_field_and_job(change, message):
    with pytest.raises(pms.InputError, match=message):
        pms.Instance(**GOOD | change)


def test_negative_due_dates_zero_weights_and_any_diagonal_are_valid():
    instance = pms.Instance([3, 4], [-5, 0], weight=[2, 0], setup=[[None, 0, 0], [0, math.nan, 0], [0, 0, -1]])
    assert pms.Schedule(instance, [(None, [1, 2])]).objective == 16


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 5, "novelty": 1}, "format 5, newer"), ({"weights": [1, 1]}, "did you mean 'weight'")],
)
def test_bad_document(change, message):
    with pytest.raises(pms.InputError, match=message):
        pms.Instance.from_dict(pms.Instance(**GOOD).to_dict() | change)


def test_instance_cannot_change():
    processing = np.array([3.0, 4.0])
    original = pms.Instance(processing, pd.Series([5, 6], index=[9, 8]))
    processing[0] = 99
    for instance in (original, pickle.loads(pickle.dumps(original))):
        assert instance.processing.tolist() == [3, 4]
        assert instance.due.tolist() == [5, 6]
        with pytest.raises(ValueError, match="read-only"):
            instance.setup[0, 1] = 1
        with pytest.raises(AttributeError):
            instance.due = [1, 2]
    assert copy.deepcopy(original) is original


@given(instances())
def test_document_round_trip(instance):
    assert pms.Instance.from_dict(instance.to_dict()) == instance


def test_single_type_variants():
    loose = pms.load_instance("loose_012")
    assert [kind.name for kind in loose.only("IPM").maintenance] == ["IPM"]
    assert loose.only("IPM").first_period == loose.first_period == 88.4997
    with pytest.raises(pms.InputError, match="must fit"):
        pms.load_instance("paper_020").only("IPM")


def test_default_first_period_follows_new_types():
    assert pms.Instance(**GOOD).replace(maintenance=[pms.Maintenance("x", 1, 50)]).first_period == 50
    assert pms.Instance(**GOOD, first_period=60).replace(maintenance=[pms.Maintenance("x", 1, 50)]).first_period == 60


def test_generator_follows_its_parameters():
    instance = pms.generate(300, 1, processing=(5, 9), setup=(1, 2), weight=(2, 4), tardiness_factor=0.6, due_range=0.2)
    total, setups = instance.processing.sum(), instance.setup[~np.eye(301, dtype=bool)]
    assert (instance.processing.min(), instance.processing.max()) == pytest.approx((5, 9), abs=0.1)
    assert (instance.due.min() / total, instance.due.max() / total) == pytest.approx((0.3, 0.5), abs=0.01)
    assert (setups.min(), setups.max()) == (1, 2)
    assert set(instance.weight) == {2, 3, 4}


def test_a_seed_draws_the_same_jobs_whatever_the_maintenance():
    assert pms.generate(9, 3, delta=0.6).replace(maintenance=pms.weibull_maintenance()) == pms.generate(9, 3)
    assert pms.generate(9, 3).fingerprint != pms.generate(9, 4).fingerprint
