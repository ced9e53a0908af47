"""The built-in table."""

from pathlib import Path

import pytest

import bnb
from bnb import benchmarks
from experiments.planning import known_bounds
from experiments.planning.known_bounds import published
from tests.support import benchmark, rows_of, run

ROWS = {row["name"]: row for row in rows_of(Path(known_bounds.__file__).with_name("published.csv"))}
TAILLARD = [f"ta{number:03}" for number in range(1, 121)]


def test_every_benchmark_has_a_best_known_value_and_content_of_its_own():
    assert {each.name for each in benchmarks.ALL} | set(TAILLARD) <= ROWS.keys()
    assert len({row["fingerprint"] for row in ROWS.values()}) == len(ROWS)
    assert all(int(row["lower"] or 0) <= int(row["upper"]) for row in ROWS.values())


def test_twelve_of_taillards_flow_shops_are_open():
    unproven = [int(name[2:]) for name in TAILLARD if ROWS[name]["lower"] != ROWS[name]["upper"]]
    assert unproven == [51, 54, 55, 59, 60, 81, 85, 86, 87, 88, 89, 102]


def test_the_optima_that_are_flagged_wrongly_are_not_taken_over():
    assert ROWS["VFR60_15_9"]["lower"] == ROWS["VFR60_15_10"]["lower"] == ""


@pytest.mark.filterwarnings("ignore::bnb.InputWarning")
@pytest.mark.parametrize(
    ("file", "optimum"),
    [("flow_shop/reC19.txt", 2093), ("flow_shop/hel1.txt", 513), ("vrf/VFR20_5_7_Gap.txt", 1154)],
)
def test_a_flow_shop_finds_its_optimum(file, optimum):
    shop = bnb.read(benchmark(f"instances/{file}"))
    (known,) = published(shop)
    assert known.lower == known.upper == run(shop).objective == optimum
    assert known.source.startswith("published") == file.startswith("vrf")
