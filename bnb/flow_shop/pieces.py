"""One worker of a proof in pieces.

The pieces are parts of one tree, whose cutoff is the incumbent (`exact.paths`). That tree is needlessly large
until the incumbent is good. So while the proof is young, beside the estimated size of the tree, most of a
worker's time goes to the default solver as a whole, for its schedules and its destructive bounds.
"""

from math import inf

import numpy as np

from bnb.errors import InputError
from bnb.flow_shop import solver
from bnb.flow_shop.arrays import times_of, tiny_like
from bnb.flow_shop.exact.driver import ExactSearch
from bnb.flow_shop.exact.estimate import estimate
from bnb.flow_shop.exact.job_bound import JobBound, no_job_bound
from bnb.flow_shop.exact.nodes import new_shop, node_work
from bnb.flow_shop.exact.paths import Path, decode, encode, follow, path_of, root_path
from bnb.flow_shop.exact.two_machines import strongest_pairs
from bnb.flow_shop.exact.work_stealing import Setup, SharedTree
from bnb.flow_shop.heuristics.driver import Beams, Heuristics
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.parameters import DEFAULTS, Parameters
from bnb.flow_shop.problem import FlowShop
from bnb.kernels.random import new_random
from bnb.search import Search
from bnb.search.pieces import Piece

SECOND = 10**9  # in work
OWN_TREES = 2  # the piece's, and a copy to sample


class PieceSolver:
    """See `bnb.search.pieces`."""

    def __init__(
        self, instance: FlowShop, search: Search, heuristic: bool = True, parameters: Parameters = DEFAULTS
    ) -> None:
        self._incumbent, self._parameters = Incumbent(instance, search), parameters
        pairs = solver.bound_root(self._incumbent, heuristic, parameters)
        setup = solver.new_setup(self._incumbent, pairs, parameters, other_trees=OWN_TREES)
        self._worker = setup and _Worker(setup._replace(threads=1), self._incumbent, heuristic)
        self._alone = None
        if heuristic and not setup:
            self._alone = Heuristics(self._incumbent, beams=None, parameters=parameters, stream=0)

    def advance(self, piece: Piece, *, parts: int, age: float) -> list[Piece]:
        search = self._incumbent.search
        path = decode(piece.decisions, len(self._incumbent.times)) if piece.decisions else None
        if self._worker:
            return self._worker.advance(piece, path, parts, age * SECOND)
        if not (self._alone or search.proven):
            raise InputError("the tree doesn't fit in memory")
        while self._alone and search.running():
            self._alone.advance(self._parameters.longest_slice)
        return [] if search.proven else [piece]


class _Worker:
    """One with room for its trees."""

    def __init__(self, setup: Setup, incumbent: Incumbent, heuristic: bool) -> None:
        self._shop, self._incumbent, self._parameters = setup.shop, incumbent, setup.parameters
        self._search, self._jobs = incumbent.search, len(incumbent.times)
        self._exact = ExactSearch(setup, incumbent)
        beams = Beams(setup, self._exact)
        self._heuristics = Heuristics(incumbent, beams, setup.parameters, stream=0) if heuristic else None
        self._whole = solver.Alternation(self._exact, self._heuristics, setup.parameters)
        self._random = new_random(self._search.limits.seed)
        self._owed = 0.0  # work that has yet to go to other things than the pieces
        # The work of the whole tree, estimated at some cutoff, and the work since.
        self._size, self._sized_at, self._since_sized = 0.0, -1, inf
        self._kept: tuple[tuple[int, ...], SharedTree] | None = None

    def advance(self, piece: Piece, path: Path | None, parts: int, age: float) -> list[Piece]:
        if path is None:
            # The later the tree begins, the better its first branchings.
            whole = self._jobs > self._parameters.most_split_jobs
            while self._search.running() and (whole or self._is_young(age)):
                age += self._advance_whole()
            waits = whole or (parts == 1 and piece.seconds < self._parameters.longest_opening)
            if waits and not (self._search.running() or self._search.proven):
                return [piece]
        if self._search.proven:
            return []
        tree = self._tree_for(piece, path)
        nodes = self._advance_tree(tree, self._parameters.shortest_slice)
        while self._search.running() and not tree.finished:
            young = self._is_young(age, tree.by_jobs)
            if self._owed > 0:
                done = self._advance_whole() if young else self._advance_heuristics()
                self._owed -= done
            else:
                before = tree.work
                nodes += self._advance_tree(tree, self._parameters.longest_slice)
                done = tree.work - before
                self._owed += done * (self._parameters.young_share if young else self._parameters.old_share)
            age += done
        for _ in range(self._parameters.widening_nodes):  # a narrow tree may never have a child for each part
            if tree.finished or path_of(tree.paused[0].tree).waiting.sum() >= parts:
                break
            nodes += self._advance_tree(tree, work=0)
        while not (tree.finished or path_of(tree.paused[0].tree).waiting.any()):
            nodes += self._advance_tree(tree, work=0)
        return [] if tree.finished or self._search.proven else self._split(tree, piece.share, nodes, parts)

    def _is_young(self, age: float, by_jobs: JobBound | None = None) -> bool:
        if age < self._parameters.shortest_opening * SECOND:
            return True
        cutoff, work = self._incumbent.makespan, self._parameters.sample_work
        if self._sized_at != cutoff and self._since_sized > 10 * work:
            root = root_path(self._jobs)
            self._size = self._sizes(
                root, by_jobs if by_jobs and by_jobs.in_use else self._exact.by_jobs
            ).sum() * node_work(self._shop)
            self._sized_at, self._since_sized = cutoff, 0
        return age < self._parameters.youth * self._size

    def _advance_whole(self) -> int:
        done = self._whole.advance()
        self._since_sized += done
        return done

    def _advance_heuristics(self) -> float:
        return self._heuristics.advance(self._parameters.longest_slice) if self._heuristics else self._owed

    def _advance_tree(self, tree: SharedTree, work: int) -> int:
        subtree = tree.take()
        nodes, done = subtree.advance(work, self._incumbent, self._incumbent.makespan, tree.table)
        tree.give_back(subtree, done)
        self._search.nodes += nodes
        return nodes

    def _tree_for(self, piece: Piece, path: Path | None) -> SharedTree:
        """The tree of the last turn if this is all that was left of it, or else a new one.

        So a remembered node only ever drops another once this worker has searched all below it. That holds
        whatever became of its reports.
        """
        kept, self._kept = self._kept, None
        if kept and kept[0] == piece.decisions:
            return kept[1]
        setup, cutoff = self._exact.setup, self._incumbent.makespan
        if not path:
            return SharedTree(setup, self._exact.winner, cutoff)
        tree = SharedTree(setup if path.is_one_sided else setup._replace(by_sets=None), path.sides, cutoff)
        follow(setup.shop, tree.paused[0].tree, setup.pairs, path)
        return tree

    def _split(self, tree: SharedTree, share: float, nodes: int, parts: int) -> list[Piece]:
        """Cut the waiting children, in the order of their turn, into runs of about equal size."""
        path = path_of(tree.paused[0].tree)
        children = path.children
        ends = np.cumsum(1 + self._sizes(path, tree.by_jobs)[*children.T])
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

    def _sizes(self, path: Path, by_jobs: JobBound) -> np.ndarray:
        shop, cutoff = self._shop, self._incumbent.makespan
        width = min(
            self._parameters.sample_work // node_work(shop) // self._jobs, self._parameters.widest_sample
        )
        return estimate(shop, self._exact.setup.pairs, by_jobs, path, cutoff, 1 + width, self._random)


def warm_up(instance: FlowShop) -> None:
    solver.warm_up(instance)
    times = tiny_like(times_of(instance))
    pairs, root = strongest_pairs(times, DEFAULTS)[0], root_path(len(times))
    shop = new_shop(times)
    estimate(shop, pairs, no_job_bound(shop), root, cutoff=0, width=1, random=new_random(0))
