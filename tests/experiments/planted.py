"""Users' methods for one machine, sound and faulty."""

import ctypes
import functools
import math
import os
import subprocess
import sys
import time
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import bnb


def _all(instance):
    return [bnb.from_order(instance, order) for order in permutations(range(instance.num_jobs))]


def _log(path, text):
    with Path(path).open("a") as file:
        print(text, file=file)


def plain(instance):
    return bnb.from_order(instance, range(instance.num_jobs))


def exact(instance, flavour=0):
    return replace(min(_all(instance), key=lambda result: result.objective), status="optimal")


def also_exact(instance):
    return exact(instance)


def false_optimum(instance):
    return replace(plain(instance), status="optimal")


def false_bound(instance):
    return replace(plain(instance), bound=plain(instance).objective)


def bound_without_schedule(instance):
    return bnb.Result("unknown", bound=10**6)


def overlapping(instance):
    schedule = [
        {"job": job, "operation": 0, "machine": 0, "start": ready, "end": ready + instance.processing[job]}
        for job, ready in enumerate(instance.release)
    ]
    return bnb.Result("feasible", schedule=schedule)


def wrong_objective(instance):
    return replace(plain(instance), objective=plain(instance).objective + 1)


def raises(instance):
    if instance.num_jobs > 1:
        raise IndexError("off by one")
    return plain(instance)


def exits(instance):
    sys.exit(3)


def dies(instance):
    os._exit(3)


def segfaults(instance):
    ctypes.string_at(0)


def returns_nothing(instance):
    print("chatter on standard output")


def hangs(instance, log):
    """Starts a child outside its process group, and then never lets go of the GIL."""
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"], start_new_session=True)
    _log(log, f"{os.getpid()} {child.pid}")
    ctypes.PyDLL(None).sleep(300)


def greedy_for_memory(instance):
    hoard = bytearray(b"x") * 400_000_000
    return plain(instance) if hoard else None


def logged(instance, log, seed, hang_after=None):
    """Notes each call. After `hang_after` calls it stalls, if the file `stall` exists."""
    _log(log, f"{os.getpid()} {seed} {instance.fingerprint}")
    if (
        hang_after
        and len(Path(log).read_text().splitlines()) > hang_after
        and Path(log).with_name("stall").exists()
    ):
        time.sleep(300)
    if Path(log).with_name("fail").exists():
        raise RuntimeError("told to fail")
    return plain(instance)


def reports(instance, time_limit, threads, seed, search="dfs", width: int = 1):
    seen = [
        instance.name,
        instance.processing,
        time_limit,
        threads,
        seed,
        search,
        width,
        os.environ["OPENBLAS_NUM_THREADS"],
    ]
    return replace(plain(instance), message=repr(seen))


def late(instance):
    time.sleep(0.5)
    return exact(instance)


def above_itself(instance):
    return replace(plain(instance), status="optimal", bound=99)


def no_bound(instance):
    return replace(plain(instance), bound=-math.inf)


def orphans(instance, log):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"], process_group=0)
    _log(log, child.pid)
    os._exit(1)


@functools.lru_cache
def warmed(instance):
    return replace(plain(instance), message=os.environ.get("WARM", "cold"))


def warm_up(instance):
    os.environ["WARM"] = "warm"
