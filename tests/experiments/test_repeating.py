"""A result folder repeats its study elsewhere, and shares of a study join."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import bnb
import experiments
from bnb.search.answers import CHECK_STOPPED
from experiments.harness.folder import Folder
from experiments.harness.merging import joined_records
from experiments.methods.loading import Identity
from experiments.planning.study import Shard
from experiments.planning.study_file import read_study
from tests.support import lines_of, rows_of

pytestmark = pytest.mark.usefixtures("no_plots")

MINE = """
    import os

    import bnb
    import tabulate

    open(os.environ["TRACES"], "a").write("imported\\n")

    def solve(instance, *, seed, turn: int = 0, label="", table=None):
        from helper import turned
        return bnb.Result(**vars(turned(instance, turn + seed)) | {"message": repr(label)})
"""
HELPER = """
    import bnb

    def turned(instance, turn):
        return bnb.from_order(instance, [(job + turn) % 4 for job in range(4)])
"""
PROGRAM = """
    import json, sys
    options = json.load(sys.stdin)["options"]
    print(json.dumps({"order": json.load(open(options["config"]))[:: options["step"]]}))
"""
INSTANCES = '[[instances]]\ngenerate = "flow-shop"\njobs = 4\nmachines = 3\ncount = 2\n'


@pytest.fixture(autouse=True)
def traces(tmp_path, monkeypatch):
    """A line for each time that the user's code was loaded."""
    monkeypatch.setenv("TRACES", str(tmp_path / "traces"))
    return lambda: len(lines_of(tmp_path / "traces"))


@pytest.fixture
def own(write):
    write("lab/mine.py", MINE)
    write("lab/helper.py", HELPER)
    return ["--method=lab/mine.py:solve,name=mine", "--time-limit=7"]


def results(folder):
    columns = ("instance", "method", "seed", "time_limit", "status", "objective", "message")
    return [[row[key] for key in columns] for row in rows_of(f"{folder}/runs.csv")]


def test_a_folder_repeats_without_the_files_that_made_it(cli, write, own, tmp_path, traces):
    program, config = write("tools/program.py", PROGRAM), write("lab/order.json", "[2, 0, 3, 1]")
    write("lab/private.txt", "not for sharing")
    (tmp_path / "python3").symlink_to(sys.executable)
    write(
        "lab/study.toml",
        f"""
        time_per_operation = 5000
        seeds = [0, 3]
        check_limit = inf
        methods = [
            {{ method = "mine.py:solve", turn = [1, 2], label = [[0.5, "x"]], table = "private.txt" }},
            {{ method = "command", run = "{tmp_path}/python3 {program}", config = "{config}", step = -1 }},
        ]
        """
        + INSTANCES,
    )
    done = cli("run", "lab/study.toml", "--out=out")
    assert done.code == 0, done.out + done.err
    for text in (done.out, Path("out/report.html").read_text()):
        for lack in ("the package tabulate", "the file private.txt", f"the program {tmp_path}/python3"):
            assert lack in text
    assert sorted(path.name for path in Path("out/code").rglob("*.*")) == [
        *("helper.py", "mine.py", "order.json", "program.py")
    ]

    shutil.rmtree("lab"), shutil.rmtree("tools"), Path("python3").unlink()
    Path("out").rename("sent")
    loaded = traces()
    assert cli("report", "sent").code == cli("merge", "sent", "--out=merged").code == 0
    assert cli("run", "merged", "--dry-run").out.startswith(
        "12 runs. Their time limits add up to 720 s (0:12:00)."
    )
    assert traces() == loaded

    done = cli("run", "merged", "--out=again")
    assert (done.code, "warning" in done.err) == (0, False), done.out + done.err
    assert "doesn't hold the package tabulate" in done.err
    assert results("again") == results("sent")
    assert len({tuple(row[:3]) for row in results("again")}) == 12
    assert Folder(Path("again")).study().groups[0].check_limit == float("inf")


def test_a_function_that_was_passed_as_such_repeats(cli, write, tmp_path, monkeypatch):
    write("elsewhere/turning.py", HELPER)
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path / "elsewhere")
        namespace = {"__name__": "notebook"}
        exec(
            "from turning import turned\ndef solve(instance, turn): return turned(instance, turn)", namespace
        )
        shop = bnb.generate.flow_shop(jobs=4, machines=3)
        experiments.compare(shop, {"method": namespace["solve"], "turn": [1, 2]}, out="out")
    del sys.modules["turning"]
    shutil.rmtree("elsewhere")
    assert cli("run", "out", "--out=again").code == 0
    assert results("again") == results("out")
    assert [row[1] for row in results("again")] == ["solve,turn=1", "solve,turn=2"]


def test_a_folder_goes_on_in_place_and_tells_of_changes(cli, write, own):
    write("s.toml", f'methods = ["enumeration"]\n{INSTANCES}')
    assert cli("run", "s.toml", *own, "--out=out").code == 0
    done = cli("run", "out", "--out=out")
    assert (done.code, "warning" in done.err, len(lines_of("out/runs.jsonl"))) == (0, False, 4), done.err

    (helper,) = Path("out/code").rglob("helper.py")
    helper.write_text(helper.read_text() + "# edited")
    description = json.loads(Path("out/study.json").read_text())
    description["versions"]["numpy"] = "1.0"
    Path("out/study.json").write_text(json.dumps(description))
    done = cli("run", "out", "--dry-run", "--seeds=3", "--time-limit=20", "--workers=2")
    assert "is not the code that ran as mine" in done.err
    assert "ran with numpy 1.0 (here: " in done.err
    assert done.out.startswith(
        "12 runs. Their time limits add up to 240 s (0:04:00).\nOn 2 workers: at most 130 s"
    )


def test_a_folder_of_version_1_repeats(cli):
    done = cli("run", Path(__file__).parents[1] / "version_1/folder", "--dry-run")
    assert (done.code, done.out.split(".")[0]) == (0, "10 runs")


def test_a_built_in_study_is_not_taken_for_a_folder_of_its_name(cli):
    Path("park").mkdir()
    assert cli("run", "park", "--dry-run", "--group=none").err.startswith("error: park: unknown group")


def test_shares_are_even_and_cover_every_run_once(write):
    study = read_study(write("s.toml", f"seeds = [0, 1]\n{INSTANCES}{INSTANCES}seed = 1\ntime_limit = 1\n"))
    study.identities = {(each.label, "flow-shop"): Identity("", "") for each in study.methods}
    shares = []
    for number in range(3):
        study.shard = Shard(number, 3)
        shares.append(study.share())
    assert sorted(run.key for share in shares for run in share) == sorted({run.key for run in study.runs()})
    assert [sum(run.limits.time_limit for run in share) for share in shares] == [244] * 3
    assert all(len({run.method.label for run in share}) > 1 for share in shares)


def test_shares_join_and_what_is_missing_is_named(cli, write, own):
    write("s.toml", f"methods = []\nseeds = [0, 1, 2]\n{INSTANCES}")
    for number in (0, 2):
        done = cli("run", "s.toml", *own, f"--shard={number}/3", f"--out=share{number}")
        assert (done.code, len(results(f"share{number}"))) == (0, 2)
        assert f"Share {number}/3 has finished 2 of its 2 runs; bnb merge joins" in done.out
        assert "not finished" not in done.out
    done = cli("merge", "share0", "share2", "--out=all")
    assert (done.code, done.err.count("missing: flow_n4_m3_s")) == (1, 2)
    assert "missing: runs of the shares 1/3\n" in done.err

    assert cli("run", "share0", "--shard=1/3", "--out=share1").code == 0
    done = cli("merge", "share0", "share1", "share2", "--out=all")
    assert (done.code, done.err, len(lines_of("all/runs.jsonl"))) == (0, "", 6)
    assert len({tuple(row[:3]) for row in results("all")}) == 6
    assert cli("run", "s.toml", *own, "--dry-run", "--out=all").out.startswith("6 runs, of which 0 are still")

    journal = Path("share2/runs.jsonl")
    journal.write_text(journal.read_text().splitlines(keepends=True)[0])
    assert "Share 2/3 has finished 1 of its 2 runs" in cli("report", "share2").out


def saved(name, text=INSTANCES, source="same"):
    """A folder without runs."""
    Path("s.toml").write_text(text)
    study = read_study("s.toml")
    study.identities = {(each.label, "flow-shop"): Identity(source, "") for each in study.methods}
    with Folder(Path(name)).claimed():
        Folder(Path(name)).save(study, "")


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        ({"text": INSTANCES + "seed = 5"}, "their instances"),
        ({"text": INSTANCES + 'methods = ["bnb"]'}, "their methods"),
        ({"text": INSTANCES + "time_limit = 5"}, "their limits, seeds or groups"),
        ({"source": "edited"}, "the source, engine or options of bnb"),
    ],
)
def test_folders_of_different_studies_are_not_joined(cli, other, difference):
    saved("a"), saved("b", **other)
    before = Path("b/study.json").read_text()
    for arguments in (["a", "b", "--out=all"], ["a", "--out=b"]):
        done = cli("merge", *arguments)
        assert (done.code, done.err.endswith(f"they differ in {difference}\n")) == (2, True), done.err
    assert (Path("all").exists(), Path("b/study.json").read_text()) == (False, before)


def test_a_repeat_tells_that_a_built_in_method_has_changed(cli):
    saved("a", f'methods = ["enumeration"]\n{INSTANCES}', source="of an earlier release")
    done = cli("run", "a", "--out=again")
    assert (done.code, "another source or engine of enumeration" in done.err) == (0, True), done.err


@pytest.mark.parametrize("command", ["run a --dry-run", "report a", "merge a --out=all"])
def test_a_folder_without_a_method_s_fingerprint_is_refused_and_not_run(cli, own, command):
    saved("a", f'methods = ["lab/mine.py:solve"]\n{INSTANCES}')
    description = json.loads(Path("a/study.json").read_text())
    description["methods"][0] |= {"problems": {}, "repeat": None}
    Path("a/study.json").write_text(json.dumps(description))
    done = cli(*command.split())
    assert (done.code, "don't fit together" in done.err, Path("traces").exists()) == (2, True, False)


def test_merging_copies_nothing_from_outside_a_folder(cli, write):
    saved("a"), write("secret.txt", "secret")
    description = json.loads(Path("a/study.json").read_text())
    description["methods"][0]["repeat"] |= {"root": "code/x", "files": ["../../../secret.txt"]}
    Path("a/study.json").write_text(json.dumps(description))
    done = cli("merge", "a", "--out=all")
    assert (done.code, "outside its code" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("link", "target"),
    [
        (".bnb-derived", "home/summary.csv"),
        ("summary.csv", "home/summary.csv"),
        ("report.html", "home/new.html"),
        ("tables", "home"),
        ("other", "home"),
    ],
)
def test_a_report_changes_nothing_outside_its_folder(cli, write, tmp_path, link, target):
    saved("a"), write("home/summary.csv", "mine")
    write("a/.bnb-derived", "summary.csv\ntables/summary.csv\nother/summary.csv\n")
    Path("a", link).unlink(missing_ok=True)
    Path("a", link).symlink_to(tmp_path / target)
    assert cli("report", "a").code == 0
    assert {path.name: path.read_text() for path in Path("home").iterdir()} == {"summary.csv": "mine"}
    assert Path("a/tables/summary.csv").is_file()


def test_a_check_that_got_more_time_replaces_the_one_that_ran_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved("all"), saved("share", f"check_limit = 100\n{INSTANCES}")
    merged, share = Folder(Path("all")), Folder(Path("share"))
    run = {"key": next(share.study().runs()).key, "status": "optimal", "seconds": 1}
    merged.append(run | {"details": {CHECK_STOPPED: 40}})
    share.append(run | {"certified": 7})
    assert joined_records([merged, share], share.study())[run["key"]]["certified"] == 7


@pytest.mark.parametrize("shard", ["3/3", "1", "-1/2", "0/0", "a/b"])
def test_a_wrong_share_is_refused(cli, shard):
    done = cli("compare", "ta001", f"--shard={shard}", "--out=out")
    assert (done.code, "I from 0 to N - 1" in done.err, Path("out").exists()) == (2, True, False)
