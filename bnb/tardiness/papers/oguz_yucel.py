"""The branch-and-bound of Oğuz and Yücel.

A node is a prefix of an order. Its children append the desirable job, and each job that meets a
branching condition. The search is breadth-first, from NDPRTT's order, with Chu's bound and Theorem 2.
"""

from typing import Literal, NamedTuple

import numpy as np

from bnb.errors import Unsupported
from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.vectors import assign
from bnb.problem import Instance
from bnb.result import Result
from bnb.search import Search
from bnb.search.samples import Sample
from bnb.tardiness.arrays import Jobs, as_given, end_of, tardiness, timed
from bnb.tardiness.exact.bounds import bound_scratch, chu_bound, contains, empty_set, toggle
from bnb.tardiness.exact.dominance import ALL_CANDIDATE_RULES, candidates
from bnb.tardiness.heuristics.construction import ndprtt
from bnb.tardiness.papers.oguz_yucel_rules import condition_for, meets_as_printed, summarize, theorem_2_bound
from bnb.tardiness.problem import Tardiness

MAX_JOBS = 500  # the bounds of one node's children take cubic time at worst
SLICE = 400_000  # jobs looked at between two looks at the clock
FIRST_CAPACITY = 4096

_NODE = np.dtype(
    [
        ("cost", np.int64),
        ("end", np.int64),
        ("bound", np.int64),
        ("parent", np.int32),
        ("job", np.int16),
        ("barred", np.int16),  # by Lemma 1 from coming next; or -1
    ]
)
_CURSOR = np.dtype([("head", np.int64), ("size", np.int64), ("best", np.int64)])


class Rules(NamedTuple):
    printed: bool = False
    conditions: tuple[bool, ...] = (True,) * 4
    lemma_1: bool = True
    lower_bound: bool = True
    theorem_2: bool = True


class Queue(NamedTuple):
    """Every node that was kept, in the order of the search. Those from the head on are open."""

    nodes: np.ndarray  # (capacity,) _NODE
    cursor: np.ndarray  # one record: the head, the number of nodes, and the incumbent's cost
    order: np.ndarray  # (jobs,) the incumbent
    done: np.ndarray  # the set of jobs of the node at hand
    # Scratch
    fixed: np.ndarray  # a set of jobs
    safe: np.ndarray  # (jobs + 1,)
    for_bound: np.ndarray


def solve(
    instance: Tardiness,
    *,
    search: Search,
    branching: Literal["repaired", "printed"] = "repaired",
    condition_1: bool = True,
    condition_2: bool = True,
    condition_3: bool = True,
    condition_4: bool = True,
    lemma_1: bool = True,
    lower_bound: bool = True,
    theorem_2: bool = True,
    heuristic: bool = True,
) -> Result:
    """Oğuz and Yücel's breadth-first search; with branching=printed it may miss the optimum."""
    instance.require_plain()
    if instance.num_jobs > MAX_JOBS:
        raise Unsupported(f"oguz-yucel takes at most {MAX_JOBS} jobs")
    conditions = (condition_1, condition_2, condition_3, condition_4)
    rules = Rules(branching == "printed", conditions, lemma_1, lower_bound, theorem_2)
    jobs, origin = as_given(instance)
    first = ndprtt(jobs) if heuristic else jobs.by_release
    search.offer(timed(jobs, first)[0], origin[first])
    queue = _new_queue(jobs, rules, search.objective)
    search.raise_bound(_bound(jobs, rules._replace(printed=False), queue, 0), at_root=True)

    cursor, message = queue.cursor[0], ""
    while search.running() and cursor["head"] < cursor["size"]:
        if cursor["size"] + len(origin) > len(queue.nodes):
            if 3 * queue.nodes.nbytes > search.memory or len(queue.nodes) >= 2**30:
                message = "stopped at the memory limit"
                break
            queue = _doubled(queue)
        explore(jobs, rules, queue, min(SLICE, search.nodes_left))
        search.offer(cursor["best"], origin[queue.order])
        search.nodes = cursor["size"]

    bounds = queue.nodes["bound"][: cursor["size"]]
    search.nodes = len(bounds)
    search.details.update(
        mean_bound=float(bounds.mean()), exhausted=bool(search.proven or cursor["head"] == len(bounds))
    )
    if not rules.printed:
        search.raise_bound(bounds[cursor["head"] :].min(initial=search.objective))
    return search.result(message)


def samples(instance: Instance) -> list[Sample]:
    return [Sample(Tardiness([10, 1, 5], [0, 2, 11], [13, 3, 16]))]


def _new_queue(jobs: Jobs, rules: Rules, best: int) -> Queue:
    size = len(jobs.due)
    queue = Queue(
        nodes=np.empty(FIRST_CAPACITY, _NODE),
        cursor=np.array([(0, 1, best)], dtype=_CURSOR),
        order=np.zeros(size, np.int64),
        done=empty_set(jobs),
        fixed=empty_set(jobs),
        safe=np.empty(size + 1, np.int64),
        for_bound=bound_scratch(jobs),
    )
    queue.nodes[0] = 0  # the root
    queue.nodes[["bound", "barred"]][0] = (_bound(jobs, rules, queue, 0), -1)
    return queue


def _doubled(queue: Queue) -> Queue:
    nodes = np.empty(2 * len(queue.nodes), _NODE)
    nodes[: len(queue.nodes)] = queue.nodes
    return queue._replace(nodes=nodes)


@kernel
def explore(jobs: Jobs, rules: Rules, queue: Queue, work: int) -> None:
    """Expand nodes until the work is done, none is open, or their children might not fit."""
    cursor, size = queue.cursor[0], len(jobs.due)
    while work > 0 and cursor["head"] < cursor["size"] <= len(queue.nodes) - size:
        if queue.nodes[cursor["head"]]["bound"] < cursor["best"]:
            work -= size * _branch(jobs, rules, queue, cursor["head"])
        cursor["head"] += 1
        work -= 1


@inlined
def _branch(jobs: Jobs, rules: Rules, queue: Queue, index: int) -> int:
    """Add a node's children, and return how many passes over the jobs that took."""
    node, done = queue.nodes[index], queue.done
    left = len(jobs.due) - _recall(queue, index)
    now = summarize(jobs, done, node["end"], rules.printed)
    safe = queue.safe[
        : 0 if rules.printed else candidates(jobs, ALL_CANDIDATE_RULES, done, now.time, queue.safe)
    ]
    passes = 1
    for job in range(len(jobs.due)):
        if contains(done, job) or job == node["barred"]:
            continue
        barred = -1
        if job != now.desirable:
            condition = condition_for(jobs, now, job, rules.printed)
            meets = meets_as_printed(jobs, now, job, condition) if rules.printed else job in safe
            if rules.conditions[condition - 1] and not meets:
                continue
            if rules.lemma_1 and condition != 2:
                barred = now.desirable
        _add_child(jobs, rules, queue, index, job, barred, left == 1)
        passes += 1
    return passes


@inlined
def _recall(queue: Queue, index: int) -> int:
    """Make `done` the node's set of jobs, and return their number."""
    queue.done.fill(0)
    depth = 0
    while index:
        toggle(queue.done, queue.nodes[index]["job"])
        index, depth = queue.nodes[index]["parent"], depth + 1
    return depth


@subroutine
def _add_child(
    jobs: Jobs, rules: Rules, queue: Queue, parent: int, job: int, barred: int, last: bool
) -> None:
    cursor, nodes = queue.cursor[0], queue.nodes
    end = end_of(jobs, job, nodes[parent]["end"])
    cost = nodes[parent]["cost"] + tardiness(jobs, job, end)
    toggle(queue.done, job)
    bound = cost + _bound(jobs, rules, queue, end)
    toggle(queue.done, job)
    if bound >= cursor["best"]:
        return
    index = cursor["size"]
    child = nodes[index]
    child["cost"], child["end"], child["bound"] = cost, end, bound
    child["parent"], child["job"], child["barred"] = parent, job, barred
    cursor["size"] += 1
    if last:
        cursor["best"] = cost
        for position in range(len(queue.order) - 1, -1, -1):
            queue.order[position], index = nodes[index]["job"], nodes[index]["parent"]


@kernel
def _bound(jobs: Jobs, rules: Rules, queue: Queue, free: int) -> int:
    """A bound on the cost of the jobs outside `queue.done`."""
    if not rules.lower_bound:
        return 0
    if not rules.theorem_2:
        return chu_bound(jobs, queue.done, free, queue.for_bound)
    assign(queue.fixed, queue.done)
    return theorem_2_bound(jobs, queue.fixed, free, rules.printed, queue.for_bound)
