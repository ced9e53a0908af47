"""A user's rules for `tree`, through the commands and the Python calls."""

import json
import shutil
from pathlib import Path

import numba
import pytest

import bnb
import experiments
from experiments.methods.spec import method_spec
from tests.support import optimum, rows_of

SHOP = bnb.generate.flow_shop(jobs=6, machines=3, seed=1)

RULES = """
    from numba import njit
    from margins import MARGIN

    def last(node):
        return node.free[-1] + node.processing[node.remaining, -1].sum() + MARGIN * (len(node.order) > 0)

    def fails(node):
        return 1 // (2 - len(node.order))

    @njit
    def fails_compiled(node):
        return [node.remaining[0] // (1 - len(node.order))]

    @njit
    def untyped(node):
        return node.makespan

    @njit
    def no_number(node):
        return node.free
"""


@pytest.fixture
def rules(write, tmp_path):
    write("shop.json", json.dumps(SHOP.to_dict()))
    write("own/margins.py", "MARGIN = 0")
    return write("own/rules.py", RULES)


def verdicts(folder):
    return {row["method"]: row["verdict"] for row in rows_of(f"{folder}/runs.csv")}


def fingerprint(folder):
    return json.loads(Path(folder, "study.json").read_text())["methods"][-1]["problems"]


@pytest.mark.usefixtures("no_plots")
def test_a_rule_is_its_users_claim_and_travels_with_the_folder(cli, rules, write):
    methods = ["--method=enumeration", f"--method=tree,bound=one-machine+{rules}:last,name=mine"]
    assert cli("compare", "shop.json", *methods, "--out=right").code == 0
    assert verdicts("right") == {"enumeration": "consistent", "mine": "confirmed"}

    write("own/margins.py", "MARGIN = 999")
    assert cli("compare", "shop.json", *methods, "--out=wrong").code == 1
    assert verdicts("wrong") == {"enumeration": "consistent", "mine": "conflict"}
    assert fingerprint("wrong") != fingerprint("right")

    shutil.rmtree("own")
    assert cli("run", "right", "--out=again").code == 0
    assert verdicts("again") == verdicts("right")
    assert fingerprint("again") == fingerprint("right")


def test_functions_are_rules_in_python():
    @numba.njit
    def nothing(node):
        return 0

    both = experiments.solve(SHOP, "tree", bound=[nothing, "one-machine", lambda node: node.cost])
    assert (both.status, both.objective) == ("optimal", optimum(SHOP))
    assert both.nodes == experiments.solve(SHOP, "tree", bound="one-machine").nodes
    assert both.method == "tree,bound=nothing+one-machine+<lambda>"


def test_only_built_in_rules_leave_tree_built_in():
    texts = ["tree", "tree,bound=a+b", "tree,branch=a+m.py:f", "tree,dominance=module:f"]
    assert [method_spec(text).built_in for text in texts] == [True, True, False, False]


@pytest.mark.parametrize(
    ("option", "code", "words"),
    [
        ("bound=own/rules.py:fails", 1, "by zero (rules.py, line 9) at the node [4, 0]"),
        ("branch=own/rules.py:fails_compiled", 1, "by zero at the node [0]"),
        (
            "bound=own/rules.py:untyped",
            2,
            "doesn't compile (rules.py, line 17): Unknown attribute 'makespan'",
        ),
        ("bound=own/rules.py:no_number", 2, "doesn't compile: it must always return a number"),
    ],
)
def test_a_faulty_rule_gets_a_plain_message(cli, rules, option, code, words):
    done = cli("solve", "shop.json", f"--method=tree,{option}")
    assert (done.code, words in done.out + done.err) == (code, True), done
    assert "Traceback" not in done.err
