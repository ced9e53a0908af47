import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

import bnb
from bnb import FlowShop, InputError, Instance, JobShop, Parallel, Tardiness


def test_arrays_become_plain_numbers():
    shop = FlowShop(np.array([[0.1, 2]], dtype=np.float32), machine_names=np.array(["a", "b"]))
    assert repr((shop.processing, shop.machine_names)) == "(((0.1, 2),), ('a', 'b'))"
    assert JobShop(np.array([[[0, 3], [1, 4]]])) == JobShop([[(0, 3), (1, 4)]])
    assert repr(Parallel(np.int8(2), np.arange(2), [np.uint64(1), 2.0]).weight) == "(1, 2)"


def test_names_take_no_part_in_equality_or_fingerprint():
    plain = Tardiness([1], [0], [2])
    named = replace(plain, name="a", job_names=["x"])
    assert (named, named.fingerprint) == (plain, plain.fingerprint)
    assert (named.whole(), named.whole().name, named.whole().job_names) == (plain, None, None)
    assert (named.name, named.job_names) == ("a", ("x",))
    assert Tardiness([1], [0], [3]).fingerprint != plain.fingerprint


def test_decimals_are_scaled_exactly():
    instance = Parallel(2, [0.1, 2.25], [1.5, 1])
    assert instance.scale == (2, 1)
    assert instance.whole() == Parallel(2, [10, 225], [15, 10])
    assert instance.weighted_completion(0) == 2.4
    assert FlowShop([[Decimal("123456789.123456789")]]).whole().processing == ((123456789123456789,),)


def test_json_form_reads_back():
    shop = JobShop([[(1, 2.5)]], name="a", machine_names=["x", "y"])
    assert Instance.from_dict(shop.to_dict()).to_dict() == shop.to_dict()


def test_largest_cost():
    assert FlowShop([[2**61, 2**61 - 1]]).num_operations == 2
    with pytest.raises(InputError, match="too large"):
        FlowShop([[2**61, 2**61]])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Tardiness([1, -1], [0, 0], [0, 0]), "processing[1]: -1 is negative"),
        (lambda: Tardiness([1], [0, 0], [0]), "release: expected 1 values, found 2"),
        (lambda: Tardiness([1], [0], np.array([np.nan])), "due[0]: nan is not a finite number"),
        (lambda: Tardiness([1, 1], [0, 0], [-(2**61)] * 2), "too large"),
        (lambda: Tardiness([], [], []), "processing: expected 1 to"),
        (lambda: Parallel(0, [1], [1]), "machines: 0 is not a whole number"),
        (lambda: Parallel(True, [1], [1]), "machines: True is not a number"),
        (lambda: Parallel(1, [None], [1]), "processing[0]: None is not a number"),
        (lambda: Parallel(1, "12", [1, 2]), "processing: expected a list"),
        (lambda: Parallel(1, [2**31], [2**31]), "too large"),
        (lambda: FlowShop([[1, 2], [3]]), "processing[1]: expected 2 values"),
        (lambda: FlowShop([[1 / 3]]), "decimals"),
        (lambda: FlowShop([[2**60, 0.5]]), "too large"),
        (lambda: FlowShop(np.broadcast_to(1, (10**9, 5))), "expected 1 to 2000000 values"),
        (lambda: FlowShop([[1], [2]], job_names=["a", "a"]), "job_names[1]: the name 'a' is used twice"),
        (lambda: JobShop([[(0.5, 1)]]), "jobs[0][0], machine"),
        (lambda: JobShop([[(0, 1)], []]), "jobs[1]: expected 1 to"),
        (lambda: Instance.from_dict({"problem": "job-shop", "job": []}), "did you mean 'jobs'"),
        (lambda: Instance.from_dict({"problem": "job-shop"}), "'jobs' is missing"),
    ],
)
def test_constructor_names_the_place_and_the_cause(build, message):
    with pytest.raises(InputError, match=re.escape(message)):
        build()


def test_an_instance_without_the_optional_fields_is_written_without_them():
    plain = bnb.Tardiness([2, 3], due=[1, 4])
    assert plain == bnb.Tardiness([2, 3], [0, 0], [1, 4])
    assert list(plain.to_dict()) == ["problem", "processing", "release", "due"]
    assert "due" not in bnb.Parallel(2, [2, 3], [1, 1]).to_dict()
    with pytest.raises(bnb.InputError, match="'due' is missing"):
        bnb.Tardiness([2, 3], [1, 4])


@pytest.mark.parametrize(
    ("instance", "cost"),
    [
        (bnb.Tardiness([2, 3], due=[1, 4.5], weight=[0.5, 3]), 2),
        (bnb.Parallel(2, [2, 3, 4], [1, 5, 2], due=[-1, 3, 4.5]), 6),
    ],
)
def test_weighted_tardiness(instance, cost):
    result = bnb.from_order(instance, range(instance.num_jobs))
    assert result.objective == bnb.check(instance, result.schedule) == cost
    assert instance.describe(cost) == f"weighted tardiness {cost}"
    assert bnb.Instance.from_dict(instance.to_dict()) == instance
