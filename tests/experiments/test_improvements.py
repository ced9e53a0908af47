"""A user's method reports its improvements over time."""

import time
from dataclasses import replace

import numpy as np
import pytest

import bnb
from bnb.search import MAX_TRACE_POINTS, Limits, running
from experiments.methods.options import typed_options

INSTANCE = bnb.FlowShop([[1.5]])


def run(method):
    return running.run(method, INSTANCE, Limits())


def test_a_function_reports_costs_and_they_come_back_in_the_users_units():
    def method(instance, on_improvement):
        on_improvement(np.int64(40))
        on_improvement(45)
        time.sleep(0.01)
        on_improvement(15)
        return bnb.from_order(instance, [0])

    result = run(method)
    assert [point[1:] for point in result.trace] == [(4, None), (1.5, None)]
    assert 0.01 <= result.trace[1][0] <= result.seconds
    assert typed_options(method, {}) == {}


def with_a_default(instance, on_improvement=None):
    return replace(bnb.from_order(instance, [0]), message=repr(on_improvement))


def without_one(instance, on_improvement: str):
    return with_a_default(instance, on_improvement)


@pytest.mark.parametrize(
    ("method", "given", "received"),
    [
        (with_a_default, {}, "None"),
        (with_a_default, {"on_improvement": "3"}, "3"),
        (without_one, {"on_improvement": "3"}, "'3'"),
    ],
)
def test_an_option_of_that_name_stays_an_option(method, given, received):
    assert running.run(method, INSTANCE, Limits(), typed_options(method, given)).message == received


def test_a_long_trace_is_thinned_and_keeps_its_ends():
    def method(instance, on_improvement):
        for cost in range(10_000, 14, -1):
            on_improvement(cost)
        return bnb.from_order(instance, [0])

    trace = run(method).trace
    assert (len(trace) <= MAX_TRACE_POINTS, trace[0][1], trace[-1][1]) == (True, 1000, 1.5)


@pytest.mark.parametrize("as_json", [False, True])
def test_an_answer_may_list_pairs_or_triples(as_json):
    def method(instance):
        result = replace(bnb.from_order(instance, [0]), trace=[[0.1, 20], [0.2, 15, 10]])
        return result.to_dict() if as_json else result

    assert run(method).trace == [(0.1, 2, None), (0.2, 1.5, 1)]


def test_a_program_whose_trace_is_something_else_still_answers():
    result = run(lambda instance: bnb.from_order(instance, [0]).to_dict() | {"trace": "see the log"})
    assert (result.status, result.trace) == ("feasible", [])
    assert result.message.startswith("ignored: trace must list")
