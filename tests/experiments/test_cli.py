"""The commands, as a user types them."""

import json
import signal
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import bnb
from experiments.methods.registry import METHODS
from tests.support import benchmark, lines_of, reference, rows_of, wait_until

JOBS = "job,processing,release,due\nlong,10,0,20\n=short,1.5,1,2\n"


def test_solve_writes_a_schedule_that_checks_and_restarts(cli, write):
    write("jobs.csv", JOBS)
    solved = cli("solve", "jobs.csv", "--json", "--schedule=plan.csv")
    result = json.loads(solved.out)
    expected = {"instance": "jobs", "method": "bnb", "status": "optimal", "objective": 0.5, "bound": 0.5}
    assert {key: result[key] for key in expected} == expected
    assert {row["job"]: row["end"] for row in rows_of("plan.csv")} == {"'=short": "2.5", "long": "12.5"}
    write("result.json", solved.out)
    for schedule in ("plan.csv", "result.json"):
        assert cli("check", "jobs.csv", schedule).out == "valid: total tardiness 0.5\n"
    assert (
        "=short [1-2.5], long [2.5-12.5]"
        in cli("solve", "jobs.csv", "--start=plan.csv", "--time-limit=0").out
    )


def test_an_invalid_schedule_exits_1_from_check_and_is_no_start(cli, write):
    write("jobs.csv", JOBS)
    write("plan.csv", "job,operation,machine,start,end\nlong,0,0,0,10\n=short,0,0,1,2.5\n")
    checked, started = cli("check", "jobs.csv", "plan.csv"), cli("solve", "jobs.csv", "--start=plan.csv")
    assert (checked.code, started.code) == (1, 2)
    assert "job long (0 to 10) and job =short (1 to 2.5) overlap" in checked.err


def test_parallel_machines_show_both_objectives(cli, write):
    write("p.json", '{"problem": "parallel", "machines": 1, "processing": [1, 2], "weight": [3, 0.5]}')
    assert (
        "weighted waiting 0.5 (weighted completion 4.5)" in cli("solve", "p.json", "--method=enumeration").out
    )


def test_gantt_charts(cli, write):
    write("jobs.csv", JOBS.replace("long", "$<long>$"))
    for name in ("g.svg", "g.png", "g.pdf"):
        assert cli("solve", "jobs.csv", "--method=enumeration", f"--gantt={name}").code == 0
    assert {"$<long>$", "=short", "release", "due"} <= set(ElementTree.parse("g.svg").getroot().itertext())
    assert (Path("g.png").read_bytes()[1:4], Path("g.pdf").read_bytes()[1:4]) == (b"PNG", b"PDF")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "bad.txt"], "bad.txt, line 3"),
        (["solve", "absent.txt"], "absent.txt"),
        (["solve", "ta01", "--time-limit=-1"], "time_limit must be"),
        (["solve", "ta01", "--method=neh"], "neh solves flow-shop instances, not job-shop"),
        (["solve", "ta01", "--method=bnb,heuristics=off"], "did you mean 'heuristic'?"),
        (["solve", "ta01", "--gantt=g.gif"], "must end in .svg"),
        (["solve", "ta01", "--schedule=no/plan.csv"], "the folder no doesn't exist"),
        (["solve", "ta01", "ta02", "--schedule=plan.csv"], "takes one instance"),
        (["solve", "jobs.csv", "--schedule=jobs.csv"], "is also an input"),
        (["convert", "data", "--only=a", "--out=data/b.csv"], "is also an input"),
        (["solve", "ta01", "--schedule=plan.json"], "writes CSV"),
        (["compare", "ta01", "--method=broken.py:solve", "--out=o"], "SyntaxError"),
        (["compare", "ta01", "--seeds=0", "--out=o"], "seeds must be a whole number from 1"),
        (["compare", "ta01", "--seeds=2", "--seed=1", "--out=o"], "give seed or seeds, not both"),
        (["run", "demo", "--time-per-operation=nan", "--out=o"], "error: time_per_operation must be"),
        (["generate", "chu", "--jobs=0"], "jobs must be"),
        (["generate", "chu", "--jobs=3", "--machines=2"], "machines"),
        (["run", "dmeo", "--out=o"], "did you mean 'demo'?"),
        (["report", "nowhere"], "no result folder"),
    ],
)
def test_bad_input_gets_one_line(cli, write, arguments, message):
    write("bad.txt", "2 2\n0 1 1 2\n1 x 0 3\n")
    write("jobs.csv", JOBS)
    write("data/a.csv", JOBS)
    write("data/b.csv", JOBS)
    write("broken.py", "def solve(:")
    done = cli(*arguments)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


@pytest.mark.parametrize("extension", ["json", "csv", "txt"])
@pytest.mark.parametrize(
    "kind", [["chu"], *([name, "--machines=3"] for name in ("parallel", "flow-shop", "job-shop"))]
)
def test_generate_and_convert(cli, kind, extension):
    Path("made.json").write_text(cli("generate", *kind, "--jobs=4").out)
    assert cli("convert", "made.json", f"--out=copy.{extension}").code == 0
    assert bnb.read(f"copy.{extension}") == bnb.read("made.json")


def test_methods_lists_them_all(cli):
    listed = cli("methods").out
    assert all(f"  {entry.name} " in listed for entry in METHODS)
    assert "heuristic=true|false" in listed


def test_ctrl_c_in_a_worker_process_keeps_the_best_schedule(launch, write):
    write(
        "patient.py",
        """
        import time, bnb
        def solve(instance):
            try:
                open("started", "w").write("yes\\n")
                time.sleep(300)
            except KeyboardInterrupt:
                return bnb.from_order(instance, range(20))
        """,
    )
    solving = launch(
        "-m", "experiments", "solve", "ta001", "--method=patient.py:solve", "--json", stdout=subprocess.PIPE
    )
    wait_until(lambda: lines_of(Path(solving.cwd(), "started")))
    solving.send_signal(signal.SIGINT)
    assert json.loads(solving.communicate(timeout=60)[0])["status"] == "feasible"
    assert solving.returncode == 130


def test_the_demo_is_confirmed_throughout(cli, no_plots):
    assert cli("run", "demo", "--out=out").code == 0
    rows = rows_of("out/runs.csv")
    assert {row["problem"] for row in rows} == set(bnb.problem.PROBLEMS)
    assert {row["verdict"] for row in rows if row["method"] == "bnb"} == {"confirmed"}


@pytest.mark.slow
def test_the_main_job_on_public_files(cli, write):
    files = ["job_shop/ft06", "job_shop/la01", "flow_shop/car1", "parallel/instance1_20_3_0"]
    write("n30.json", bnb.problem.decimals.to_json(reference("tardiness")[4][0].to_dict()))
    sources = [*(benchmark(f"instances/{file}.txt") for file in files), "ta001", "n30.json"]
    assert cli("compare", *sources, "--time-limit=10", "--out=out").code == 0
    rows = rows_of("out/runs.csv")
    assert {row["verdict"] for row in rows} <= {"confirmed", "consistent"}
    assert [row["status"] for row in rows if row["method"] == "bnb"] == ["optimal"] * 6
