"""The harness catches what is planted in a method."""

from functools import partial
from itertools import count

import pytest

import bnb
import experiments
from tests.support import is_gone, lines_of, rows_of, wait_until

# In the order given it costs 9; with the short job first, 0.
INSTANCE = bnb.Tardiness([10, 1], [0, 1], [20, 2], name="two")


def compare(planted, *names, **settings):
    runs = experiments.compare([INSTANCE], [f"{planted}:{name}" for name in names], **settings)
    return list(runs.itertuples())


def test_two_methods_confirm_each_other(planted):
    runs = compare(planted, "exact", "also_exact", "plain")
    assert [(run.objective, run.verdict) for run in runs] == [
        (0, "confirmed"),
        (0, "confirmed"),
        (9, "consistent"),
    ]


def test_a_method_does_not_confirm_itself(planted):
    assert [run.verdict for run in compare(planted, "exact", "exact,flavour=1")] == ["consistent"] * 2


def test_whoever_made_the_refuted_bound_is_blamed(planted):
    runs = compare(planted, "exact", "false_optimum", "false_bound", "bound_without_schedule")
    assert [run.verdict for run in runs] == ["consistent", "conflict", "conflict", "conflict"]


@pytest.mark.parametrize(
    ("name", "verdict", "message"),
    [
        ("overlapping", "invalid", "job 0 (0 to 10) and job 1 (1 to 2) overlap on machine 0"),
        ("wrong_objective", "invalid", "its objective is 9, not the 10 claimed"),
        ("raises", "", "IndexError: off by one (planted.py, line"),
        ("exits", "", "SystemExit: 3"),
        ("dies", "", "exit code 3"),
        ("segfaults", "", "killed by SIGSEGV"),
        ("returns_nothing", "", "expected a bnb.Result, found None"),
    ],
)
def test_a_fault_is_an_error_with_its_cause(planted, name, verdict, message):
    (run,) = compare(planted, name)
    assert (run.status, run.verdict) == ("error", verdict)
    assert message in run.message


def test_a_hang_is_killed_with_its_children(planted, tmp_path, monkeypatch):
    ticks = count()

    def clock():
        """It runs only while the method hangs."""
        hanging = any(not is_gone(int(line.split()[0])) for line in lines_of(tmp_path / "pids"))
        return next(ticks) if hanging else 0

    monkeypatch.setattr("experiments.execution.process.perf_counter", clock)
    hung, sound = compare(planted, f"hangs,log={tmp_path / 'pids'}", "exact", time_limit=0.2)
    assert (hung.status, sound.status) == ("error", "optimal")
    assert "overran the time limit of 0.2 s" in hung.message
    (pids,) = lines_of(tmp_path / "pids")
    wait_until(lambda: all(is_gone(int(pid)) for pid in pids.split()))


def test_the_memory_limit_holds_however_much_the_caller_uses(planted):
    ballast = bytearray(b"x") * 700_000_000
    (run,) = compare(planted, "greedy_for_memory", memory_limit=300)
    del ballast
    assert run.status == "error"
    assert "memory limit of 300 MB" in run.message


def test_a_method_sees_whole_numbers_its_keywords_and_no_name(planted):
    instance = bnb.Tardiness([0.1, 0.25], [0, 0], [0, 0], name="secret")
    result = experiments.solve(
        instance, f"{planted}:reports,width=7,search=bfs", time_limit=500, threads=2, seed=4
    )
    assert result.message == repr([None, (10, 25), 500, 2, 4, "bfs", 7, "2"])
    assert (result.instance, result.objective, result.schedule[1].end) == ("secret", 0.45, 0.35)


def test_a_function_needs_no_file():
    backwards = [1, 0]
    runs = experiments.compare([INSTANCE], [lambda instance: bnb.from_order(instance, backwards)])
    assert runs.objective.tolist() == [0]


def test_a_conflict_exits_1_and_is_listed(cli, planted, write, no_plots):
    write("two.json", bnb.problem.decimals.to_json(INSTANCE.to_dict()))
    done = cli(
        "compare",
        "two.json",
        "--method=enumeration",
        "--method=planted.py:false_optimum,name=mine",
        "--out=out",
    )
    assert done.code == 1
    assert "conflict: two: mine: claims that nothing is below 9, but enumeration has 0" in done.out
    (conflict,) = rows_of("out/conflicts.csv")
    assert (conflict["blamed"], conflict["bound"], conflict["objective"]) == ("mine", "9", "0")
    assert [row["proven"] for row in rows_of("out/summary.csv")] == ["1", "0"]


@pytest.mark.parametrize(("row", "verdict"), [("0,0", "confirmed"), (",5", "consistent")])
def test_a_reference_confirms_only_with_a_proof(planted, write, row, verdict):
    (run,) = compare(planted, "exact", reference=write("known.csv", f"name,lower,upper\ntwo,{row}\n"))
    assert run.verdict == verdict


def test_a_reference_refutes_a_bound(planted, write):
    (run,) = compare(planted, "false_optimum", reference=write("known.csv", "name,lower,upper\ntwo,,8\n"))
    assert run.verdict == "conflict"


def test_a_schedule_refutes_a_reference(cli, write, no_plots):
    write("two.json", bnb.problem.decimals.to_json(INSTANCE.to_dict()))
    write("known.csv", "name,lower,upper\ntwo,3,3\n")
    assert cli("compare", "two.json", "--method=enumeration", "--reference=known.csv", "--out=out").code == 1
    assert [row["blamed"] for row in rows_of("out/conflicts.csv")] == ["known.csv"]
    assert [row["verdict"] for row in rows_of("out/runs.csv")] == ["consistent"]


def test_published_optima_match_by_content_and_never_by_name(planted):
    real = bnb.read("ta001")
    renamed = bnb.FlowShop(real.processing, name="mine")
    impostor = bnb.FlowShop([[2000]], name="ta001")
    runs = experiments.compare([renamed, impostor], [f"{planted}:false_optimum"])
    assert runs.verdict.tolist() == ["conflict", "consistent"]


def test_a_late_proof_is_not_counted(cli, planted, write, no_plots, monkeypatch):
    monkeypatch.setattr("experiments.execution.runner.GRACE_SECONDS", 600)  # a slow machine must not kill it
    write("two.json", bnb.problem.decimals.to_json(INSTANCE.to_dict()))
    cli("compare", "two.json", "--method=planted.py:late", "--time-limit=0.1", "--out=out")
    assert rows_of("out/summary.csv")[0]["proven"] == "0"
    assert "past the time limit" in rows_of("out/runs.csv")[0]["message"]


def test_odd_bounds(planted):
    runs = compare(planted, "above_itself", "no_bound")
    assert [(run.status, run.verdict) for run in runs] == [
        ("feasible", "conflict"),
        ("feasible", "consistent"),
    ]


def test_the_orphans_of_a_crash_are_killed(planted, tmp_path):
    compare(planted, f"orphans,log={tmp_path / 'pid'}")
    wait_until(lambda: is_gone(int(lines_of(tmp_path / "pid")[0])))


def test_a_decorated_method_is_warmed_up(planted):
    assert compare(planted, "warmed")[0].message == "warm"


def test_a_partial_application_is_the_same_method():
    def claim(instance, flavour=0):
        return bnb.Result("optimal", schedule=bnb.from_order(instance, [0, 1]).schedule)

    runs = experiments.compare([INSTANCE], [claim, partial(claim, flavour=1)])
    assert runs.verdict.tolist() == ["consistent"] * 2
