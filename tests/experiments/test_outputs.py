"""Without --force, no command destroys what the user can't get back."""

import json
import os
import subprocess
from pathlib import Path

import openpyxl
import pytest

import bnb
import experiments
from tests.support import lines_of, rows_of

ORDERS = "job,processing,release,due\nlong,10,0,20\nshort,1.5,1,2\n"
# One job order costs 0.5, and the other 9.5.
BEST, WORSE = "--method=enumeration", "--method=mine.py:in_order"
METHODS = """
    import pathlib, bnb

    def in_order(instance, notes=None):
        return bnb.from_order(instance, range(instance.num_jobs))

    def intrudes(instance):
        pathlib.Path("plan.csv").write_text("saved meanwhile")
        return in_order(instance)

    def garbles(instance, certificate):
        pathlib.Path(certificate).write_text("half")
        return in_order(instance)

    def crashes(instance, certificate):
        garbles(instance, certificate)
        raise RuntimeError
"""


@pytest.fixture(autouse=True)
def _files(cli, write, no_plots):
    write("orders.csv", ORDERS)
    write("mine.py", METHODS)


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(cli, line, message):
    before = snapshot()
    done = cli(*line.split())
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert snapshot() == before


@pytest.mark.parametrize(
    "line",
    [
        "solve ta001 --method=neh --schedule=x.csv",
        "solve ta001 --method=neh --schedule=x.xlsx",
        "solve ta001 --method=neh --gantt=x.svg",
        "solve ta001 --certificate=x.csv",
        "convert ta001 --out=x.csv",
        "convert ta001 --out=x.json",
        "convert ta001 --out=x.txt",
        "generate chu --jobs=3 --out=x.csv",
    ],
)
def test_another_kind_of_file_needs_force_and_a_repeat_does_not(cli, line):
    path = Path(line.rpartition("=")[2])
    path.write_text(ORDERS)
    assert_refused(cli, line, "that bnb wrote")
    assert cli(*line.split(), "--force").code == 0
    assert path.read_bytes() != ORDERS.encode()
    again = cli(*line.split())
    assert (again.code, again.err) == (0, "")
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize(
    "text",
    [
        "job,start\nlong,2.5\nshort,1\n",
        "job,operation,machine,start,end,customer\nlong,0,0,0,10,Ada\n",
        "job,operation,machine,start,end\nlong,paint,booth,Monday,Tuesday\n",
    ],
)
def test_a_plan_with_the_users_own_work_stays(cli, write, text):
    write("plan.csv", text)
    assert_refused(cli, f"solve orders.csv {BEST} --schedule=plan.csv", "is no schedule that bnb wrote")


def test_a_workbook_with_another_sheet_stays(cli):
    cli("solve", "orders.csv", BEST, "--schedule=plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    book.create_sheet("notes")["A1"] = "call Ada"
    book.save("plan.xlsx")
    assert_refused(cli, f"solve orders.csv {BEST} --schedule=plan.xlsx", "is no schedule")


@pytest.mark.parametrize("name", ["x.json", "x.jsonl", "x.csv", "x.txt"])
def test_written_instances_give_way_to_others(cli, name):
    for seed in (1, 2):
        assert cli("generate", "chu", "--jobs=3", f"--seed={seed}", f"--out={name}").code == 0
    assert bnb.read(name) == bnb.generate.chu(jobs=3, seed=2)


@pytest.mark.parametrize("name", ["plan.csv", "./sub/../plan.csv", "soft.csv", "hard.csv"])
def test_the_start_stays_under_any_name(cli, name):
    cli("solve", "orders.csv", WORSE, "--schedule=plan.csv")
    Path("sub").mkdir()
    Path("soft.csv").symlink_to("plan.csv")
    Path("hard.csv").hardlink_to("plan.csv")
    line = f"solve orders.csv {BEST} --start=plan.csv --schedule={name}"
    assert_refused(cli, line, "is also an input")
    assert cli(*line.split(), "--force").code == 0
    assert cli("check", "orders.csv", name).out == "valid: total tardiness 0.5\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"solve orders.csv {WORSE} --schedule=mine.py", "is also an input"),
        ("solve orders.csv --method=uses.py:in_order --schedule=empty.py", "is also an input"),
        (f"solve orders.csv {WORSE},notes=empty.py --schedule=empty.py", "is also an input"),
        ("convert data ta002 --out=ta001.json", "is also an input"),
        ("solve ta001 --checkpoint=ck --schedule=ck/proof.journal --force", "need a file each"),
        ("solve ta001 --checkpoint=ck --schedule=ck", "need a file each"),
        ("solve ta001 --schedule=empty.py --certificate=hard --force", "need a file each"),
    ],
)
def test_inputs_and_other_outputs_stay(cli, write, line, message):
    write("uses.py", "import empty\nfrom mine import in_order")
    Path("hard").hardlink_to(write("empty.py", ""))
    cli("convert", "ta001", "--out=ta001.json")
    Path("data").mkdir()
    Path("data/link.json").symlink_to("../ta001.json")
    assert_refused(cli, line, message)


@pytest.mark.parametrize(
    "flag", ["--schedule=p.csv", "--schedule=p.xlsx", "--gantt=p.svg", "--gantt=p.png", "--gantt=p.pdf"]
)
def test_a_better_schedule_is_kept(cli, write, flag):
    def replaces(*arguments):
        path = Path(flag.partition("=")[2])
        before = path.read_bytes()
        done = cli("solve", *arguments, flag)
        assert done.code == 0
        assert ("is kept, as its schedule is better" in done.err) == (path.read_bytes() == before)
        return path.read_bytes() != before

    cli("solve", "orders.csv", BEST, flag)
    assert not replaces("orders.csv", WORSE)
    assert replaces("orders.csv", WORSE, "--force")
    assert replaces("orders.csv", BEST)
    write("orders.csv", ORDERS.replace("1.5", "7"))
    assert replaces("orders.csv", WORSE)


def test_a_file_saved_during_the_search_stays_and_so_does_the_result(cli):
    done = cli("solve", "orders.csv", "--method=mine.py:intrudes", "--schedule=plan.csv")
    assert "the new schedule is in plan-1.csv" in done.err
    assert (lines_of("plan.csv"), len(rows_of("plan-1.csv"))) == (["saved meanwhile"], 2)


@pytest.mark.parametrize("flag", ["--time-limit=0", "--method=mine.py:garbles", "--method=mine.py:crashes"])
def test_a_better_certificate_is_kept(cli, flag):
    line = ["solve", "ta011", "--schedule=plan.csv", "--certificate=proof"]
    cli(*line)
    before = snapshot()
    done = cli(*line, flag)
    assert done.code == 1 if "crashes" in flag else "proof: is kept, as it proves the bound 1582" in done.err
    assert snapshot() == before


def test_ctrl_c_while_two_certificates_are_compared_loses_neither(cli, monkeypatch):
    def interrupted(instance, path, **limits):
        raise KeyboardInterrupt

    cli("solve", "ta011", "--certificate=proof")
    monkeypatch.setattr("bnb.formats.outputs.check_certificate", interrupted)
    assert cli("solve", "ta001", "--certificate=proof", "--schedule=plan.csv").code == 130
    assert cli("check", "ta001", "plan.csv", "--certificate=proof-1").out.endswith("1278, optimal\n")
    assert bnb.check_certificate(bnb.read("ta011"), "proof") == 1582


def test_the_certificate_of_another_instance_gives_way(cli):
    for name, bound in (("ta011", 1582), ("ta001", 1278)):
        assert "warning" not in cli("solve", name, "--certificate=proof").err
        assert bnb.check_certificate(bnb.read(name), "proof") == bound


@pytest.mark.parametrize("solve", [bnb.solve, experiments.solve])
def test_python_minds_what_a_certificate_replaces(solve):
    shop = bnb.read("ta011")
    with pytest.raises(bnb.InputError, match="is no certificate"):
        solve(shop, certificate="orders.csv")
    solve(shop, certificate="proof")
    with pytest.warns(bnb.InputWarning, match="is kept"):
        solve(shop, certificate="proof", time_limit=0)
    assert (bnb.check_certificate(shop, "proof"), Path("orders.csv").read_text()) == (1582, ORDERS)


def test_devices_pipes_and_redirections_are_written(cli, launch):
    assert cli("solve", "ta001", f"--certificate={os.devnull}").code == 0
    line = ["-m", "experiments", "solve", "orders.csv", BEST, "--schedule=/dev/stdout"]
    assert b"\nlong,0,0,2.5,12.5" in launch(*line, stdout=subprocess.PIPE).communicate()[0]
    with Path("redirected.csv").open("w") as file:
        launch(*line, stdout=file).wait()
    assert cli("check", "orders.csv", "redirected.csv").code == 0


def test_a_result_folder_loses_no_file_of_the_user(cli, write):
    line = f"compare orders.csv {BEST} --out=out"
    cli(*line.split())
    assert_refused(cli, f"{line} --reference=out/runs.csv", "is also an input")
    assert_refused(cli, "convert ta001 --out=out/instances.jsonl", "that bnb wrote")
    for again, moved in ((line, "out/tables/summary-1.tex"), ("report out", "out/tables/summary-2.tex")):
        write("out/tables/summary.tex", "my caption")
        assert f"it is now {moved}" in cli(*again.split()).err
        assert lines_of(moved) == ["my caption"] != lines_of("out/tables/summary.tex")
    assert cli(*line.split(), "--seed=1").err == ""


def test_a_list_of_derived_files_without_hashes_is_understood(cli):
    cli("compare", "orders.csv", BEST, "--out=out")
    manifest = Path("out/.bnb-derived")
    manifest.write_text("".join(f"{line.split()[0]}\n" for line in lines_of(manifest)))
    assert cli("compare", "orders.csv", BEST, "--out=out", "--seed=1").err == ""


def test_verify_keeps_its_input_and_a_script_of_the_user(cli, write):
    instance = json.dumps(bnb.read("orders.csv").to_dict(), indent=1)
    write("bug/counterexample.json", instance)
    write("bug/counterexample.sh", "echo mine")
    line = f"verify {WORSE} --problem=tardiness --expect-optimal --instance=bug/counterexample.json --out=bug"
    assert cli(*line.split()).code == cli(*line.split()).code == 1
    assert Path("bug/counterexample.json").read_text() == instance
    assert (lines_of("bug/counterexample-1.sh"), len(list(Path("bug").iterdir()))) == (["echo mine"], 3)


@pytest.mark.parametrize(
    "line",
    [
        "solve ta001 --checkpoint=ta001 --schedule=ta001.csv",
        "solve ta001 --method=neh --schedule=ta001",
        "solve ta001 --certificate=ta001",
        "solve ta002 --method=neh --schedule=ta002/plan.csv --gantt=ta002/plan.svg",
        "compare ta001 --method=neh --out=ta001",
        "compare ta001-ta002 --method=neh --out=ta001-ta002",
        "run study.toml --out=ta001",
    ],
)
def test_an_output_does_not_hide_a_built_in_name(cli, write, line):
    write("study.toml", 'methods = ["neh"]\ninstances = ["ta001"]')
    Path("ta002").mkdir()
    for _ in range(2):
        done = cli(*line.split())
        assert (done.code, "warning" in done.err) == (0, False)


@pytest.mark.parametrize("path", ["ta001", "ta001/orders.csv"])
def test_the_users_instances_come_before_a_built_in_name(write, path):
    write(path, ORDERS)
    assert bnb.read("ta001").problem == "tardiness"
    write(path, ORDERS.replace("1.5", "x"))
    with pytest.raises(bnb.InputError):
        bnb.read("ta001")


def test_a_run_that_is_unsupported_replaces_no_certificate(cli):
    cli("solve", "ta002", "--certificate=proof")
    before = snapshot()
    done = cli("solve", "ta001", "--certificate=proof", "--memory-limit=100")
    assert "proof was not written" in done.err
    assert snapshot() == before


def test_a_certificate_that_takes_long_to_check_is_kept(cli, monkeypatch):
    def slow(instance, path, time_limit, progress):
        assert (time_limit < float("inf"), progress) == (True, False)
        raise TimeoutError

    cli("solve", "ta011", "--certificate=proof")
    monkeypatch.setattr("bnb.formats.outputs.check_certificate", slow)
    assert "is in proof-1" in cli("solve", "ta011", "--certificate=proof", "--time-limit=0").err
    assert bnb.check_certificate(bnb.read("ta011"), "proof") == 1582


def test_the_certificate_of_a_users_function_replaces_no_other_file():
    with pytest.raises(bnb.InputError, match="is no certificate"):
        experiments.solve(bnb.read("ta001"), "mine.py:garbles", certificate="orders.csv")
    assert Path("orders.csv").read_text() == ORDERS


@pytest.mark.parametrize("path", ["ta01/shop.instance", "ta01/week/orders.csv"])
def test_a_folder_of_other_files_is_not_taken_for_a_built_in_name(write, path):
    write(path, ORDERS)
    with pytest.raises(bnb.InputError, match="holds no instance files"):
        bnb.read("ta01")


def test_outputs_may_lie_in_the_folder_that_is_solved(cli):
    Path("data").mkdir()
    cli("convert", "ta001", "--out=data/shop.json")
    for _ in range(2):
        done = cli("solve", "data", "--schedule=data/plan.csv", "--certificate=data/proof")
        assert (done.code, done.err.count("warning")) == (0, 0)
