import pandas as pd

from bnb.job_shop.papers.lenstra_rinnooy_kan import COUNTERS
from experiments.studies.lenstra_rinnooy_kan import HYBRID, tables

COMMON = {"jobs": 6, "machines": 6, "seed": 0, "gap": 0.0, "seconds": 1.0, "status": "optimal"}
COUNTS = dict.fromkeys(COUNTERS, 0) | {"bounded_nodes": 50, "conjecture_tests": 4}
RUNS = pd.DataFrame(
    COMMON | run
    for run in [
        {"instance": "job_n6_m6_s0", "method": HYBRID, "nodes": 10, **COUNTS, "conjecture_failures": 2},
        {"instance": "job_n6_m6_s1", "method": HYBRID, "nodes": 90, **COUNTS, "arcs_raised": 3},
        {"instance": "job_n6_m6_s0", "method": "florian", "nodes": 40},
        {"instance": "job_n6_m6_s1", "method": "florian", "nodes": 5, "status": "feasible"},
        {"instance": "ft06", "method": "florian", "nodes": None, "status": "error"},
    ]
).assign(proven=lambda runs: runs["status"] == "optimal")


def test_the_tables_answer_the_three_questions():
    total = {name: table[table["shops"] == "all random"].iloc[0] for name, table in tables(RUNS).items()}
    assert list(total["hybrid_against"][["both_prove", "only_hybrid_proves", "node_ratio"]]) == [1, 1, 0.25]
    assert total["settled_arcs"]["raised_percent"] == 3
    assert list(total["conjecture_5"][["runs_with_a_failure", "nodes_failed_percent"]]) == [1, 25]


def test_tables_without_runs_are_left_out():
    assert set(tables(RUNS[RUNS["method"] == "florian"])) == {"algorithms"}
    assert set(tables(RUNS[RUNS["method"] == HYBRID])) == {"algorithms", "settled_arcs", "conjecture_5"}
    assert tables(RUNS[RUNS["status"] == "error"]) == {}
