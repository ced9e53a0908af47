"""One worker of a proof in pieces.

The pieces divide one tree, whose cutoff is the best makespan (`exact.paths`). That tree is needlessly
large until the makespan is good. So during the proof's *opening*, which is a share of the tree's estimated
work, most of a worker's time goes to the whole default solver, for its schedules and its bounds.
"""

from math import inf

import numpy as np

from bnb.errors import InputError
from bnb.flow_shop.arrays import sample_like
from bnb.flow_shop.exact.driver import LONGEST_SLICE, SHORTEST_SLICE
from bnb.flow_shop.exact.estimate import SAMPLE_WORK, estimate
from bnb.flow_shop.exact.nodes import node_work
from bnb.flow_shop.exact.paths import Path, decode, encode, follow, path_of, root_path
from bnb.flow_shop.exact.work_stealing import SharedTree
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.problem import FlowShop
from bnb.flow_shop.solver import DEFAULTS, Parameters, Solver, solve
from bnb.kernels.random import new_random
from bnb.search import Limits, Search, running
from bnb.search.pieces import Piece
from bnb.search.scheduler import Part, Scheduler

SECOND = 10**9  # in work
OPENING = 0.05  # of the estimated work of the tree
SHORTEST_OPENING = 1  # seconds
LATEST_BEGINNING = 30  # seconds after which the tree begins in any case, so that a checkpoint has something
OPENING_SHARE = 4  # work on the whole solver for each unit on a piece, during the opening
HEURISTIC_SHARE = 0.05  # likewise on the heuristics, throughout
ESTIMATE_SPACING = 10 * SAMPLE_WORK  # from one estimate of the whole tree to the next, at least
EXTRA_NODES = 200  # past the end of a turn, in search of a waiting child for each part of a split
MOST_JOBS = 1000  # a piece's size grows with their square, so a larger shop stays one piece


class PieceSolver:
    """See `bnb.search.pieces`."""

    def __init__(self, instance: FlowShop, search: Search, *, parameters: Parameters = DEFAULTS) -> None:
        self._search, self._incumbent, self._jobs = search, Incumbent(instance, search), instance.num_jobs
        self._solver = Solver(self._incumbent, parameters, certificate=None, pieces=True)
        self._heuristics, self._random = self._solver.heuristics(thread=0), new_random(search.limits.seed)
        if self._solver.exact:
            self._exact = self._solver.exact
            self._whole = Scheduler(self._solver.parts(0, self._heuristics))
        self._age = 0.0  # the work of all workers on the proof
        self._tree_work, self._estimated_for, self._estimated_at = 0.0, -1, -inf  # a cutoff, and an age
        self._kept: tuple[tuple[int, ...], SharedTree] | None = None  # what the last turn left, and its tree

    def advance(self, piece: Piece, *, parts: int, age: float) -> list[Piece]:
        search, self._age = self._search, age * SECOND
        path = decode(piece.decisions, self._jobs) if piece.decisions else None
        if not (self._solver.exact or self._heuristics.parts or search.proven):
            raise InputError("the tree doesn't fit in memory")
        if not self._solver.exact or (not path and self._jobs > MOST_JOBS):
            (self._whole if self._solver.exact else self._heuristics).run(search)
            return [] if search.proven else [piece]
        # The root waits for the opening to end: a better makespan chooses better sides at the top.
        while not path and search.running() and self._in_opening():
            self._age += next(self._whole)
        if search.proven:
            return []
        if not path and parts == 1 and piece.seconds < LATEST_BEGINNING and search.stopped():
            return [piece]
        tree = self._tree_for(piece, path)
        nodes = self._take_turn(tree, parts)
        return [] if tree.finished or search.proven else self._split(tree, piece.share, nodes, parts)

    def _take_turn(self, tree: SharedTree, parts: int) -> int:
        """Search until the time is up and children wait for `parts` pieces. Return the tree's nodes."""
        before = tree.nodes
        self._explore(tree, SHORTEST_SLICE)
        opening = Part("whole solver", self._whole, lambda: OPENING_SHARE * self._in_opening())
        heuristics = Part("heuristics", self._heuristics, HEURISTIC_SHARE)
        piece = Part("exact search", iter(lambda: self._explore(tree, LONGEST_SLICE), None))
        scheduler = Scheduler([opening, heuristics, piece])
        while self._search.running() and not tree.finished:
            self._age += next(scheduler)
        extra = 0  # a narrow tree may never have a child for each part
        while not tree.finished and _path(tree).waiting.sum() < (parts if extra < EXTRA_NODES else 1):
            self._explore(tree, work=0)
            extra += 1
        return tree.nodes - before

    def _explore(self, tree: SharedTree, work: int) -> int:
        subtree = tree.take()
        nodes, done = subtree.advance(work, self._incumbent, tree.table)
        tree.give_back(subtree, nodes, done)
        self._search.nodes += nodes
        return done

    def _in_opening(self) -> bool:
        """The tree is estimated again once the cutoff has fallen."""
        if self._age < SHORTEST_OPENING * SECOND:
            return True
        cutoff = self._incumbent.makespan
        if cutoff != self._estimated_for and self._age > self._estimated_at + ESTIMATE_SPACING:
            self._tree_work = self._sizes(root_path(self._jobs)).sum() * node_work(self._exact.setup.shop)
            self._estimated_for, self._estimated_at = cutoff, self._age
        return bool(self._age < OPENING * self._tree_work)

    def _tree_for(self, piece: Piece, path: Path | None) -> SharedTree:
        """The tree of the last turn if this is all that was left of it, or else a new one.

        A new tree has an empty table of dominance. So no node is dropped for one that this worker gave away
        unfinished, even if the worker's reports were lost.
        """
        kept, self._kept = self._kept, None
        if kept and kept[0] == piece.decisions:
            return kept[1]
        setup, cutoff = self._exact.setup, self._incumbent.makespan
        if not path:
            return SharedTree(setup, self._exact.winner, cutoff)
        tree = SharedTree(setup if path.is_one_sided else setup._replace(by_sets=None), path.sides, cutoff)
        follow(setup.shop, tree.paused[0].tree, tree.paused[0].trials.rules, path)
        return tree

    def _split(self, tree: SharedTree, share: float, nodes: int, parts: int) -> list[Piece]:
        """Cut the waiting children, in the order of their turn, into runs of about equal size.

        The `nodes` of this turn and the estimated ones of the runs divide the piece's `share` of the proof.
        """
        path = _path(tree)
        children = path.children
        ends = np.cumsum(1 + self._sizes(path)[*children.T])
        pieces, start, before, parts = [], 0, 0.0, min(parts, len(children))
        for left in range(parts, 0, -1):
            stop = int(np.abs(ends - before - (ends[-1] - before) / left).argmin()) + 1
            stop = len(ends) if left == 1 else min(max(stop, start + 1), len(ends) - left + 1)
            decisions = encode(path.only(children[start:stop]))
            pieces.append(Piece(decisions, share * (ends[stop - 1] - before) / (nodes + ends[-1])))
            start, before = stop, ends[stop - 1]
        if parts == 1:
            self._kept = pieces[0].decisions, tree
        return pieces

    def _sizes(self, path: Path) -> np.ndarray:
        setup = self._exact.setup
        return estimate(setup.shop, setup.rules, path, self._incumbent.makespan, self._random)


def _path(tree: SharedTree) -> Path:
    return path_of(tree.paused[0].tree)


def warm_up(instance: FlowShop) -> None:
    """At the end of its shortest opening, a proof estimates its tree."""
    running.warm_up(solve, instance)
    sample = sample_like(instance)
    PieceSolver(sample, Search(sample, Limits(inf))).advance(Piece(), parts=1, age=SHORTEST_OPENING)
