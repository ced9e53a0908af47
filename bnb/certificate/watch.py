"""How one thread follows and stops a checker that runs in another.

A single step of a certificate can take hours, so a checker can't wait for its end to look at the clock.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined


class Stopped(Exception):
    """The check was given up. It has shown nothing, for or against the certificate."""


class Watch(NamedTuple):
    """Arrays of one element each. No conclusion depends on them."""

    stop: np.ndarray  # set by the watching thread
    position: np.ndarray  # about how many integers of the present block are checked
    looks: np.ndarray  # at `stop`


def new_watch() -> Watch:
    return Watch(*np.zeros((3, 1), np.int64))


@inlined
def stop_if_asked(watch: Watch) -> None:
    watch.looks[0] += 1  # without a write, the compiler could move the read below out of the caller's loop
    if watch.stop[0]:
        raise Stopped
