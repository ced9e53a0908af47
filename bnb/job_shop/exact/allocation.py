"""The arrays of an exact search for a given shop, and how large they may be."""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.arrays import Shop, ranks, time_type
from bnb.job_shop.exact.analysis import GOAL, Analysis
from bnb.job_shop.exact.clauses import FIRST_WATCH_ROOM, SCORES, Clauses
from bnb.job_shop.exact.state import (
    BLOCK,
    CANDIDATE,
    COUNTERS,
    FAVOURITE,
    MIRROR,
    NONE,
    SLOT,
    WIDTH,
    State,
    records,
    view_at,
)
from bnb.job_shop.parameters import Parameters, Tuning

# A generous count of the bytes in all arrays, with 64-bit times.
BYTES_PER_CELL, BYTES_PER_VIEW, BYTES_PER_EVENT, BYTES_PER_LITERAL, BYTES_PER_DECISION = 48, 152, 80, 112, 32


class Capacity(NamedTuple):
    times: int  # views of operations, with the padding of their blocks
    views: int
    events: int
    literals: int
    depth: int  # the most assumptions, and the most decisions after them


def most_decisions(shop: Shop) -> int:
    """How often a search can order an open pair or halve a window, one decision on top of the other."""
    return _pairs(shop) + shop.total.bit_length() * len(shop.job)


def _pairs(shop: Shop) -> int:
    counts = np.bincount(shop.machine)
    return int((counts * (counts - 1) // 2).sum())


def capacity(shop: Shop, memory: int, parameters: Parameters, growth: int = 1) -> Capacity | None:
    """What fits in `memory` bytes, with `growth` times the usual trail; None if nothing does."""
    blocks = -(-np.bincount(shop.machine) // WIDTH)
    times, pairs = int(blocks.sum()) * BLOCK, _pairs(shop)
    views, cells = times + -(-pairs // WIDTH) * BLOCK, times * int(blocks.max()) * WIDTH
    events = growth * (pairs + parameters.events_per_operation * len(shop.job))
    left = memory - cells * BYTES_PER_CELL - views * BYTES_PER_VIEW - events * BYTES_PER_EVENT
    depth = most_decisions(shop)
    left -= depth * BYTES_PER_DECISION + parameters.outbox_literals * records(np.int64).literal.itemsize
    literals = min(left // BYTES_PER_LITERAL, 2 * views + parameters.spare_literals)
    if cells > parameters.max_cells or literals < 2 * views or events >= 2**31:
        return None
    return Capacity(times, views, events, literals, depth)


def new_state(shop: Shop, room: Capacity, parameters: Parameters) -> State:
    """The state before any horizon: operations start after their heads, and no order is chosen."""
    time = time_type(shop)
    kinds, blocks = records(time), -(-np.bincount(shop.machine) // WIDTH)
    table = (room.times, int(blocks.max()) * WIDTH)
    first, rank = ((np.cumsum(blocks) - blocks) * BLOCK)[shop.machine], ranks(shop, np.arange(len(shop.job)))
    state = State(
        counters=np.zeros(1, COUNTERS),
        bound=_aligned(room.views, time),
        size=_aligned(room.views, time),
        views=np.zeros(room.views, kinds.view),
        forward=view_at(first, rank).astype(np.uint32),  # type: ignore[arg-type,attr-defined]
        slots=np.zeros(room.times, SLOT),
        order=np.zeros(table, np.uint32),
        later=np.zeros((room.times, blocks.max()), np.int32),
        rivals=np.zeros((room.times, blocks.max()), np.int32),
        by_bound=np.zeros(table, np.uint32),
        trail=np.zeros(room.events, kinds.event),
        assumptions=np.zeros(room.depth, kinds.literal),
        candidates=np.zeros(2 * parameters.split_candidates, CANDIDATE),
        weights=_aligned(room.times, np.float32),
        stale=np.zeros(1 << shop.machines.bit_length(), np.uint32),
        credit=np.full(shop.machines, parameters.most_credit),
        # Half of it holds any one explanation.
        stack=np.zeros(2 * (room.views + 2 * room.times), kinds.literal),
        activity=_aligned(room.times, np.float32),
        pair_activity=_aligned(table[0] * table[1], np.float32).reshape(table),
        favourites=np.zeros(shop.machines, FAVOURITE),
        tuning=Tuning(*(getattr(parameters, name) for name in Tuning._fields)),
    )
    _place_operations(state, shop, first, rank)
    _place_orders(state, first, rank)
    views = state.views
    views["root"] = views["scanned"] = views["implied"] = state.bound
    views["latest"] = NONE
    state.counters["narrow"] = 1 + parameters.narrow_window * shop.duration.mean()
    return state


def new_clauses(state: State, room: Capacity, parameters: Parameters) -> Clauses:
    kinds = records(state.bound.dtype.type)  # type: ignore[arg-type]
    literals = np.zeros(room.literals, kinds.literal)
    outbox = np.zeros(parameters.outbox_literals, kinds.literal)
    watches = 4 * room.literals + FIRST_WATCH_ROOM * room.views + WIDTH
    return Clauses(
        literals=literals,
        headers=literals.view(kinds.header),
        watches=np.zeros(watches, kinds.watch),
        thresholds=np.zeros(watches, state.bound.dtype),
        outbox=outbox,
        outbox_headers=outbox.view(kinds.header),
        histogram=np.zeros(SCORES, np.int64),
    )


def new_analysis(state: State, room: Capacity, parameters: Parameters) -> Analysis:
    return Analysis(
        learned=np.zeros(room.views, state.stack.dtype),
        marked=np.zeros(room.events, np.uint32),
        touched=np.zeros(room.events, np.uint32),
        resolved=np.zeros(room.events + 1, np.uint32),
        derived=np.zeros(room.events, np.uint32),
        goals=np.zeros(parameters.minimisation_depth + 1, GOAL),
        levels=np.zeros(2 * room.depth + 1, np.int64),
    )


def _place_operations(state: State, shop: Shop, first: np.ndarray, rank: np.ndarray) -> None:
    slots, forward, backward = state.slots, state.forward, state.forward ^ MIRROR
    # Ends start out beyond any horizon, so that the first one raises, and so propagates, every operation.
    state.bound[forward], state.bound[backward] = shop.head, -shop.total - 1
    state.size[forward] = state.size[backward] = shop.duration
    linked = np.flatnonzero(shop.job[1:] == shop.job[:-1])
    slots["job_next"] = NONE
    slots["job_next"][forward[linked]] = forward[linked + 1]
    slots["job_next"][backward[linked + 1]] = backward[linked]
    for views, side in ((forward, 0), (backward, MIRROR)):
        slots["first"][views], slots["rank"][views] = first + side, rank
        slots["operation"][views], slots["machine"][views] = np.arange(len(views)), shop.machine
        slots["count"][views] = np.bincount(shop.machine)[shop.machine]
        state.by_bound[first + side, rank] = views
    state.favourites["first"][shop.machine], state.favourites["backtracks"] = first, NONE


def _place_orders(state: State, first: np.ndarray, rank: np.ndarray) -> None:
    """A variable per pair of a machine. Its forward view puts the lower rank first."""
    operation, lower_rank = np.nonzero(np.arange(rank.max()) < rank[:, None])
    lower, higher = state.by_bound[first[operation], lower_rank], state.forward[operation]
    orders = view_at(len(state.slots), np.arange(len(lower)))  # type: ignore[arg-type]
    state.size[len(state.slots) :] = -1
    for views, before, after in ((orders, lower, higher), (orders ^ MIRROR, higher, lower)):
        state.views["before"][views], state.views["after"][views] = before, after
        state.order[before, state.slots["rank"][after]] = views
        state.order[after ^ MIRROR, state.slots["rank"][before]] = views
    state.rivals[:] = np.packbits(state.order > 0, axis=1, bitorder="little").view("<u2")


def _aligned(count: int, dtype: type) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare: np.ndarray = np.zeros(count + WIDTH, dtype)
    skip = -spare.ctypes.data % 64 // spare.itemsize
    return spare[skip : skip + count]
