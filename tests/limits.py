"""Measure how a method keeps its limits, in ways that don't depend on the machine's load."""

import pickle
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path
from unittest import mock

import pytest

from bnb.search import Search
from tests.support import run

_PEAK = """
import pathlib, pickle, sys, time
import bnb.search
from tests.support import run
bnb.search.perf_counter = time.process_time
instance, method, keywords = pickle.load(sys.stdin.buffer)
result = run(instance, method, **keywords)
peak = int(pathlib.Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 2**10
sys.stdout.buffer.write(pickle.dumps((result.status, peak)))
"""


def longest_silence(instance, method="bnb", **keywords):
    """The result, and the most processor seconds of its run without a look at the clock.

    The time limit is in processor seconds too. A limit within that stretch is overrun by up to as much.
    """
    looks, stopped = [0.0], Search.stopped

    def watched(search):
        if search.instance is whole:  # not that of a warm-up
            looks.append(search.elapsed)
        return stopped(search)

    whole = instance.whole()
    with (
        mock.patch("bnb.search.perf_counter", time.process_time),
        mock.patch.object(Search, "stopped", watched),
    ):
        result = run(whole, method, **keywords)
    return result, max(later - earlier for earlier, later in pairwise([*looks, result.seconds]))


def peak_megabytes(instance, method="bnb", **keywords):
    """The status of a run in a process of its own, and the most memory that the process held."""
    if sys.platform != "linux":
        pytest.skip("reads /proc")
    run(instance, method, **keywords | {"time_limit": 0})  # the compiler's memory doesn't count
    request, root = pickle.dumps((instance, method, keywords)), Path(__file__).parents[1]
    child = subprocess.run(
        [sys.executable, "-c", _PEAK], input=request, cwd=root, stdout=subprocess.PIPE, check=True
    )
    return pickle.loads(child.stdout)
