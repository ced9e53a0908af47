"""Arithmetic on vectors, in place, for kernels."""

import numpy as np

from bnb.kernels import inlined


@inlined
def inner(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@inlined
def add_multiple(target: np.ndarray, source: np.ndarray, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@inlined
def assign(target: np.ndarray, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inlined
def argmin(values: np.ndarray) -> int:
    first = 0
    for i in range(1, len(values)):
        if values[i] < values[first]:
            first = i
    return first
