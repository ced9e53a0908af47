"""One learning search as Python sees it: its arrays, and the calls that drive it."""

import numpy as np

from bnb.job_shop import tree
from bnb.job_shop.analysis import Analysis
from bnb.job_shop.clauses import FIRST_WATCH_ROOM, SCORES, Clauses, adopt_clauses, forget_clauses
from bnb.job_shop.shop import Shop, positions, ranks, time_type
from bnb.job_shop.state import BLOCK, COUNTERS, MIRROR, NONE, SLOT, WIDTH, State, records

T = dict(trans=0, mach=1, edge=1, pred=1, slack=0, sglue=2, ssize=0.25, sidle=4, split=0, depth=10, rside=0, lv=1,
         rbase=100, rinc=0.01, decay=0.98, share=0.3, floor=1, power=1, phase=0, keep=2000, keepinc=100)
MAX_DEPTH = 30
MAX_LITERALS = 2_000_000
OUTBOX_LITERALS = 50_000


class Learner:
    """Looks for a schedule that ends by `horizon`. Its clauses stay valid as the horizon falls."""

    def __init__(self, shop: Shop, events: int = 0) -> None:
        self.shop = shop
        self.state = _new_state(shop, events)
        self.counters = self.state.counters[0]
        self.clauses = _new_clauses(self.state)
        self.analysis = _new_analysis(self.state)
        self.horizon = int(shop.duration.sum()) + 1
        self.refuted = False
        self.counters["bump"] = 1
        self.counters["t"][: len(T)] = list(T.values())
        self.counters["clause_limit"] = T["keep"]

    def restrict(self, horizon: int) -> None:
        self.horizon = horizon
        self._note(tree.restrict(self.state, horizon - self.shop.tail))

    def follow(self, sequence: np.ndarray) -> None:
        self.state.slots["guide"][self.state.forward] = positions(sequence)

    def explore(self, work: int) -> np.ndarray | None:
        """Search for about `work`, and return the sequence of a schedule if one turns up."""
        end = self.counters["work"] + work
        while not self.refuted:
            outcome = tree.explore(self.state, self.clauses, self.analysis, int(end - self.counters["work"]))
            if outcome == tree.PAUSED:
                break
            if outcome == tree.SOLVED:
                starts = self.state.bound[self.state.forward]
                return np.lexsort((self.shop.duration, starts))
            if outcome == tree.CROWDED:
                self.counters["clause_limit"] += T["keepinc"]
                self._note(forget_clauses(self.state, self.clauses))
            else:
                self._note(False)
        return None

    def warm_up(self, horizon: int) -> None:
        """Call every kernel once."""
        forget_clauses(self.state, self.clauses)
        adopt_clauses(self.state, self.clauses, self.clauses.outbox[:0])
        self.restrict(horizon)
        self.explore(1)

    def _note(self, consistent: bool) -> None:
        if not consistent:
            assert self.counters["events"] < len(self.state.trail)
            self.refuted = True


def _aligned(count: int, dtype: type) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(count + WIDTH, dtype)
    skip = -spare.ctypes.data % 64 // spare.itemsize
    return spare[skip : skip + count]


def _view_at(first: np.ndarray | int, rank: np.ndarray) -> np.ndarray:
    return first + rank + (rank & -WIDTH)


def _new_state(shop: Shop, events: int) -> State:
    time = time_type(shop)
    kinds, counts = records(time), np.bincount(shop.machine)
    blocks = -(-counts // WIDTH)
    firsts = (np.cumsum(blocks) - blocks) * BLOCK
    rank = ranks(shop, np.arange(len(shop.job)))
    forward = _view_at(firsts[shop.machine], rank)
    backward = forward ^ MIRROR
    times, pairs = int(blocks.sum()) * BLOCK, int((counts * (counts - 1) // 2).sum())
    total = times + -(-pairs // WIDTH) * BLOCK

    bound, size = _aligned(total, time), _aligned(total, time)
    bound[forward], bound[backward] = shop.head, -shop.duration.sum() - 1
    size[forward] = size[backward] = shop.duration
    size[times:] = -1
    views = np.zeros(total, kinds.view)
    views["root"] = views["scanned"] = views["implied"] = bound
    views["latest"] = NONE

    slots = np.zeros(times, SLOT)
    linked = np.flatnonzero(shop.job[1:] == shop.job[:-1])
    slots["job_next"] = NONE
    slots["job_next"][forward[linked]] = forward[linked + 1]
    slots["job_next"][backward[linked + 1]] = backward[linked]
    by_bound = np.zeros((times, counts.max()), np.uint32)
    for side in (0, MIRROR):
        first = firsts[shop.machine] + side
        slots["first"][forward + side] = first
        slots["count"][forward + side] = counts[shop.machine]
        slots["rank"][forward + side] = rank
        by_bound[first, rank] = forward + side

    is_rival = np.zeros((times, blocks.max() * WIDTH), bool)
    operation, other = np.nonzero(np.arange(counts.max()) < rank[:, None])
    after, before = forward[operation], _view_at(firsts[shop.machine[operation]], other)
    choice = _view_at(times, np.arange(pairs))
    order = np.zeros(is_rival.shape, np.uint32)
    for view, one, two in ((choice, before, after), (choice ^ MIRROR, after, before)):
        views["before"][view], views["after"][view] = one, two
        order[one, slots["rank"][two]] = order[two ^ MIRROR, slots["rank"][one]] = view
    rivals = np.packbits(order > 0, axis=1, bitorder="little").view("<u2").astype(np.int32)

    events = events or 4 * total + 200 * len(forward)
    return State(
        counters=np.zeros(1, COUNTERS),
        bound=bound,
        size=size,
        views=views,
        forward=forward.astype(np.uint32),
        slots=slots,
        order=order,
        later=np.zeros_like(rivals),
        rivals=rivals,
        by_bound=by_bound,
        trail=np.zeros(events, kinds.event),
        stale=np.zeros(shop.machines + 1, np.uint32),
        stack=np.zeros(2 * total + 6 * times, kinds.literal),
        activity=np.zeros(total),
    )


def _new_clauses(state: State) -> Clauses:
    kinds = records(state.bound.dtype.type)
    literals = np.zeros(MAX_LITERALS + 2 * len(state.views), kinds.literal)
    watches = 4 * len(literals) + FIRST_WATCH_ROOM * len(state.views) + WIDTH
    return Clauses(
        literals=literals,
        headers=literals.view(kinds.header),
        watches=np.zeros(watches, kinds.watch),
        thresholds=np.zeros(watches, state.bound.dtype),
        outbox=np.zeros(OUTBOX_LITERALS, kinds.literal),
        census=np.zeros(SCORES, np.int64),
    )


def _new_analysis(state: State) -> Analysis:
    step = np.dtype([("value", np.int64), ("event", np.uint32), ("bottom", np.uint32)])
    return Analysis(
        learned=np.zeros(len(state.views), state.stack.dtype),
        marked=np.zeros(len(state.trail), np.uint32),
        touched=np.zeros(2 * len(state.trail), np.uint32),
        path=np.zeros(MAX_DEPTH + 2, step),
        levels=np.zeros(len(state.views), np.int64),
    )
