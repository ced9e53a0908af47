"""The exact search: breadth-first over prefixes of orders, with at most `width` nodes on a level.

The least bound that a beam search drops for lack of room bounds the optimum. If it drops none, it is a proof.
Only two levels are held in full. Of earlier nodes the *history* keeps enough to trace an order back.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.vectors import assign
from bnb.search.parameters import Group, number, switch
from bnb.tardiness.arrays import Jobs, cost_of, divide_up, end_of, horizon
from bnb.tardiness.exact.bounds import bound_scratch, chu_bound, contains, empty_set, toggle
from bnb.tardiness.exact.coarse import CoarseBound, coarse_bound, no_coarse_bound
from bnb.tardiness.exact.dominance import NEVER, CandidateRules, DominanceParameters, candidates
from bnb.tardiness.exact.levels import NODE, Level, keep_best, new_level, remember, survives
from bnb.tardiness.exact.network import SCALE, Network, allocated, node_at

Bounder = Network | CoarseBound

MAX_WIDTH = 2**29  # the nodes of a level are numbered in 32 bits
CHILDREN = 2  # a level holds this many times the width, before it is cut down to the width
BUCKET_BYTES = 16  # per unit of width
NODE_WORK = 64  # to expand a node, besides its passes over the jobs, or to look up a child's set
HEAVY_WORK = 32  # per job in Chu's bound, and per node when a level is cut to its width
WIDE_LEVELS = 16  # few levels are wide, so each may take the history's free steps divided by this

_STEP = np.dtype([("job", np.int32), ("parent", np.int32)])
_CURSOR = np.dtype(
    [
        ("depth", np.int64),
        ("next", np.int64),  # the next parent to expand
        ("parents", np.int64),  # how many there are
        ("history_start", np.int64),  # where they stand in the history
        ("width", np.int64),
        ("limit", np.int64),  # the greatest bound worth keeping
        ("nodes", np.int64),  # expanded in this slice
        ("work", np.int64),  # done in this slice
    ]
)


@dataclass(frozen=True)
class BeamParameters(Group):
    chu_bound: bool = switch("Chu's bound, from the schedule with interruptions")
    first_width: int = number(4, 1, 10**6, "width of the first beam")
    width_growth: int = number(4, 2, 100, "how many times wider each beam is than the one before")
    rules: DominanceParameters = field(default_factory=DominanceParameters)


class Bounds(NamedTuple):
    """What bounds a beam. Either the network is empty, or the coarse bound is always 0."""

    network: Network
    coarse: CoarseBound
    price: np.ndarray  # (jobs,) of the one that is in use
    deadline: np.ndarray  # (jobs,) the best order ends the job no later, if it is below the cutoff
    by_deadline: np.ndarray  # (jobs,)


class Tree(NamedTuple):
    parents: np.ndarray  # (width,) NODE
    done: np.ndarray  # (width, words) their sets
    children: Level
    history: np.ndarray  # a step for each node that was ever a parent; the root's is the first
    hashes: np.ndarray  # (jobs,) a set's hash is the exclusive or of these
    branches: np.ndarray  # (jobs + 1,) scratch: a parent's candidates
    latest_end: np.ndarray  # (jobs,) scratch: for each job, if it is next
    for_bound: np.ndarray  # scratch
    cursor: np.ndarray  # one record
    # The switches
    rules: CandidateRules
    dominance: bool
    deadlines: bool
    chu_bound: bool


def widest(jobs: Jobs, memory: int) -> int:
    """The greatest width whose levels take half of `memory`. The history gets the rest."""
    node = NODE.itemsize + empty_set(jobs).nbytes
    return min(MAX_WIDTH, max(1, memory // 2 // ((1 + CHILDREN) * node + BUCKET_BYTES)))


class BeamSearch:
    """One pass from the root to the leaves, in search of an order that costs less than `cutoff`.

    A network whose `to_go` fits its prices bounds it; or else a coarse bound does, together with Chu's.
    """

    def __init__(
        self, jobs: Jobs, bounds: Bounder, parameters: BeamParameters, *, cutoff: int, width: int, memory: int
    ) -> None:
        size, words, width = len(jobs.due), len(empty_set(jobs)), min(width, widest(jobs, memory))
        if isinstance(bounds, Network):
            network, coarse, self._scale = bounds, no_coarse_bound(jobs), SCALE
            deadline = network.window[1, :size] + jobs.processing
        else:
            network, coarse, self._scale = allocated(jobs, times=0, nodes=0), bounds, 1
            deadline = jobs.due + np.minimum((cutoff - 1) // jobs.weight, horizon(jobs) - jobs.due)
        self._jobs, self._cutoff, self.over = jobs, cutoff, False
        self._bounds = Bounds(network, coarse, bounds.price, deadline, np.argsort(deadline, kind="stable"))
        rules = parameters.rules
        self._tree = tree = Tree(
            parents=np.empty(width, NODE),
            done=np.zeros((width, words), np.int64),
            children=new_level(CHILDREN * width + size, words),
            history=np.empty(1 + min(size * width, size + memory // 2 // _STEP.itemsize, 2**31 - 2), _STEP),
            hashes=np.random.PCG64(0).random_raw(size).view(np.int64),
            branches=np.empty(size + 1, np.int64),
            latest_end=np.full(size, NEVER),
            for_bound=bound_scratch(jobs),
            cursor=np.zeros(1, _CURSOR),
            rules=CandidateRules(rules.idle_dominance, rules.twin_dominance, rules.emmons_dominance),
            dominance=rules.dominance,
            deadlines=rules.deadlines,
            chu_bound=parameters.chu_bound and bounds is coarse,
        )
        cursor = tree.cursor[0]
        cursor["parents"], cursor["width"], cursor["limit"] = 1, width, (cutoff - 1) * self._scale
        tree.parents[0] = tree.history[0] = 0  # the root
        tree.parents[0]["prices_left"] = bounds.price.sum()

    def advance(self, work: int) -> tuple[int, int]:
        """Search on for about so much `work`. Returns the nodes that it expanded, and the work done."""
        self.over = explore(self._jobs, self._bounds, self._tree, work)
        return int(self._tree.cursor[0]["nodes"]), int(self._tree.cursor[0]["work"])

    def order(self) -> np.ndarray | None:
        """Once over: the best order that it found, if that costs less than the cutoff."""
        cursor, history = self._tree.cursor[0], self._tree.history
        costs = self._tree.parents["cost"][: cursor["parents"]]
        # A path may run further jobs after the last, so a leaf's bound can lie below its cost.
        if costs.min(initial=self._cutoff) >= self._cutoff:
            return None
        step = cursor["history_start"] + costs.argmin()
        order = np.empty_like(self._jobs.due)
        for position in reversed(range(len(order))):
            order[position], step = history[step].item()
        return order

    def bound(self) -> int:
        """Once over: no order costs less."""
        leaves = self._tree.parents["cost"][: self._tree.cursor[0]["parents"]]
        dropped = int(self._tree.children.counts[0]["least_dropped"])
        return min(int(leaves.min(initial=self._cutoff)), divide_up(dropped, self._scale))


@kernel
def explore(jobs: Jobs, bounds: Bounds, tree: Tree, work: int) -> bool:
    cursor, children, size = tree.cursor[0], tree.children, len(jobs.due)
    cursor["nodes"] = cursor["work"] = 0
    while cursor["parents"] and cursor["depth"] < size:
        if cursor["work"] >= work:
            return False
        level_done = cursor["next"] == cursor["parents"]
        if level_done or children.counts[0]["size"] + size > len(children.nodes):
            cursor["work"] += HEAVY_WORK * children.counts[0]["size"]
            keep_best(children, _room(tree, size))
            if level_done:
                _descend(tree)
            else:
                for i in range(children.counts[0]["size"]):
                    remember(children, i)
        else:
            _expand(jobs, bounds, tree, cursor["next"])
            cursor["next"] += 1
            cursor["nodes"] += 1
    return True


@inlined
def _room(tree: Tree, size: int) -> int:
    """How many children may stay, so that the history has a step left for each deeper level."""
    cursor = tree.cursor[0]
    levels = size - cursor["depth"]
    spare = len(tree.history) - cursor["history_start"] - cursor["parents"] - levels
    return min(cursor["width"], 1 + spare // min(levels, WIDE_LEVELS))


@subroutine
def _descend(tree: Tree) -> None:
    """Make the children the parents."""
    cursor, children, counts = tree.cursor[0], tree.children, tree.children.counts[0]
    cursor["history_start"] += cursor["parents"]
    for i in range(counts["size"]):
        node, step = children.nodes[i], tree.history[cursor["history_start"] + i]
        step["job"], step["parent"] = node["job"], node["parent"]
        tree.parents[i] = node
        assign(tree.done[i], children.done[i])
    cursor["depth"] += 1
    cursor["next"], cursor["parents"] = 0, counts["size"]
    counts["size"], counts["full_at"] = 0, NEVER


@inlined
def _expand(jobs: Jobs, bounds: Bounds, tree: Tree, index: int) -> None:
    """Add the children of a parent that no rule discards."""
    cursor = tree.cursor[0]
    time, done = tree.parents[index]["end"], tree.done[index]
    cursor["work"] += NODE_WORK + 2 * len(jobs.due)  # a pass for the deadlines, and one for the candidates
    if tree.deadlines and time > _latest_ends(jobs, bounds, done, tree.latest_end):
        return
    for i in range(candidates(jobs, tree.rules, done, time, tree.branches)):
        job = tree.branches[i]
        if end_of(jobs, job, time) <= tree.latest_end[job]:
            _try_child(jobs, bounds, tree, index, job)


@inlined
def _try_child(jobs: Jobs, bounds: Bounds, tree: Tree, index: int, job: int) -> None:
    """The cheapest tests come first."""
    cursor, children, counts = tree.cursor[0], tree.children, tree.children.counts[0]
    parent = tree.parents[index]
    end, prices_left = end_of(jobs, job, parent["end"]), parent["prices_left"] - bounds.price[job]
    cost = parent["cost"] + cost_of(jobs, job, end)
    if len(bounds.network.job):
        node = node_at(bounds.network, end - jobs.processing[job], job)
        bound = (
            NEVER if node < 0 else parent["cost"] * SCALE + parent["prices_left"] + bounds.network.to_go[node]
        )
    else:
        bound = cost + coarse_bound(bounds.coarse, prices_left, end)
    if not _admits(tree, bound):
        return

    child, done = children.nodes[counts["size"]], children.done[counts["size"]]
    key = parent["hash"] ^ tree.hashes[job]
    assign(done, tree.done[index])
    toggle(done, job)
    cursor["work"] += NODE_WORK
    if tree.dominance and not survives(children, key, done, (cost, end, job)):
        return
    if tree.chu_bound:
        bound = max(bound, cost + chu_bound(jobs, done, end, tree.for_bound))
        cursor["work"] += HEAVY_WORK * (len(jobs.due) - cursor["depth"] - 1)
        if not _admits(tree, bound):
            return

    child["cost"], child["end"], child["bound"], child["prices_left"] = cost, end, bound, prices_left
    child["hash"], child["job"], child["parent"] = key, job, cursor["history_start"] + index
    remember(children, counts["size"])
    counts["size"] += 1


@inlined
def _admits(tree: Tree, bound: int) -> bool:
    """Whether a child with this bound may beat the cutoff, and there is room for it."""
    counts = tree.children.counts[0]
    if bound > tree.cursor[0]["limit"]:
        return False
    if bound >= counts["full_at"]:
        counts["least_dropped"] = min(counts["least_dropped"], bound)
    return bound < counts["full_at"]


@inlined
def _latest_ends(jobs: Jobs, bounds: Bounds, done: np.ndarray, out: np.ndarray) -> int:
    """The latest time from which the jobs outside `done` can all meet their deadlines, release dates aside.

    Writes the same for those before each job in order of deadline, which must follow it if it is next.
    """
    latest, load = NEVER, 0
    for job in bounds.by_deadline:
        out[job] = latest
        left = 1 - contains(done, job)
        load += left * jobs.processing[job]
        latest = min(latest, bounds.deadline[job] - load if left else NEVER)
    return latest
