"""Random numbers for kernels (SplitMix64), with the state in an array so that a search owns its stream."""

import numpy as np

from bnb.kernels import inlined


def new_random(seed: int, stream: int = 0) -> np.ndarray:
    """The state of a generator. Each thread takes its own `stream`."""
    return np.array([(stream << 32) + seed], dtype=np.uint64)


@inlined
def random_bits(state: np.ndarray) -> int:
    """53 random bits."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11))  # type: ignore[return-value]


@inlined
def random_below(state: np.ndarray, limit: int) -> int:
    """A whole number from 0 to `limit` - 1, for a `limit` below 2^31."""
    return ((random_bits(state) >> 21) * limit) >> 32


@inlined
def random_fraction(state: np.ndarray) -> float:
    """A number from 0 up to, but not including, 1."""
    return random_bits(state) * 2.0**-53
