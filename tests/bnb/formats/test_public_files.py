import csv

import pytest

import bnb
from bnb import formats
from bnb.problem import built_in
from tests.support import benchmark

pytestmark = pytest.mark.filterwarnings("ignore::bnb.formats.Note")


def test_every_file_has_its_published_problem_and_size():
    table = benchmark("instances/optima.csv")
    rows = list(csv.DictReader(table.read_text().splitlines()))
    for row in rows:
        instance = bnb.read(table.parent / row["file"])
        size = (instance.problem, str(instance.num_jobs), str(instance.num_machines))
        assert size == (row["problem"], row["jobs"], row["machines"])
        assert built_in(row["name"]) in (None, instance)
    assert [each.name for each in formats.read_reference(table)] == [row["name"] for row in rows]


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("flow_shop_job_major_ta001", ["ta001"]),
        ("flow_shop_no_header_ta001", ["ta001"]),
        ("flow_shop_unlabelled_header_ta001", ["ta001"]),
        ("job_shop_two_matrices_ta01", ["ta01"]),
        ("taillard_flow_shop_tai20_5", [f"ta{k:03}" for k in range(1, 11)]),
        ("taillard_job_shop_tai15_15", [f"ta{k:02}" for k in range(1, 11)]),
    ],
)
def test_layouts_agree_with_the_generator(file, names):
    found = bnb.read_all(benchmark(f"instances/formats/{file}.txt"))
    assert sorted(each.fingerprint for each in found) == sorted(bnb.read(name).fingerprint for name in names)


@pytest.mark.parametrize(
    ("file", "folder", "count"), [("jobshop1", "job_shop", 82), ("flowshop1", "flow_shop", 31)]
)
def test_collections_agree_with_the_single_files(file, folder, count):
    found = bnb.read_all(benchmark(f"instances/formats/orlib_{file}.txt"))
    assert len(found) == count
    for instance in found:
        assert instance == bnb.read(benchmark(f"instances/{folder}/{instance.name}.txt"))


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("orlib_wt40.txt", "weighted tardiness"),
        ("weighted_tardiness_rows_wt040_001.dat", "weighted tardiness"),
        ("orlib_wtopt40.txt", "not an instance"),
    ],
)
def test_other_problems_are_refused(refusal, file, cause):
    assert cause in refusal(benchmark(f"instances/formats/{file}"))
