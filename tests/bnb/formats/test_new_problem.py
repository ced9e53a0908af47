"""A problem that declares its columns, and nothing about files, is read and written."""

from dataclasses import dataclass
from typing import Any

import pytest

import bnb
from bnb import formats
from bnb.problem import PROBLEMS, Column


@dataclass(frozen=True)
class Penalties(bnb.Instance):
    problem = "penalties"
    objective_name = "total penalty"
    columns = (Column("processing"), Column("penalty", is_weight=True))

    processing: Any
    penalty: Any

    def job_cost(self, job, end):
        return self.penalty[job] * end

    @classmethod
    def tiny(cls, random, draw):
        return cls([draw()], [draw()])


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(PROBLEMS, Penalties.problem, Penalties)


def test_its_columns_choose_it(saved, refusal):
    assert bnb.read(saved("job,duration,Penalty\nA,2,3\nB,4,5")) == Penalties([2, 4], [3, 5])
    assert bnb.read(saved("job,duration,weight\nA,2,3"), machines=2) == bnb.Parallel(2, [2], [3])
    assert "would change the problem" in refusal(saved("p,penalty,release\n2,3,4"))


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.txt"])
def test_it_reads_back(tmp_path, name):
    formats.write(Penalties([2, 4.5], [3, 5], job_names=["A", "B"]), tmp_path / name)
    back = bnb.read(tmp_path / name)
    assert (back, back.job_names) == (Penalties([2, 4.5], [3, 5]), ("A", "B"))
