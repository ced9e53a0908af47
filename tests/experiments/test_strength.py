"""`bnb bounds`."""

import json
from itertools import permutations
from pathlib import Path

import pytest

import bnb
from bnb.formats import to_text
from bnb.tree.completion import Completion
from experiments.report.plots import Plot
from experiments.strength import sampling, tables
from experiments.strength.calling import Call
from experiments.strength.measuring import Measured
from tests.support import rows_of

pytestmark = pytest.mark.kernels

SHOP = bnb.FlowShop([[5, 9, 2.5], [7, 3, 6], [4, 8, 8], [9, 1, 4]], name="=shop")
RULES = """
    import os

    def last(node):
        return node.free[-1] + node.processing[node.remaining, -1].sum()

    def false_at_two(node):
        return 10**6 if len(node.order) == 2 else 0

    def raises(node):
        return 1 // (1 - len(node.order))

    def dies(node):
        os._exit(3)
    """


@pytest.fixture
def bounds(cli, write):
    write("shop.json", to_text([SHOP], "json"))
    write("m.py", RULES)
    return lambda *flags: cli("bounds", "shop.json", "--out", "out", *flags)


@pytest.fixture
def no_plot(monkeypatch):
    monkeypatch.setattr(tables, "deviation_by_depth", lambda table: Plot("", {}, False))


def best_after(order):
    rests = permutations(set(range(4)) - set(order))
    return min(bnb.from_order(SHOP, [*order, *rest]).objective for rest in rests)


def test_values_and_optima_are_in_the_instances_units(bounds):
    done = bounds("--bound=one-machine", "--bound=m.py:last")
    assert (done.code, done.err) == (0, "")
    rows, nodes = rows_of("out/bounds.csv"), [json.loads(row["node"]) for row in rows_of("out/nodes.csv")]
    assert list(rows[0]) == ["instance", "bound", "depth", "value", "best", "seconds"]
    assert {len(node) for node in nodes} == {0, 1, 2, 3}
    for node, row in zip(nodes, rows[::2], strict=True):
        assert (row["instance"], int(row["depth"])) == ("'=shop", len(node))
        assert float(row["best"]) == best_after(node)
        assert float(row["value"]) == bnb.bound(SHOP, "one-machine", node)
    assert rows[1]["value"] == "20.5"
    root = rows_of("out/tables/by_depth.csv")[1]
    assert float(root["mean_deviation"]) == pytest.approx(1 - 20.5 / best_after([]))
    assert "one-machine" in Path("out/tables/summary.tex").read_text()
    assert "m.py:last" in Path("out/plots/deviation_by_depth.svg").read_text("utf-8")


def test_a_false_bound_is_named_with_its_node_even_without_a_proof(bounds, write, no_plot):
    write("out/bounds.json", "{}")
    write("out/bounds.csv", "my own")
    done = bounds("--bound=m.py:false_at_two", "--time-limit=0")
    false = rows_of("out/false.csv")
    node, order = json.loads(false[0]["node"]), json.loads(false[0]["order"])
    assert (done.code, order[:2]) == (1, node)
    cost = bnb.from_order(SHOP, order).objective
    assert f"gives 100000 at the node {node}, but the order {order} costs {cost}" in done.out
    assert len(false) == sum(row["depth"] == "2" for row in rows_of("out/bounds.csv"))
    nodes = rows_of("out/nodes.csv")
    assert "no proven optimum" in done.out
    assert nodes[0]["best"] == ""
    assert all(float(row["best"]) == best_after(json.loads(row["node"])) for row in nodes if row["best"])
    assert Path("out/bounds-1.csv").read_text() == "my own"


@pytest.mark.parametrize(
    ("bound", "code", "words"),
    [
        ("m.py:raises", 1, r"ZeroDivisionError"),
        ("m.py:dies", 1, "m.py:dies at the node []: crashed"),
        ("one-machin", 2, "did you mean 'one-machine'"),
    ],
)
def test_a_bound_that_fails(bounds, bound, code, words):
    done = bounds("--bound", bound)
    assert (done.code, words in done.err) == (code, True), done.err
    assert not Path("out/bounds.csv").exists()


def test_another_folder_and_two_problems_are_refused(bounds, write):
    write("out/study.json", "{}")
    assert "holds other files" in bounds().err
    write("t.json", to_text([bnb.Tardiness([1], [0], [0])], "json"))
    assert "flow-shop and tardiness" in bounds("t.json").err


def test_samples_follow_the_seed_and_cover_a_job_shops_operations():
    shop = bnb.generate.job_shop(jobs=3, machines=3)
    first, again, other = (sampling.sample(shop, 4, 50, seed).nodes for seed in (0, 0, 1))
    assert first == again != other
    assert len(set(first)) == len(first)
    assert set(map(len, first)) == set(range(9))
    assert set(map(len, sampling.sample(shop, 4, 3, 0).nodes)) == {0, 4, 8}
    assert sampling.sample(shop, 0, 50, 0).nodes == [()]


def test_a_hard_root_goes_to_the_default_solver(monkeypatch):
    monkeypatch.setattr(sampling, "QUICK_NODES", 1)
    ((node, best),) = sampling.best_completions(sampling.Sample(SHOP, [()]), 60)
    assert (node, best.cost / 10, best.proven) == ((), best_after([]), True)
    assert bnb.from_order(SHOP, best.order).objective == best_after([])


def test_ties_false_values_and_unproven_nodes_in_the_table():
    instance = bnb.Tardiness([1] * 5, [0] * 5, [0] * 5, name="t")
    cases = [(10, True, 8, 8), (10, True, 6, 11), (20, False, 1, 2), (0, True, 0, 0)]
    nodes = [
        Measured(instance, (job,), Completion(cost, (), proven), {"a": Call(a, 1e-6), "b": Call(b, 2e-6)})
        for job, (cost, proven, a, b) in enumerate(cases)
    ]
    table = tables.strength(tables.rows_of(nodes), ["depth"]).set_index(["depth", "bound"])
    assert table.loc[1, "a"].tolist() == pytest.approx([4, 3, 0.3, 0.4, 0.75, 0.25, 1, 0])
    assert table.loc[1, "b"].tolist() == pytest.approx([4, 3, 0.2, 0.2, 0.75, 0.25, 2, 1])
