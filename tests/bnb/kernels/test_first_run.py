"""A first run compiles only what it needs, off the clock, and once among processes."""

import os
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path

import pytest

from bnb import FlowShop, JobShop, Parallel, Tardiness, solve
from bnb.kernels import cache, kernel, loading
from bnb.kernels.cache import claimed
from bnb.kernels.first_run import compile_all, compiling_on_demand
from bnb.search import Search, off_the_clock

SHOP = JobShop([[(0, 3), (1, 2)], [(1, 4), (0, 1)]])
TINY = [
    JobShop([[(0, 3), (1, 2), (2, 2)], [(0, 2), (2, 1), (1, 4)], [(1, 4), (2, 3), (0, 1)]]),
    FlowShop([[3, 2], [1, 4]]),
    Parallel(1, [2, 3, 1], [2, 1, 4]),
    Tardiness([3, 2, 4], [0, 1, 0], [2, 3, 4]),
]


def double(value):
    return 2 * value


def negate(value):
    return -value


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    """Two kernels with an empty cache, and no helpers."""
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)
    monkeypatch.setattr("bnb.kernels.first_run.cache_root", lambda: tmp_path)
    monkeypatch.setattr("bnb.kernels.first_run._helpers", lambda steps: nullcontext())
    monkeypatch.setattr(loading, "_announce", lambda package: None)
    return kernel(double), kernel(negate)


def test_on_demand_an_unused_kernel_is_not_compiled(kernels):
    used, unused = kernels
    steps = [lambda: unused(1), lambda: used(1)]
    with compiling_on_demand(steps):
        assert used(2) == 4
    assert not unused.signatures
    compile_all(steps)
    assert unused.signatures


def test_the_clock_stands_while_a_kernel_compiles(kernels):
    search, readings = Search(SHOP), []

    def read_twice():
        readings.append(search.elapsed)
        time.sleep(0.01)
        readings.append(search.elapsed)

    with search.attended(), loading.before_compiling(read_twice):
        kernels[0](1)
    assert readings[0] == readings[1] < search.elapsed


def test_a_pause_is_not_counted(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("bnb.search.perf_counter", lambda: now[0])
    search = Search(SHOP)
    with search.attended():
        now[0] += 1
        with off_the_clock():
            now[0] += 10
            with off_the_clock():
                now[0] += 100
        now[0] += 2
    assert search.elapsed == 3


@pytest.mark.skipif(sys.platform == "win32", reason="no flock")
def test_a_claim_has_one_owner_at_a_time(tmp_path):
    with claimed(tmp_path / "claim") as first, claimed(tmp_path / "claim", patience=0.05) as second:
        assert (first, second) == (True, False)
    with claimed(tmp_path / "claim") as later:
        assert later


def python(cache_folder, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache_folder)}
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)


def test_a_tiny_instance_compiles_nothing(tmp_path):
    code = "\n".join(f"print(solve({instance!r}).objective)" for instance in TINY)
    done = python(tmp_path, "-c", f"from bnb import *\n{code}")
    assert done.stdout.split() == ["11", "7", "5", "8"], done.stderr
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_tiny_shop_keeps_the_details_and_obeys_the_limit():
    assert solve(TINY[0]).details == {"conflicts": 0, "tabu_steps": 0}
    assert solve(TINY[0], time_limit=0).status == "feasible"


def test_a_shop_that_dispatching_solves_never_compiles_the_tree(tmp_path):
    done = python(tmp_path, "-c", f"from bnb import *; print(solve(JobShop({SHOP.jobs * 3})).objective)")
    assert done.stdout == "18\n", done.stderr
    compiled = [file.name for file in tmp_path.rglob("*.nbc")]
    assert any("_simulate" in name for name in compiled)
    assert not any("explore" in name for name in compiled)


FORK_DURING_A_FIRST_SOLVE = """
import os, signal, sys, threading
import bnb, experiments

def solve():
    return {call}

reached, forking = threading.Event(), threading.Event()

def hold_up(frame, event, _):
    code = frame.f_code
    if code.co_name == {function!r} and {file!r} in code.co_filename and not reached.is_set():
        reached.set()
        forking.wait()

os.register_at_fork(before=forking.set)
threading.settrace(hold_up)
thread = threading.Thread(target=solve)
thread.start()
while not reached.wait(0.1):
    assert thread.is_alive()
if child := os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
signal.alarm(600)
print(solve().status, flush=True)
os._exit(0)
"""
STORED = Path(__file__).parents[2] / "proofs_version_1" / "flow-shop"
PROVEN = (
    f"bnb.check_certificate(bnb.read({str(STORED / 'instance.json')!r}), {str(STORED / 'certificate')!r})"
)
CHECK = f"bnb.Result('optimal' if {PROVEN} == 1533 else 'error')"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork")
@pytest.mark.parametrize(
    ("call", "file", "function"),
    [
        ("bnb.solve(bnb.read('ta001'))", "numba", "<module>"),
        ("bnb.solve(bnb.read('ta001'))", "numba", "_load_overload"),
        ("bnb.search.cores() and bnb.solve(bnb.read('ta001'))", "loky", "<module>"),
        ("experiments.solve(bnb.read('ta001'), 'neh')", "numba", "<module>"),
        (CHECK, "numba", "<module>"),
        (CHECK, "numba", "_load_overload"),
    ],
)
def test_a_child_that_is_forked_during_a_first_solve_can_solve(call, file, function):
    code = FORK_DURING_A_FIRST_SOLVE.format(call=call, file=file, function=function)
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip() in ("optimal", "feasible")) == (0, True), done.stderr


def test_without_a_cache_a_run_says_so_and_compiling_ahead_is_refused(write):
    blocked = write("file", "") / "cache"
    solved = python(blocked, "-m", "experiments", "solve", "ta001", "--method", "monte-carlo")
    assert (solved.returncode, "every run compiles" in solved.stderr) == (0, True), solved.stderr
    refused = python(blocked, "-m", "experiments", "compile")
    assert (refused.returncode, "can't be written" in refused.stderr) == (2, True), refused.stderr


@pytest.mark.slow
def test_after_bnb_compile_nothing_is_left_to_compile(tmp_path):
    assert python(tmp_path, "-m", "experiments", "compile").returncode == 0
    compiled = set(tmp_path.rglob("*.nbc"))
    code = f"""
from tests.support import run
from experiments.verification.tiny import tiny_instance
from experiments.methods.registry import METHODS
import bnb, experiments
for entry in METHODS:
    for case in range(30 if entry.target.startswith("bnb.") else 0):
        run(tiny_instance(entry.problem, case), entry.name, time_limit=0.2)
for name in ("ta011", "ta01"):
    bnb.solve(bnb.read(name), certificate={str(tmp_path / "proof")!r})
    bnb.check_certificate(bnb.read(name), {str(tmp_path / "proof")!r})
    experiments.solve(bnb.read(name), "bnb", checkpoint={str(tmp_path)!r} + "/" + name)
"""
    done = python(tmp_path, "-c", code)
    assert done.returncode == 0, done.stderr
    assert set(tmp_path.rglob("*.nbc")) == compiled
