"""Nothing in a result folder is lost, and nothing stale is reused."""

import errno
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from experiments.harness.folder import Folder
from tests.support import is_gone, lines_of, rows_of, wait_until

COMMAND = ["compare", "six.jsonl", "--out=out"]
LOGGED = "--method=planted.py:logged,log=calls,hang_after=2"


@pytest.fixture(autouse=True)
def _six_instances_and_no_plots(cli, planted, no_plots):
    cli("generate", "chu", "--jobs=4", "--count=6", "--out=six.jsonl")


def stalled_study(launch, *arguments):
    """A study that has finished two runs and sits in its third; and the id of that run's process."""
    Path("stall").touch()
    study = launch("-m", "experiments", *COMMAND, *arguments, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: len(lines_of("calls")) == 3 and len(lines_of("out/runs.jsonl")) == 2)
    return study, int(lines_of("calls")[-1].split()[0])


def test_one_process_serves_all_runs_in_shuffled_order_and_a_repeat_runs_nothing(cli):
    assert cli(*COMMAND, LOGGED).code == cli(*COMMAND, LOGGED).code == 0
    assert len(lines_of("calls")) == len(lines_of("out/runs.jsonl")) == 6
    assert len({line.split()[0] for line in lines_of("calls")}) == 1
    journalled = [json.loads(line)["instance"] for line in lines_of("out/runs.jsonl")]
    assert journalled != sorted(journalled) == [row["instance"] for row in rows_of("out/runs.csv")]


@pytest.mark.parametrize(("blow", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_study_goes_on_and_leaves_no_process(cli, launch, blow, code):
    study, solver = stalled_study(launch, LOGGED)
    study.send_signal(blow)
    assert "Traceback" not in study.communicate(timeout=60)[1]
    assert study.returncode == code
    wait_until(lambda: is_gone(solver))
    assert not Path("out/runs.csv").exists()
    assert "4 runs have not finished" in cli("report", "out").out
    Path("stall").unlink()
    assert cli(*COMMAND, LOGGED).code == 0
    assert (len(lines_of("calls")), len(rows_of("out/runs.csv"))) == (7, 6)


def test_kill_9_takes_the_children_of_a_method_that_holds_the_gil(launch):
    study = launch("-m", "experiments", *COMMAND, "--method=planted.py:hangs,log=pids")
    (pids,) = wait_until(lambda: lines_of("pids"))
    study.kill()
    wait_until(lambda: all(is_gone(int(pid)) for pid in pids.split()))


def test_a_second_command_is_turned_away(cli, launch):
    stalled_study(launch, LOGGED)
    before = Path("out/study.json").read_bytes()
    cure = "if none is, delete its lock out/.bnb-lock"
    for second in (cli(*COMMAND, "--method=enumeration"), cli("report", "out")):
        assert (second.code, second.err) == (2, f"error: out: another command is using this folder; {cure}\n")
    assert Path("out/study.json").read_bytes() == before


def test_a_full_disk_costs_one_run(cli, monkeypatch):
    append = Folder.append

    def fill_up(folder, record):
        if len(lines_of("out/runs.jsonl")) < 3:
            return append(folder, record)
        with Path("out/runs.jsonl").open("a") as journal:
            journal.write('{"key": "cut sh')
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Folder, "append", fill_up)
        full = cli(*COMMAND, LOGGED)
    assert full.code == 2
    assert "No space left on device" in full.err
    resumed = cli(*COMMAND, LOGGED)
    assert (resumed.code, len(rows_of("out/runs.csv")), len(lines_of("out/runs.jsonl"))) == (0, 6, 7)
    assert "line 4: incomplete" in resumed.err


def test_runs_in_error_are_tried_again(cli):
    Path("fail").touch()
    assert cli(*COMMAND, LOGGED).code == 1
    Path("fail").unlink()
    assert cli(*COMMAND, LOGGED).code == 0
    assert [row["status"] for row in rows_of("out/runs.csv")] == ["feasible"] * 6


@pytest.mark.parametrize("change", ["--time-limit=9", "--seed=1", "--threads=2", "--memory-limit=900"])
def test_a_changed_limit_runs_anew(cli, change):
    cli(*COMMAND, LOGGED)
    cli(*COMMAND, LOGGED, change)
    assert (len(lines_of("calls")), len(rows_of("out/runs.csv"))) == (12, 6)


def test_a_changed_option_under_the_same_label_runs_anew(cli):
    cli(*COMMAND, f"{LOGGED},name=x")
    cli(*COMMAND, f"{LOGGED}0,name=x")
    assert len(lines_of("calls")) == 12


def test_a_changed_instance_runs_anew_and_the_old_one_stays(cli):
    cli(*COMMAND, LOGGED)
    first, *others = map(json.loads, lines_of("six.jsonl"))
    first["due"][0] += 1
    Path("six.jsonl").write_text("\n".join(map(json.dumps, [first, *others])))
    cli(*COMMAND, LOGGED)
    assert (len(lines_of("calls")), len(lines_of("out/instances.jsonl")), len(rows_of("out/runs.csv"))) == (
        7,
        7,
        6,
    )


@pytest.mark.parametrize(
    "method", ["mine.py:solve", "mine:solve", "command,run={python} mine.py", "command,run={python} -m pkg"]
)
def test_a_change_in_an_imported_file_runs_anew(cli, write, method):
    write(
        "mine.py",
        """
        def solve(instance):
            import baselines
            return {"status": "unknown", "message": baselines.VERSION}

        if __name__ == "__main__":
            import json
            print(json.dumps(solve(None)))
        """,
    )
    write("pkg/__main__.py", Path("mine.py").read_text())
    for version in ("first", "second"):
        write("baselines.py", f"VERSION = {version!r}")
        assert cli(*COMMAND, "--method", method.format(python=sys.executable)).code == 0
        assert {row["message"] for row in rows_of("out/runs.csv")} == {version}


@pytest.mark.parametrize("name", ["thesis.tex", "runs.csv", "study.json"])
def test_a_folder_that_holds_something_else_is_left_alone(cli, write, name):
    write(f"out/{name}", '{"mine": 1}')
    assert cli(*COMMAND, LOGGED).code == cli("report", "out").code == 2
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [(name, '{"mine": 1}')]


def test_a_kill_during_the_first_write_does_not_spoil_the_folder(cli, write):
    write("out/.0123456789abcdef.tmp", "{")
    assert cli(*COMMAND, LOGGED).code == 0


def test_the_folder_stands_alone(cli, planted):
    cli(*COMMAND, LOGGED, "--method=enumeration", "--workers=2")
    derived = {name: Path("out", name).read_bytes() for name in ("runs.csv", "summary.csv", "report.html")}
    for path in (planted, Path("six.jsonl"), *(Path("out", name) for name in derived)):
        path.unlink()
    Path("out").rename("moved")
    assert cli("report", "moved").code == 0
    assert {name: Path("moved", name).read_bytes() for name in derived} == derived


def test_a_later_format_is_refused(cli):
    cli(*COMMAND, LOGGED)
    Path("out/study.json").write_text(
        Path("out/study.json").read_text().replace('_version": 1', '_version": 99')
    )
    assert "format version 99 needs a later release" in cli("report", "out").err


def test_too_many_workers_get_a_warning(cli, monkeypatch):
    monkeypatch.setattr("experiments.execution.local.cores", lambda: 3)
    assert "(2 x 2) exceed the 3 cores" in cli(*COMMAND, LOGGED, "--workers=2", "--threads=2").err
