"""A problem that is defined here and nowhere else goes through all that isn't a solver."""

import json
from dataclasses import dataclass
from typing import Any

import pytest

import bnb
import experiments
from bnb.problem import PROBLEMS, Column, Instance
from bnb.problem.decimals import exact
from tests.support import rows_of


@dataclass(frozen=True)
class Delivery(Instance):
    """One machine, after which each job travels for a while. Minimise the last arrival."""

    problem = "delivery"
    objective_name = "last arrival"
    columns = (Column("processing"), Column("travel"))
    total = max

    processing: Any
    travel: Any

    def job_cost(self, job, end):
        return end + exact(self.travel[job])

    @classmethod
    def tiny(cls, random, draw):
        jobs = range(random.randint(1, 5))
        return cls([draw() for _ in jobs], [draw() for _ in jobs])


def jackson(instance):
    """Longest travel first is optimal."""
    order = sorted(range(instance.num_jobs), key=lambda job: -instance.travel[job])
    return claimed_optimal(instance, order)


def as_listed(instance):
    return claimed_optimal(instance, range(instance.num_jobs))


def claimed_optimal(instance, order):
    result = bnb.from_order(instance, order)
    result.status = "optimal"
    return result


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(PROBLEMS, Delivery.problem, Delivery)


@pytest.fixture
def source(write):
    return write("vans.json", '{"problem": "delivery", "processing": [3, 2, 4], "travel": [1, 8.5, 5]}')


def test_it_is_read_enumerated_and_checked(source):
    instance = bnb.read(source)
    assert instance == Delivery([3, 2, 4], [1, 8.5, 5])
    result = experiments.solve(instance, "enumeration")
    assert (result.status, result.objective) == ("optimal", 11)
    assert bnb.check(instance, result.schedule) == bnb.solve(instance).objective == 11
    with pytest.raises(bnb.ScheduleError, match="overlap"):
        bnb.check(instance, [(0, 0, 0, 0, 3), (1, 0, 0, 2, 4), (2, 0, 0, 4, 8)])
    with pytest.raises(bnb.InputError, match="travel: expected 2 values"):
        Delivery([1, 2], [3])


def test_the_commands_name_its_objective(cli, source):
    solved = cli("solve", source, "--method", "enumeration", "--schedule", "s.csv", "--gantt", "g.svg")
    assert "optimal, last arrival 11" in solved.out
    assert cli("check", source, "s.csv").out == "valid: last arrival 11\n"


def test_it_is_compared_and_reported(cli, source, tmp_path):
    methods = ["enumeration", f"{__name__}:jackson", f"{__name__}:as_listed"]
    assert cli("compare", source, *(f"--method={each}" for each in methods), "--out", "out").code == 1
    (tmp_path / "out/report.html").unlink()
    assert cli("report", "out").code == 1
    verdicts = [row["verdict"] for row in rows_of(tmp_path / "out/runs.csv")]
    assert verdicts == ["confirmed", "confirmed", "conflict"]
    assert "delivery" in (tmp_path / "out/report.html").read_text()


def test_it_is_verified_and_a_failure_is_shrunk(cli):
    verify = ["verify", "--problem", "delivery", "--cases", 30, "--method"]
    assert "no failure in 30 cases" in cli(*verify, f"{__name__}:jackson").out
    failed = cli(*verify, f"{__name__}:as_listed")
    assert "false optimum" in failed.out
    smallest = json.loads(failed.out.partition("\n")[2])
    assert (smallest["processing"], smallest["travel"]) == ([1, 0], [0, 1])
