"""What the tests share."""

import csv
import json
import pkgutil
import time
from contextlib import nullcontext
from functools import cache
from math import inf
from pathlib import Path
from unittest import mock

import psutil
import pytest

import bnb
from bnb.search import LEAST_MEMORY_MB, Limits, running
from experiments.methods.registry import METHODS

# Public benchmark files and their optima, which the project doesn't ship.
BENCHMARKS = Path(__file__).parents[2] / "shared"


def benchmark(path):
    """A public file; the test is skipped where it is absent."""
    if not (BENCHMARKS / path).exists():
        pytest.skip(f"needs the benchmark file {path}")
    return BENCHMARKS / path


def reference(name):
    """The (instance, optimum) pairs of a reference file."""
    rows = map(json.loads, benchmark(f"reference/{name}.jsonl").read_text().splitlines())
    return [(bnb.Instance.from_dict(row["instance"]), row["optimum"]) for row in rows]


def run(
    instance,
    method="bnb",
    *,
    time_limit=600,
    threads=1,
    seed=0,
    memory_limit=None,
    node_limit=None,
    start=None,
    **options,
):
    """The checked result of a built-in method. Unlike in the harness, an exception passes through.

    The default limit only ends a search that hangs: no proof should miss it on a slow machine.
    """
    (target,) = (
        entry.target for entry in METHODS if (entry.name, entry.problem) == (method, instance.problem)
    )
    function = pkgutil.resolve_name(target)
    running.warm_up(function, instance)
    limits = Limits(time_limit, threads, seed, memory_limit, node_limit)
    with any_memory_limit() if memory_limit and memory_limit < LEAST_MEMORY_MB else nullcontext():
        return running.run(function, instance, limits, options, start=start)


def any_memory_limit():
    """Lets a test starve a solver with a limit that no process could keep."""
    return mock.patch("bnb.search.LEAST_MEMORY_MB", -inf)


@cache
def optimum(instance):
    result = run(instance, "enumeration")
    assert result.status == "optimal"
    return result.objective


def wait_until(condition, seconds=600):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def lines_of(path):
    return Path(path).read_text(encoding="utf-8").splitlines() if Path(path).exists() else []


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
