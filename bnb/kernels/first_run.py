"""Shorten the wait for the compiler with the idle cores.

A warm-up is a list of *steps*, each of which solves a sample (`bnb.search.samples`). Helper processes take
steps too, and what they compile comes back through the cache.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from subprocess import DEVNULL

from bnb.kernels.cache import cache_root, claimed
from bnb.kernels.loading import before_compiling
from bnb.search import cores

Step = Callable[[], object]

# Each takes a few hundred MB.
MOST_HELPERS = 7
_HELPER = f"import pickle, {__name__} as helper; helper.take_unclaimed(pickle.load(sys.stdin.buffer))"


class _NotCompiled(Exception):
    pass


def compile_all(steps: Sequence[Step]) -> None:
    """Compile or load every kernel of the steps."""
    if not _load(steps):
        with _helpers(steps):
            take_unclaimed(steps)
            for step in steps:  # these wait for the helpers' kernels
                step()


@contextmanager
def compiling_on_demand(steps: Sequence[Step]) -> Iterator[None]:
    """Leave each kernel until the block calls it. Once one is missing, helpers work ahead on the others."""
    with ExitStack() as stack:
        if not _load(steps):
            stack.enter_context(before_compiling(cache(lambda: stack.enter_context(_helpers(steps)))))
        yield


def take_unclaimed(steps: Sequence[Step]) -> None:
    for step in steps:
        name = hashlib.sha256(repr(step).encode()).hexdigest()[:16]
        with claimed(cache_root() / "claims" / name) as ours:
            if ours:
                step()


def _load(steps: Sequence[Step]) -> bool:
    """Take the steps as far as the cache has their kernels, and say whether it has all."""

    def refuse() -> None:
        raise _NotCompiled

    with suppress(_NotCompiled), before_compiling(refuse):
        for step in steps:
            step()
        return True
    return False


@contextmanager
def _helpers(steps: Sequence[Step]) -> Iterator[None]:
    """Of several first runs at once only one gets helpers. They end with the block, finished or not.

    They are silent: whatever fails there fails again in the process that needs it.
    """
    from bnb.child import Child, python_command

    with claimed(cache_root() / "claims" / "helpers") as ours, ExitStack() as stack:
        with suppress(OSError):
            for _ in range(min(cores() - 1, len(steps), MOST_HELPERS) if ours else 0):
                stack.enter_context(Child(python_command(_HELPER), pickle.dumps(steps), stdout=DEVNULL))
        yield
