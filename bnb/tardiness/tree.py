"""The exact search: breadth-first over beginnings of orders, with at most `width` nodes on a level.

A sweep that drops nodes for lack of room is a beam search, and the least bound that it dropped bounds the optimum.
A sweep that drops none is a proof.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.tardiness.bounds import bound_scratch, chu_bound, contains, empty_set, toggle
from bnb.tardiness.dominance import NEVER, candidates, improvable
from bnb.tardiness.jobs import Jobs, end_of, horizon, tardiness
from bnb.tardiness.levels import NODE, Level, copy_set, keep_best, new_level, remember, survives
from bnb.tardiness.network import SCALE, Network, node_at

LOOKBACK = 8  # how many jobs back a new one is tried; the work grows with its square
PEAK_LEVELS = 16  # a level may take this share of what is left of the trail, since few levels are wide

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
    recent: np.ndarray  # (LOOKBACK + 1,) the parent's last jobs, then the child's
    free: np.ndarray  # (LOOKBACK + 1,) when the machine is free for each
    for_bound: np.ndarray
    latest_end: np.ndarray  # (jobs,) for each job, if it is next


class Tree(NamedTuple):
    parents: np.ndarray  # (width,) NODE
    done: np.ndarray  # (width, words) their sets
    children: Level
    trail: np.ndarray  # a step for each node that was ever a parent; the root's is the first
    codes: np.ndarray  # (jobs,) a set's hash is the exclusive or of these
    deadline: np.ndarray  # (jobs,) no order below the cutoff ends the job later
    by_deadline: np.ndarray  # (jobs,)
    scratch: Scratch
    cursor: np.ndarray  # one record


def widest(jobs: Jobs, memory: int) -> int:
    """The greatest width whose levels take half of `memory`. The trail gets the other half."""
    return max(1, memory // 2 // (3 * (NODE.itemsize + empty_set(jobs).nbytes) + 16))


class Sweep:
    """One pass from the root to the leaves, in search of an order that costs less than `cutoff`.

    Its bounds come from the network, whose `to_go` must fit its prices, or without one from Chu's bound.
    """

    def __init__(self, jobs: Jobs, network: Network, cutoff: int, width: int, memory: int) -> None:
        self._jobs, self._network, self._cutoff = jobs, network, cutoff
        self._scale = SCALE if len(network.price) else 1
        size, words = len(jobs.due), len(empty_set(jobs))
        steps = 1 + min(size * width, size + memory // 2 // _STEP.itemsize, 2**31 - 2)
        deadline = (
            network.window[1, :size] + jobs.processing
            if len(network.price)
            else jobs.due + np.minimum(cutoff - 1, horizon(jobs) - jobs.due)
        )
        self._tree = tree = Tree(
            parents=np.empty(width, NODE),
            done=np.zeros((width, words), np.int64),
            children=new_level(2 * width + size, words),
            trail=np.empty(steps, _STEP),
            codes=np.random.PCG64(0).random_raw(size).view(np.int64),
            deadline=deadline,
            by_deadline=np.argsort(deadline, kind="stable"),
            scratch=Scratch(
                *(np.empty(n, np.int64) for n in (size + 1, LOOKBACK + 1, LOOKBACK + 1)),
                bound_scratch(jobs),
                np.empty(size, np.int64),
            ),
            cursor=np.array([(0, 0, 1, 0, width, (cutoff - 1) * self._scale, 0, 0)], dtype=_CURSOR),
        )
        tree.parents[0] = (0, 0, 0, network.price.sum(), 0, -1, -1, 0)
        tree.trail[0] = (0, -1, -1)

    def advance(self, work: int) -> bool:
        """Search on for about `work` steps, and say whether the sweep is over."""
        return _advance(self._jobs, self._network, self._tree, work)

    @property
    def nodes(self) -> int:
        return int(self._tree.cursor[0]["nodes"])

    @property
    def work(self) -> int:
        return int(self._tree.cursor[0]["work"])

    def order(self) -> np.ndarray | None:
        """Once over: the best order that it found."""
        cursor, trail = self._tree.cursor[0], self._tree.trail
        if not cursor["parents"]:
            return None
        step = cursor["trail_start"] + self._tree.parents["cost"][: cursor["parents"]].argmin()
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
def _advance(jobs: Jobs, network: Network, tree: Tree, work: int) -> bool:
    cursor, children, size = tree.cursor[0], tree.children, len(jobs.due)
    pause = cursor["work"] + work
    while cursor["parents"] and cursor["depth"] < size:
        if cursor["work"] >= pause:
            return False
        level_done = cursor["next"] == cursor["parents"]
        if level_done or children.tally[0]["size"] + size > len(children.nodes):
            cursor["work"] += 32 * children.tally[0]["size"]
            keep_best(children, _room(tree, size))
            if level_done:
                _descend(tree)
            else:
                for i in range(children.tally[0]["size"]):
                    remember(children, i)
        else:
            cursor["work"] += _expand(jobs, network, tree, cursor["next"])
            cursor["next"] += 1
            cursor["nodes"] += 1
    return True


@inlined
def _room(tree: Tree, size: int) -> int:
    """How many children may stay, so that the trail has a step left for each deeper level."""
    cursor = tree.cursor[0]
    levels = size - cursor["depth"]
    spare = len(tree.trail) - cursor["trail_start"] - cursor["parents"] - levels
    return min(cursor["width"], 1 + spare // min(levels, PEAK_LEVELS))


@subroutine
def _descend(tree: Tree) -> None:
    """Make the children the parents."""
    cursor, children, tally = tree.cursor[0], tree.children, tree.children.tally[0]
    cursor["trail_start"] += cursor["parents"]
    for i in range(tally["size"]):
        node, step = children.nodes[i], tree.trail[cursor["trail_start"] + i]
        step["end"], step["job"], step["parent"] = node["end"], node["job"], node["parent"]
        tree.parents[i] = node
        copy_set(tree.done[i], children.done[i])
    cursor["depth"] += 1
    cursor["next"], cursor["parents"] = 0, tally["size"]
    tally["size"], tally["full_at"] = 0, NEVER


@inlined
def _expand(jobs: Jobs, network: Network, tree: Tree, index: int) -> int:
    """Add the children of a parent that no rule discards. Returns the work done."""
    cursor, scratch, children, tally = tree.cursor[0], tree.scratch, tree.children, tree.children.tally[0]
    parent, done, step = tree.parents[index], tree.done[index], cursor["trail_start"] + index
    priced, remaining = len(network.price) > 0, len(jobs.due) - cursor["depth"] - 1
    oldest = _recall(tree.trail, step, scratch)
    work = 64 + len(jobs.due)
    if parent["end"] > _latest_ends(jobs, tree, done):
        return work
    for i in range(candidates(jobs, done, parent["end"], scratch.branches)):
        job = scratch.recent[-1] = scratch.branches[i]
        end = end_of(jobs, job, parent["end"])
        if end > scratch.latest_end[job]:
            continue
        cost = bound = parent["cost"] + tardiness(jobs, job, end)
        if priced:
            node = node_at(network, end - jobs.processing[job], job)
            bound = NEVER if node < 0 else parent["cost"] * SCALE + parent["owed"] + network.to_go[node]
        if bound > cursor["limit"]:
            continue
        child, child_done = children.nodes[tally["size"]], children.done[tally["size"]]
        copy_set(child_done, done)
        toggle(child_done, job)
        code = parent["code"] ^ tree.codes[job]
        if not survives(children, code, child_done, (cost, end, job), remaining):
            continue
        work += len(scratch.recent) ** 2
        if improvable(jobs, scratch.recent, scratch.free, oldest, remaining):
            continue
        if not priced:
            bound += chu_bound(jobs, child_done, end, scratch.for_bound)
            work += 16 * remaining
        if bound > cursor["limit"]:
            continue
        if bound >= tally["full_at"]:
            tally["least_dropped"] = min(tally["least_dropped"], bound)
            continue
        child["cost"], child["end"], child["bound"], child["code"] = cost, end, bound, code
        child["job"], child["parent"] = job, step
        child["owed"] = parent["owed"] - network.price[job] if priced else 0
        remember(children, tally["size"])
        tally["size"] += 1
    return work


@inlined
def _latest_ends(jobs: Jobs, tree: Tree, done: np.ndarray) -> int:
    """The latest time from which the jobs outside `done` can all meet their deadlines, release dates aside.

    Writes the same for those before each job in order of deadline, which must follow it if it is next.
    """
    latest, load = NEVER, 0
    for job in tree.by_deadline:
        tree.scratch.latest_end[job] = latest
        left = 1 - contains(done, job)
        load += left * jobs.processing[job]
        latest = min(latest, tree.deadline[job] - load if left else NEVER)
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
