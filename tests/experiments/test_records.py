"""Tables take no record of the journal on trust."""

import json
from pathlib import Path

import pytest

import experiments
from tests.support import lines_of, rows_of

PASSED = "Every schedule passed the checker"
OVERLAPPING = [
    {"job": 0, "operation": 0, "machine": 0, "start": 0, "end": 10},
    {"job": 1, "operation": 0, "machine": 0, "start": 1, "end": 2.5},
]


@pytest.fixture
def edit(cli, write, no_plots):
    """Changes the only record of a study, whose optimum is 0.5."""
    write("orders.csv", "job,processing,release,due\nlong,10,0,20\nshort,1.5,1,2\n")
    experiments.compare("orders.csv", "enumeration", out="out")
    (record,) = map(json.loads, lines_of("out/runs.jsonl"))
    return lambda change: Path("out/runs.jsonl").write_text(json.dumps(record | change) + "\n")


def test_a_report_finds_every_wrong_record(cli, edit):
    for change in [
        {"objective": 0.25},
        {"objective": 0.25, "bound": 0.25},
        {"objective": None},
        {"objective": "0.5"},
        {"schedule": OVERLAPPING},
        {"schedule": OVERLAPPING[:1]},
        {"schedule": None},
        {"schedule": 7},
        {"bound": 0.25},
        {"bound": 1},
        {"bound": None},
        {"status": "unknown"},
        {"status": "unknown", "objective": None},
        {"status": "perfect"},
        {"certified": 1},
        {"seconds": "quick"},
        {"message": 5},
        {"host": [1]},
        {"trace": None},
        {"trace": [[0, 1]]},
        {"trace": [[0, "low", None]]},
    ]:
        edit(change)
        done = cli("report", "out")
        (row,) = rows_of("out/runs.csv")
        assert (done.code, row["verdict"], row["objective"], row["best_known"]) == (1, "invalid", "", ""), (
            change
        )
        assert "its record in the journal is wrong" in done.out
        assert PASSED not in Path("out/report.html").read_text()
    edit({"method": "another", "seed": 9})
    assert cli("report", "out").code == 0
    assert [(row["method"], row["seed"]) for row in rows_of("out/runs.csv")] == [("enumeration", "0")]
    assert PASSED in Path("out/report.html").read_text()


def test_a_study_that_goes_on_repeats_a_wrong_run(edit):
    edit({"objective": 0.25, "bound": 0.25})
    with pytest.warns(UserWarning, match="its objective is 0.5, not the 0.25 claimed"):
        runs = experiments.compare("orders.csv", "enumeration", out="out")
    assert (runs.objective.tolist(), len(lines_of("out/runs.jsonl"))) == ([0.5], 2)


def test_a_damaged_instance_is_named_and_the_report_stays(cli, edit):
    file = Path("out/instances.jsonl")
    file.write_text(file.read_text().replace("1.5", "-1.5"))
    for line in ("compare orders.csv --method=enumeration --out=out", "report out"):
        done = cli(*line.split())
        assert done.code == 2
        assert "instances.jsonl, instance 'orders': " in done.err
        assert PASSED in Path("out/report.html").read_text()
