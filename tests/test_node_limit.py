import pytest

import bnb
import experiments
from bnb import generate
from bnb.errors import InputWarning
from tests.support import rows_of, run

FLOW_SHOP = generate.flow_shop(jobs=10, machines=4, seed=2)
JOB_SHOP = generate.job_shop(jobs=7, machines=6, seed=85)


@pytest.mark.parametrize(
    ("instance", "method", "excess"),
    [
        (FLOW_SHOP, "tree", 0),
        (FLOW_SHOP, "lomnicki", 0),
        (generate.parallel(jobs=16, machines=3), "park", 0),
        (generate.chu(jobs=16, alpha=0.5, beta=0.5, seed=1), "oguz-yucel", 16),
        (JOB_SHOP, "florian", 0),
    ],
    ids=lambda value: getattr(value, "problem", None),
)
def test_a_search_stops_at_its_limit_with_a_valid_bound(instance, method, excess):
    whole = run(instance, method)
    for limit in (1, 7, whole.nodes // 2):
        result = run(instance, method, node_limit=limit)
        assert limit <= result.nodes <= limit + excess
        assert result.bound <= whole.objective <= result.objective
    ample = run(instance, method, node_limit=whole.nodes + 1)
    assert (ample.status, ample.nodes) == ("optimal", whole.nodes)


def test_the_default_solver_stops_soon_after():
    result = bnb.solve(generate.flow_shop(jobs=30, machines=20), time_limit=600, node_limit=1000)
    assert result.status == "feasible"
    assert 1000 <= result.nodes < 10**6


@pytest.mark.parametrize("limit", [0, -1, 2.5, True, "9", 10**19])
def test_a_limit_is_a_positive_whole_number(limit):
    with pytest.raises(bnb.InputError, match="node_limit must be a whole number"):
        bnb.solve(FLOW_SHOP, node_limit=limit)


def test_a_function_gets_the_limit_if_it_declares_it():
    def declaring(instance, node_limit=3):
        return bnb.Result("unknown", nodes=node_limit)

    assert experiments.solve(FLOW_SHOP, declaring, node_limit=5).nodes == 5
    with pytest.warns(InputWarning, match="no argument node_limit"):
        experiments.solve(FLOW_SHOP, lambda instance: bnb.Result("unknown"), node_limit=5)


def test_a_study_keeps_its_limit(tmp_path, cli, no_plots):
    study, out = tmp_path / "study.toml", tmp_path / "out"
    group = 'generate = "flow-shop"\njobs = 4\nmachines = 2'
    study.write_text(f'methods = ["enumeration"]\nnode_limit = 5\n[[instances]]\n{group}')
    for arguments, nodes in [
        ((study, "--out", out), 5),
        ((study, "--out", out, "--node-limit", 7), 7),
        ((out, "--out", tmp_path / "again"), 7),
    ]:
        assert cli("run", *arguments).code == 0
        assert [row["nodes"] for row in rows_of(arguments[2] / "runs.csv")] == [str(nodes)]
