"""A binary heap of indices, and sorting, for kernels. Indices are ordered by `key[index]`, then by index."""

import numpy as np

from bnb.kernels import inlined, subroutine

# Up to this length, insertion beats the heap.
_SHORT = 32


@inlined
def _precedes(one: int, other: int, key: np.ndarray) -> bool:
    return key[one] < key[other] or (key[one] == key[other] and one < other)


@inlined
def push(heap: np.ndarray, size: int, index: int, key: np.ndarray) -> None:
    """Add `index` to the heap in `heap[:size]`. The caller keeps the size."""
    place = size
    while place > 0 and _precedes(index, heap[(place - 1) >> 1], key):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = index


@inlined
def pop(heap: np.ndarray, size: int, key: np.ndarray) -> int:
    """Remove and return the first index of the heap in `heap[:size]`."""
    first, moved = heap[0], heap[size - 1]
    place, child = 0, 1
    while child < size - 1:
        if child + 1 < size - 1 and _precedes(heap[child + 1], heap[child], key):
            child += 1
        if not _precedes(heap[child], moved, key):
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = moved
    return first


@subroutine
def sort_by_key(indices: np.ndarray, key: np.ndarray) -> None:
    """Sort in place, in O(n log n)."""
    count = len(indices)
    if count <= _SHORT:
        for size in range(1, count):
            index, place = indices[size], size
            while place > 0 and _precedes(index, indices[place - 1], key):
                indices[place] = indices[place - 1]
                place -= 1
            indices[place] = index
        return
    for size in range(1, count):
        push(indices, size, indices[size], key)
    for size in range(count, 1, -1):
        indices[size - 1] = pop(indices, size, key)
    for place in range(count // 2):
        indices[place], indices[count - 1 - place] = indices[count - 1 - place], indices[place]
