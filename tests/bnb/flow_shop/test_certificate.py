"""True certificates pass, and nothing that passes proves more than the optimum."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from random import Random

import numpy as np
import pytest

from bnb import FlowShop, generate, read
from bnb.certificate import check_certificate
from bnb.certificate.stream import reading
from bnb.errors import CertificateError
from bnb.flow_shop import certificate_checker, solver
from bnb.search import Limits, Search, running
from experiments.verification.tiny import tiny_instance
from tests.bnb.flow_shop.shops import alike
from tests.support import any_memory_limit, optimum, run

pytestmark = pytest.mark.kernels

ROOT = Path(__file__).parents[3]
TINY = [*(tiny_instance("flow-shop", case, seed=9) for case in range(105)), *map(alike, range(30))]


@pytest.fixture
def certify(tmp_path):
    """Solve, see that the certificate proves the bound, and return the result and the blocks."""

    def solve(instance, limits=None, start=None, **options):
        path = tmp_path / "proof"
        result = running.run(
            solver.solve, instance, limits or Limits(), options, start=start, certificate=path
        )
        assert check_certificate(instance, path) == result.bound, instance
        with reading(path) as certificate:
            return result, list(certificate.blocks())

    return solve


def check(instance, *blocks):
    return certificate_checker.check(instance, (np.array(block, dtype=np.int64) for block in blocks))


def proven(instance, *blocks):
    with suppress(CertificateError):
        return check(instance, *blocks)
    return 0


def steps_of(blocks):
    return [step for block in blocks[1:] for step in block.reshape(-1, 2).tolist()]


def all_pairs(instance):
    return [machine for pair in combinations(range(min(instance.num_machines, 8)), 2) for machine in pair]


def naming_steps(instance):
    """Those that switch rule 5 on, for all pairs."""
    return [~machine if at % 2 == 0 else machine for at, machine in enumerate(all_pairs(instance))]


def full_tree(unplaced, random, depth=1):
    """Every child at a random side of every node."""
    back = random.random() < 0.5
    for job in unplaced if len(unplaced) > 1 else ():
        yield depth, ~job if back else job
        yield from full_tree([other for other in unplaced if other != job], random, depth + 1)


@pytest.mark.parametrize(("threads", "heuristic"), [(1, True), (1, False), (3, False)])
def test_tiny_shops_are_certified(certify, threads, heuristic, hurried):
    for instance in TINY:
        result, _ = certify(instance, Limits(threads=threads), heuristic=heuristic, parameters=hurried)
        assert result.bound == optimum(instance)


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("kind", [generate.flow_shop, generate.correlated_flow_shop])
def test_thefts_and_portfolios_are_certified(certify, kind, threads, hurried, tune):
    tune(SHORTEST_SLICE=3000, LONGEST_SLICE=3000, BLOCK_STEPS=7)
    for seed in range(8):
        instance = kind(jobs=10, machines=4 + seed, seed=seed)
        result, _ = certify(instance, Limits(threads=threads), heuristic=seed % 2 == 0, parameters=hurried)
        assert result.bound == run(instance).objective


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("name", "best"), [("ta005", 1235), ("ta011", 1582), ("ta044", 3063), ("ta074", 5781)]
)
def test_taillards_optima_are_certified(certify, name, best, threads):
    assert certify(read(name), Limits(threads=threads))[0].bound == best


@pytest.mark.parametrize(
    "instance",
    [
        FlowShop([[0, 0], [0, 0]]),
        FlowShop([[3, 4, 5]]),
        FlowShop([[3], [4]]),
        FlowShop([[1, 1, 1], [90, 90, 90], [1, 2, 1]]),
        FlowShop([[0.5, 1.25, 2], [1, 0.75, 0.5], [2, 2, 0.25]]),
        FlowShop(np.array(read("ta014").processing) * 10**9),
        FlowShop(list(generate.flow_shop(jobs=6, machines=10).processing) * 3),
        generate.flow_shop(jobs=500, machines=2),
    ],
)
def test_awkward_shops_are_certified(certify, instance):
    assert certify(instance)[0].status == "optimal"


def test_a_stopped_search_certifies_its_bound(certify, monkeypatch):
    instance = read("ta021")
    at_once, blocks = certify(instance, Limits(time_limit=0), start=run(instance, "neh").schedule)
    assert len(blocks) == 1
    monkeypatch.setattr(Search, "stopped", lambda search: search.nodes > 100_000)
    for threads in (1, 2):
        later, _ = certify(instance, Limits(threads=threads))
        assert at_once.bound < later.bound < later.objective


def test_a_shop_too_large_for_a_tree_certifies_the_root(certify):
    with any_memory_limit():
        result, blocks = certify(
            generate.flow_shop(jobs=300, machines=20), Limits(memory_limit=1), heuristic=False
        )
    assert (result.status, len(blocks)) == ("feasible", 1)


def test_a_full_tree_proves_the_optimum_and_no_more():
    random = Random(0)
    for instance in TINY:
        steps, best = np.ravel(list(full_tree(range(instance.num_jobs), random))), optimum(instance)
        for pairs in ([], all_pairs(instance)):
            for named in ([], naming_steps(instance)):
                assert check(instance, [best, *pairs], named, steps) == best
                assert proven(instance, [best + 1, *pairs], named, steps) == 0


def test_a_dropped_step_is_missed(certify):
    """But for a few that the checker can do without, since it strikes until nothing changes."""
    instance = generate.flow_shop(jobs=9, machines=15, seed=1)
    result, blocks = certify(instance, start=run(instance).schedule)
    steps = steps_of(blocks)
    assert len(steps) > 50
    shortened = (np.ravel(steps[:gone] + steps[gone + 1 :]) for gone in range(len(steps)))
    assert sum(proven(instance, [result.bound], rest) > 0 for rest in shortened) < 0.05 * len(steps)


def test_a_certificate_fails_on_a_neighbour_with_a_lower_optimum(certify):
    random, lower = Random(1), 0
    for instance in TINY:
        result, blocks = certify(instance, heuristic=False)
        for _ in range(4):
            times = np.array(instance.processing)
            cell = random.randrange(instance.num_jobs), random.randrange(instance.num_machines)
            times[cell] = max(0, times[cell] - random.randint(1, 2))
            if optimum(FlowShop(times)) < result.bound:
                lower += 1
                assert proven(FlowShop(times), *blocks) == 0
    assert lower > 100


def damaged(numbers, random):
    numbers = list(numbers)
    for _ in range(random.randint(0, 3)):
        at, length = random.randint(0, len(numbers)), random.choice([1, 2, 2, 4])
        wild = random.choice([2**63 - 1, -(2**63), 2**32, *range(-9, 10)])
        numbers[at : at + length] = random.choice(
            [[], numbers[at : at + length] * 2, [wild, *numbers[at + 1 : at + length]]]
        )
    return numbers


def test_no_damage_proves_a_false_bound():
    random, passed = Random(2), 0
    for instance in TINY:
        best = optimum(instance)
        steps = naming_steps(instance) + np.ravel(list(full_tree(range(instance.num_jobs), random))).tolist()
        for attempt in range(30):
            head = [best + attempt % 2, *all_pairs(instance)]
            head, body = damaged(head, random) if attempt % 5 == 0 else head, damaged(steps, random)
            cut = 2 * random.randint(0, len(body) // 2)
            bound = proven(instance, head, body[:cut], body[cut:])
            assert bound <= best, instance
            passed += bound == best
    assert passed > 500


EXAMPLE = FlowShop([[4, 4, 3], [3, 1, 4], [1, 6, 4], [4, 1, 3]])


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([[20, 0]], "step 0: expected a target"),
        ([[20, 1, 1]], r"step 0: \(1, 1\) is no pair"),
        ([[20, 0, 3]], r"step 0: \(0, 3\) is no pair"),
        ([[20, -1, 2]], r"step 0: \(-1, 2\) is no pair"),
        ([[99], [1, 0], [2, 1, 3]], "step 3: its block ends in the middle"),
        ([[99], [2, 0]], r"step 1 \(2, 0\): the depth must be from 1 to 1"),
        ([[99], [0, 1]], r"step 1 \(0, 1\): expected 0 0, or one of up to 64 pairs"),
        ([[99], [-2, 1]], r"step 1 \(-2, 1\): expected 0 0"),
        ([[99], [-1, 3]], r"step 1 \(-1, 3\): expected 0 0"),
        ([[99], [-1, 2, 0, 0], [-1, 2] * 65], r"step 67 \(-1, 2\): expected 0 0"),
        ([[99], [1, 0, 2, 1, 3, 2, 4, 3]], r"step 4 \(4, 3\): the depth must be from 1 to 3"),
        ([[99], [1, -5]], r"step 1 \(1, -5\): the shop has 4 jobs"),
        ([[99], [1, 0, 2, -1]], r"step 2 \(2, -1\): that job is placed already"),
        ([[99], [1, 0, 1, 1]], r"step 2 \(1, 1\): the node at depth 1 is left open"),
        ([[20]], "after step 0, the last: the node at depth 0 is left open"),
    ],
)
def test_a_failure_names_the_step_and_the_cause(blocks, message):
    with pytest.raises(CertificateError, match=message):
        check(EXAMPLE, *blocks)


def test_the_checker_runs_as_plain_python(certify, hurried, tmp_path):
    instance = generate.flow_shop(jobs=9, machines=15, seed=1)
    result, blocks = certify(instance, parameters=hurried)
    assert min(steps_of(blocks))[0] < 0 < max(steps_of(blocks))[0]
    program = f"import bnb; print(bnb.check_certificate(bnb.FlowShop({instance.processing}), 'proof'))"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True)
    assert done.stdout.split() == [b"%d" % result.bound], done.stderr


def test_the_checker_imports_no_solver():
    source = Path(certificate_checker.__file__).read_text(encoding="utf-8")
    imported = set(re.findall(r"^\s*(?:from|import) (bnb\S*)", source, re.MULTILINE))
    assert imported == {"bnb.certificate.watch", "bnb.errors", "bnb.flow_shop.problem", "bnb.kernels"}
