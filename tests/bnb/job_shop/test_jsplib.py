from pathlib import Path

import pytest

import bnb
from experiments.planning import known_bounds
from experiments.planning.known_bounds import published
from tests.support import benchmark, rows_of


def test_the_bounds_of_all_376_shops_are_built_in():
    rows = [
        row
        for row in rows_of(Path(known_bounds.__file__).with_name("published.csv"))
        if row["problem"] == "job-shop"
    ]
    assert len({row["fingerprint"] for row in rows}) == len(rows) == 376
    assert all(int(row["lower"]) <= int(row["upper"]) for row in rows)


@pytest.mark.parametrize(
    ("path", "upper"),
    [
        ("job_shop/dmu61.txt", 5166),
        ("job_shop_large/tai_100_100_1.zip", 76926),
        ("job_shop_large/dct-long-100-10000-1.zip", 600000),
    ],
)
def test_a_public_file_finds_its_bounds(path, upper):
    assert [known.upper for known in published(bnb.read(benchmark(f"instances/{path}")))] == [upper]
