"""Small certificates that would take from minutes to days to check: each loop that allows one is stopped."""

import gzip
import signal
import sys
from time import process_time
from types import SimpleNamespace

import numpy as np
import pytest

import bnb
from bnb import FlowShop, InputError, JobShop
from bnb.certificate import load_checker
from bnb.certificate.stream import MAX_BLOCK, reading, writing
from bnb.formats import write as save
from bnb.job_shop.certificate_checker import CLAUSE, FACTS, FIRST_CLAUSE, HORIZON
from bnb.search.answers import default_check_limit
from experiments.planning.study import Group
from experiments.planning.study_file import read_study
from tests.support import lines_of, rows_of

TWO_JOBS = JobShop([[(0, 1), (1, 1)], [(0, 2), (1, 2)]], name="two")
COPYING = """
    import shutil, bnb

    def solve(instance, certificate):
        shutil.copy("proof", certificate)
        return bnb.from_order(instance, [0, 0, 1, 1])
"""


def one_long_clause_cited_often():
    """Its last two literals are open, so each citation reads all of it and adds nothing."""
    literals = [0, 0] * 10**6 + [8, 1, 9, 1]
    clause = [CLAUSE, 2 + len(literals), 0, len(literals) // 2, *literals]
    return TWO_JOBS, [clause, np.r_[FACTS, MAX_BLOCK - 2, np.full(MAX_BLOCK - 2, FIRST_CLAUSE)]]


def many_horizons():
    return JobShop([[(0, 1)] * 50_000]), [np.tile([HORIZON, 1, 50_000], 10**6)]


def one_node_with_many_late_children():
    """The long job must come first, which only the last of 64 pairs of machines shows."""
    short, long = 30_000, 10**6
    shop = FlowShop([[0, 0, 2, 1]] * short + [[0, 0, long, long]])
    return shop, [[2 * long + short + 1, *[0, 1] * 63, 2, 3]]


def a_deep_dive():
    jobs = 30_000
    return FlowShop([[1] * 10] * jobs), [[10**6], np.ravel([(1 + job, job) for job in range(jobs - 1)])]


def certificate_of(case, path):
    shop, blocks = case()
    with writing(path, shop.problem) as writer:
        for block in blocks:
            writer.write(np.array(block))
        writer.end(0)
    return shop


@pytest.mark.parametrize(
    "case", [one_long_clause_cited_often, many_horizons, one_node_with_many_late_children, a_deep_dive]
)
def test_ctrl_c_ends_a_check_and_its_work(case, tmp_path):
    shop, seen = certificate_of(case, tmp_path / "proof"), []

    def press_once_under_way(progress):
        seen.append(progress)
        if process_time() > began + 0.7:
            signal.raise_signal(signal.SIGINT)

    load_checker(shop.problem)
    began = process_time()
    with pytest.raises(KeyboardInterrupt):
        bnb.check_certificate(shop, tmp_path / "proof", progress=press_once_under_way)
    assert process_time() < began + 5, "the checker went on"
    assert 0 <= seen[0].share <= seen[-1].share <= 1


def test_progress_moves_within_one_step(tmp_path):
    shop, shares = certificate_of(one_long_clause_cited_often, tmp_path / "proof"), set()

    def note(progress):
        shares.add(progress.share)
        if len(shares) == 5:
            raise SystemExit

    with pytest.raises(SystemExit):
        bnb.check_certificate(shop, tmp_path / "proof", progress=note, time_limit=600)
    assert max(shares) < 0.9


@pytest.mark.parametrize(
    "filler", [bytes(10**5), gzip.compress(b"\1\1\0\0\0\0" * 10**5)], ids=["padding", "tiny blocks"]
)
def test_the_reading_can_be_ended_too(filler, tmp_path):
    (tmp_path / "proof").write_bytes(gzip.compress(b"bnb-certificate 1 job-shop\n") + filler)
    with pytest.raises(IndexError), reading(tmp_path / "proof", on_read=list(range(100)).pop) as certificate:
        certificate.claim()


def test_the_command_shows_progress_on_a_terminal(cli, monkeypatch):
    save([certificate_of(one_long_clause_cited_often, "proof")], "shop.json")
    cli("solve", "shop.json", "--method=enumeration", "--schedule=s.csv")
    written = []

    def write(text):
        written.append(text)
        if "checking, about" in text:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(sys, "stderr", SimpleNamespace(isatty=lambda: True, write=write, flush=lambda: None))
    done = cli("check", "shop.json", "s.csv", "--certificate=proof")
    assert (done.code, done.out) == (130, "")
    assert "".join(written).endswith("% done\r\x1b[Kinterrupted\n")


def test_a_check_that_runs_out_of_time_shows_nothing(cli, write, no_plots):
    shop = certificate_of(one_long_clause_cited_often, "proof")
    with pytest.raises(TimeoutError, match=r"proof: the check did not end within 0\.1 s"):
        bnb.check_certificate(shop, "proof", time_limit=0.1)

    save([shop], "shop.json")
    write("mine.py", COPYING)
    command = ["compare", "shop.json", "--method=mine.py:solve", "--out=out"]
    assert "give certify too" in cli(*command, "--check-limit=0.1").err
    for limit, runs in ((0.1, 1), (0.1, 1), (0.2, 2)):
        done = cli(*command, "--certify", f"--check-limit={limit}")
        assert (done.code, "1 of the certificates ran out of time" in done.out) == (0, True)
        (row,) = rows_of("out/runs.csv")
        assert (row["objective"], row["verdict"], row["certified"]) == ("5", "consistent", "")
        assert f"not certified: the check was stopped after {limit} s" in row["message"]
        assert len(lines_of("out/runs.jsonl")) == runs, "only a higher limit repeats the run"


def test_a_study_sets_the_limit_or_has_a_default(write):
    study = write("s.toml", 'certify = true\ncheck_limit = inf\ninstances = ["ta001"]')
    assert [group.check_limit for group in read_study(study).groups] == [float("inf")]
    assert [default_check_limit(*run) for run in ((0.01, 1), (60, 1), (60, 4))] == [30, 630, 2430]


@pytest.mark.parametrize("limit", [0, -1, float("nan"), True, "1"])
def test_a_wrong_limit_is_refused(limit):
    with pytest.raises(InputError, match="check_limit must be a number of seconds above 0"):
        Group.under({"check_limit": limit}, [])
