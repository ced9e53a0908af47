"""The exact search: breadth-first over prefixes of orders, with at most `width` nodes on a level.

The least bound that a beam search drops for lack of room bounds the optimum. If it drops none, it is a proof.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.vectors import assign
from bnb.tardiness.arrays import Jobs, cost_of, end_of, horizon
from bnb.tardiness.exact.bounds import bound_scratch, chu_bound, contains, empty_set, toggle
from bnb.tardiness.exact.coarse import CoarseBound, coarse_bound, no_coarse_bound
from bnb.tardiness.exact.dominance import NEVER, candidates, improvable
from bnb.tardiness.exact.levels import NODE, Level, keep_best, new_level, remember, survives
from bnb.tardiness.exact.network import SCALE, Network, no_network, node_at
from bnb.tardiness.parameters import Parameters

Relaxation = Network | CoarseBound

MAX_WIDTH = 2**29  # the nodes of a level are numbered in 32 bits
_STEP = np.dtype([("end", np.int64), ("job", np.int32), ("parent", np.int32)])
_CURSOR = np.dtype(
    [
        ("depth", np.int64),
        ("next", np.int64),  # the next parent to expand
        ("parents", np.int64),  # how many there are
        ("trail_start", np.int64),  # where they stand in the trail
        ("width", np.int64),
        ("limit", np.int64),  # the greatest bound worth keeping
        ("nodes", np.int64),
        ("work", np.int64),
    ]
)


class Scratch(NamedTuple):
    branches: np.ndarray  # (jobs + 1,)
    recent: np.ndarray  # (lookback + 1,) the parent's last jobs, then the child's
    free: np.ndarray  # (lookback + 1,) when the machine is free for each
    for_bound: np.ndarray
    latest_end: np.ndarray  # (jobs,) for each job, if it is next


class Bounds(NamedTuple):
    """What bounds a beam. One of the first two is empty."""

    network: Network
    coarse: CoarseBound
    price: np.ndarray  # those of the other
    deadline: np.ndarray  # (jobs,) the best order ends the job no later, if it is below the cutoff
    by_deadline: np.ndarray  # (jobs,)


class Tree(NamedTuple):
    parents: np.ndarray  # (width,) NODE
    done: np.ndarray  # (width, words) their sets
    children: Level
    trail: np.ndarray  # a step for each node that was ever a parent; the root's is the first
    codes: np.ndarray  # (jobs,) a set's hash is the exclusive or of these
    scratch: Scratch
    cursor: np.ndarray  # one record
    peak_levels: int
    width_slack: int
    node_work: int
    heavy_work: int


def widest(jobs: Jobs, memory: int) -> int:
    """The greatest width whose levels take half of `memory`. The trail gets the rest."""
    return min(MAX_WIDTH, max(1, memory // 2 // (3 * (NODE.itemsize + empty_set(jobs).nbytes) + 16)))


class BeamSearch:
    """One pass from the root to the leaves, in search of an order that costs less than `cutoff`.

    A network whose `to_go` fits its prices bounds it; or else a coarse bound does, together with Chu's.
    """

    def __init__(
        self, jobs: Jobs, bounds: Relaxation, parameters: Parameters, *, cutoff: int, width: int, memory: int
    ) -> None:
        size, words = len(jobs.due), len(empty_set(jobs))
        if isinstance(bounds, Network):
            network, coarse, self._scale = bounds, no_coarse_bound(jobs), SCALE
            deadline = network.window[1, :size] + jobs.processing
        else:
            network, coarse, self._scale = no_network(jobs), bounds, 1
            deadline = jobs.due + np.minimum((cutoff - 1) // jobs.weight, horizon(jobs) - jobs.due)
        self._jobs, self._cutoff, self.nodes, self.work = jobs, cutoff, 0, 0
        self._bounds = Bounds(network, coarse, bounds.price, deadline, np.argsort(deadline, kind="stable"))
        recent, free = np.empty((2, parameters.lookback + 1), np.int64)
        self._tree = tree = Tree(
            parents=np.empty(width, NODE),
            done=np.zeros((width, words), np.int64),
            children=new_level(2 * width + size, words),
            trail=np.empty(1 + min(size * width, size + memory // 2 // _STEP.itemsize, 2**31 - 2), _STEP),
            codes=np.random.PCG64(0).random_raw(size).view(np.int64),
            scratch=Scratch(np.empty(size + 1, np.int64), recent, free, bound_scratch(jobs), deadline.copy()),
            cursor=np.zeros(1, _CURSOR),
            peak_levels=parameters.peak_levels,
            width_slack=parameters.width_slack,
            node_work=parameters.node_work,
            heavy_work=parameters.heavy_work,
        )
        tree.cursor[["parents", "width", "limit"]] = (1, width, (cutoff - 1) * self._scale)
        tree.parents[0] = tree.trail[0] = 0  # the root
        tree.parents[0]["owed"], tree.parents[0]["weight"] = bounds.price.sum(), jobs.weight.sum()

    def advance(self, work: int) -> bool:
        """Search on for about `work` steps, and say whether the search is over."""
        over = explore(self._jobs, self._bounds, self._tree, work)
        self.nodes, self.work = self._tree.cursor[["nodes", "work"]].item()
        return over

    def order(self) -> np.ndarray | None:
        """Once over: the best order that it found, if that costs less than the cutoff."""
        cursor, trail = self._tree.cursor[0], self._tree.trail
        costs = self._tree.parents["cost"][: cursor["parents"]]
        # A path may earn prices after the last job, so a leaf's bound can lie below its cost.
        if costs.min(initial=self._cutoff) >= self._cutoff:
            return None
        step = cursor["trail_start"] + costs.argmin()
        order = np.empty_like(self._jobs.due)
        for position in reversed(range(len(order))):
            _, order[position], step = trail[step].item()
        return order

    def bound(self) -> int:
        """Once over: no order costs less."""
        leaves = self._tree.parents["cost"][: self._tree.cursor[0]["parents"]]
        dropped = int(self._tree.children.tally[0]["least_dropped"])
        return min(int(leaves.min(initial=self._cutoff)), -(-dropped // self._scale))


@kernel
def explore(jobs: Jobs, bounds: Bounds, tree: Tree, work: int) -> bool:
    cursor, children, size = tree.cursor[0], tree.children, len(jobs.due)
    pause = cursor["work"] + work
    while cursor["parents"] and cursor["depth"] < size:
        if cursor["work"] >= pause:
            return False
        level_done = cursor["next"] == cursor["parents"]
        if level_done or children.tally[0]["size"] + size > len(children.nodes):
            cursor["work"] += tree.heavy_work * children.tally[0]["size"]
            keep_best(children, _room(tree, size), tree.width_slack)
            if level_done:
                _descend(tree)
            else:
                for i in range(children.tally[0]["size"]):
                    remember(children, i)
        else:
            _expand(jobs, bounds, tree, cursor["next"])
            cursor["next"] += 1
            cursor["nodes"] += 1
    return True


@inlined
def _room(tree: Tree, size: int) -> int:
    """How many children may stay, so that the trail has a step left for each deeper level."""
    cursor = tree.cursor[0]
    levels = size - cursor["depth"]
    spare = len(tree.trail) - cursor["trail_start"] - cursor["parents"] - levels
    return min(cursor["width"], 1 + spare // min(levels, tree.peak_levels))


@subroutine
def _descend(tree: Tree) -> None:
    """Make the children the parents."""
    cursor, children, tally = tree.cursor[0], tree.children, tree.children.tally[0]
    cursor["trail_start"] += cursor["parents"]
    for i in range(tally["size"]):
        node, step = children.nodes[i], tree.trail[cursor["trail_start"] + i]
        step["end"], step["job"], step["parent"] = node["end"], node["job"], node["parent"]
        tree.parents[i] = node
        assign(tree.done[i], children.done[i])
    cursor["depth"] += 1
    cursor["next"], cursor["parents"] = 0, tally["size"]
    tally["size"], tally["full_at"] = 0, NEVER


@inlined
def _expand(jobs: Jobs, bounds: Bounds, tree: Tree, index: int) -> None:
    """Add the children of a parent that no rule discards."""
    cursor, scratch = tree.cursor[0], tree.scratch
    time, done = tree.parents[index]["end"], tree.done[index]
    cursor["work"] += tree.node_work + 2 * len(jobs.due)
    if time > _latest_ends(jobs, bounds, done, scratch.latest_end):
        return
    oldest = _recall(tree.trail, cursor["trail_start"] + index, scratch)
    for i in range(candidates(jobs, done, time, scratch.branches)):
        job = scratch.recent[-1] = scratch.branches[i]
        if end_of(jobs, job, time) <= scratch.latest_end[job]:
            _try_child(jobs, bounds, tree, index, job, oldest)


@inlined
def _try_child(jobs: Jobs, bounds: Bounds, tree: Tree, index: int, job: int, oldest: int) -> None:
    """The tests run from cheap to dear."""
    cursor, scratch, children, tally = tree.cursor[0], tree.scratch, tree.children, tree.children.tally[0]
    parent = tree.parents[index]
    end, owed = end_of(jobs, job, parent["end"]), parent["owed"] - bounds.price[job]
    cost = parent["cost"] + cost_of(jobs, job, end)
    if len(bounds.network.job):
        node = node_at(bounds.network, end - jobs.processing[job], job)
        bound = NEVER if node < 0 else parent["cost"] * SCALE + parent["owed"] + bounds.network.to_go[node]
    else:
        bound = cost + coarse_bound(bounds.coarse, owed, end)
    if not _admits(tree, bound):
        return

    child, done = children.nodes[tally["size"]], children.done[tally["size"]]
    code, remaining = parent["code"] ^ tree.codes[job], parent["weight"] - jobs.weight[job]
    assign(done, tree.done[index])
    toggle(done, job)
    cursor["work"] += 2 * len(scratch.recent) ** 2
    if not survives(children, code, done, (cost, end, job), remaining):
        return
    if improvable(jobs, scratch.recent, scratch.free, oldest, remaining):
        return
    if not len(bounds.network.job):
        bound = max(bound, cost + chu_bound(jobs, done, end, scratch.for_bound))
        cursor["work"] += tree.heavy_work * (len(jobs.due) - cursor["depth"] - 1)
        if not _admits(tree, bound):
            return

    child["cost"], child["end"], child["bound"], child["owed"] = cost, end, bound, owed
    child["code"], child["job"], child["parent"] = code, job, cursor["trail_start"] + index
    child["weight"] = remaining
    remember(children, tally["size"])
    tally["size"] += 1


@inlined
def _admits(tree: Tree, bound: int) -> bool:
    """Whether a child with this bound may beat the cutoff, and there is room for it."""
    tally = tree.children.tally[0]
    if bound > tree.cursor[0]["limit"]:
        return False
    if bound >= tally["full_at"]:
        tally["least_dropped"] = min(tally["least_dropped"], bound)
    return bound < tally["full_at"]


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


@inlined
def _recall(trail: np.ndarray, step: int, scratch: Scratch) -> int:
    """Write the last jobs on the way to `step` into `recent`, and return the place of the oldest."""
    place = len(scratch.recent) - 1
    scratch.free[place] = trail[step]["end"]
    while place and step:
        place -= 1
        scratch.recent[place], step = trail[step]["job"], trail[step]["parent"]
        scratch.free[place] = trail[step]["end"]
    return place
