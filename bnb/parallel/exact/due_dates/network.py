"""With slack: pricing on the arc-time-indexed network (Pessoa, Uchoa, Poggi de Aragão & Rodrigues 2010).

A vertex is a job with a start, and costs the job's tardiness less its dual. An arc joins it to a job that may
follow it at once. A machine's schedule is a path from the first vertex to the last, which stand for no job.
A path may take a job more than once; the duals discourage that.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.parallel.arrays import Jobs, job_cost
from bnb.parallel.exact.dominance import Windows, may_follow
from bnb.parallel.exact.due_dates.time_prices import TimePrices, priced_cost
from bnb.parallel.exact.lbfgs import Flow, Lbfgs, learn, propose, rounded_min, rounding_depth, share_of_new
from bnb.search import Search

PAIRS_PER_SLICE = 10_000_000  # of jobs that might follow each other
# Unsigned, which spares each look-up a test for a negative index.
INDEX = np.uint32
# What the root takes in all: the network, a narrowed copy, the room in which that is made, the labels, and
# the beam's index. A cell is a job at a time.
ARC_BYTES, VERTEX_BYTES, CELL_BYTES = 32, 60, 8
# What making the network takes, for each arc that it may have.
BUILDING_BYTES = 48
# A job's delay is its lateness plus this share of its start, and its spread is that of weight x delay. The
# bound hardly moves when a job that is early anyway is split, so the share only breaks ties.
START_SHARE = 1 / 64


class Network(NamedTuple):
    """Vertices by rising start, and arcs by rising head. It never changes, so nodes can share it."""

    job: np.ndarray  # (vertices,)
    start: np.ndarray  # (vertices,)
    tail: np.ndarray  # (arcs,)
    head: np.ndarray  # (arcs,)

    @property
    def bytes(self) -> int:
        return sum(row.nbytes for row in self)

    def cut_to(self, vertices: int, arcs: int) -> "Network":
        rows = self.job[:vertices], self.start[:vertices], self.tail[:arcs], self.head[:arcs]
        return Network(*(row.copy() for row in rows))


class Labels(NamedTuple):
    """What pricing writes on a network, or on any part of it."""

    cost: np.ndarray  # (vertices,) less the dual; infinite outside the windows
    to_go: np.ndarray  # (vertices,) the least cost after each
    reached: np.ndarray  # (vertices,) scratch: the least cost before each, or the share of the machines there
    number: np.ndarray  # (vertices,) scratch: in the narrowed network
    lead: np.ndarray  # (arcs,) by how much each is cheaper than the later arcs of its tail
    cost_unit: int  # a power of two, to whose multiples the jobs' costs are rounded down


def empty_network(vertices: int, arcs: int) -> Network:
    return Network(*np.zeros((2, vertices), INDEX), *np.empty((2, arcs), INDEX))


def new_labels(network: Network, cost_unit: int) -> Labels:
    cost, to_go, reached = np.zeros((3, len(network.job)))
    number, lead = np.empty_like(network.job), np.empty(len(network.tail), np.float32)
    return Labels(cost, to_go, reached, number, lead, cost_unit)


class Draft(NamedTuple):
    """A network in the making."""

    network: Network  # with room to spare
    size: np.ndarray  # (2,) its vertices and arcs so far
    ending: np.ndarray  # (times, jobs) the vertices that end at each time
    ends: np.ndarray  # (times,) how many


def new_network(
    jobs: Jobs, windows: Windows, prices: TimePrices, gap: float, most_arcs: int, search: Search
) -> Network | None:
    """The vertices whose priced cost is within `gap` of their job's least, unless they have too many arcs."""
    count, times = len(jobs.time), prices.most_end + 1
    room = empty_network(min(times * count, most_arcs) + 2, most_arcs + count)
    draft = Draft(room, np.array([1, 0]), np.zeros((times, count), INDEX), np.zeros(times, np.int64))
    draft.ends[0], step = 1, max(1, PAIRS_PER_SLICE // count**2)
    for start in range(0, times, step):
        if search.stopped() or not _connect(
            draft, jobs, windows, prices, gap, start, min(start + step, times)
        ):
            return None
    ends = slice(prices.least_end, None)
    tails = draft.ending[ends][draft.ending[ends] > 0]
    vertices, arcs = draft.size
    if arcs + len(tails) > most_arcs:
        return None
    room.tail[arcs : arcs + len(tails)], room.head[arcs : arcs + len(tails)] = tails, vertices
    return room.cut_to(vertices + 1, arcs + len(tails))


@kernel
def _connect(
    draft: Draft, jobs: Jobs, windows: Windows, prices: TimePrices, gap: float, begin: int, stop: int
) -> bool:
    """Add the vertices that start from `begin` until `stop`, with the arcs into them, if there is room."""
    room, size, ending, ends = draft
    vertex, arcs, most_arcs = size[0], size[1], len(room.tail) - len(jobs.time)
    for start in range(begin, stop):
        for job in range(len(jobs.time) if ends[start] else 0):
            if not windows.earliest[job] <= start <= windows.latest[job]:
                continue
            if priced_cost(prices, jobs, job, start) - prices.duals[job] > gap:
                continue
            first_arc, end = arcs, start + jobs.time[job]
            for tail in ending[start, : ends[start]]:
                room.tail[arcs], room.head[arcs] = tail, vertex
                arcs += start == 0 or may_follow(jobs, room.job[tail], job, room.start[tail])
            if arcs > most_arcs:
                return False
            if arcs > first_arc:
                room.job[vertex], room.start[vertex], ending[end, ends[end]] = job, start, vertex
                vertex, ends[end] = vertex + 1, ends[end] + 1
    size[0], size[1] = vertex, arcs
    return True


@kernel
def price_network(
    network: Network, labels: Labels, jobs: Jobs, windows: Windows, duals: np.ndarray, temperature: float
) -> float:
    """The bound of `duals`, which is exact at temperature 0, and infinite if the windows leave no path."""
    cost, to_go, last = labels.cost, labels.to_go, len(network.job) - 1
    for vertex in range(1, last):
        job, start = network.job[vertex], network.start[vertex]
        inside = windows.earliest[job] <= start <= windows.latest[job]
        own = job_cost(jobs, job, start) & -labels.cost_unit
        cost[vertex], to_go[vertex] = own - duals[job] if inside else np.inf, np.inf
    to_go[0], cost[last], to_go[last], depth = np.inf, 0.0, 0.0, rounding_depth(temperature)
    for back in range(len(network.tail)):
        arc = np.uint64(len(network.tail) - 1 - back)
        tail, head = network.tail[arc], network.head[arc]
        old, new = to_go[tail], cost[head] + to_go[head]
        labels.lead[arc], to_go[tail] = old - new, rounded_min(old, new, temperature, depth)
    return duals.sum() + jobs.machines * to_go[0]


@kernel
def ascend(
    network: Network, labels: Labels, jobs: Jobs, windows: Windows, cutoff: float, lbfgs: Lbfgs, budget: int
) -> tuple[bool, int]:
    """Ascend for about `budget`. Returns whether the ascent has ended, and the work."""
    work = 0
    while work < budget:
        propose(lbfgs)
        value = price_network(network, labels, jobs, windows, lbfgs.trial.duals, lbfgs.temperature)
        work += 4 * (len(network.tail) + len(network.job)) + lbfgs.step_work
        if value > lbfgs.value[0]:
            _follow_paths(lbfgs.trial, network, labels, jobs, lbfgs.temperature)
        if learn(lbfgs, value, cutoff):
            return True, work
    return False, work


@subroutine
def _follow_paths(flow: Flow, network: Network, labels: Labels, jobs: Jobs, temperature: float) -> None:
    """Send the machines through the smoothed network, and note which shares take each job, and when."""
    shares, last = labels.reached, len(network.job) - 1
    for vertex in range(last + 1):
        shares[vertex] = 0.0
    for job in range(len(flow.duals)):
        flow.uncovered[job], flow.mean[job], flow.spread[job], flow.late[job] = 1.0, 0.0, 0.0, 0.0
    shares[0] = jobs.machines
    for arc in range(len(network.tail)):
        tail = network.tail[arc]
        if shares[tail] > 0 and labels.lead[arc] > -temperature:
            share, head = shares[tail] * share_of_new(labels.lead[arc], temperature), network.head[arc]
            shares[tail] -= share
            shares[head] += share
            if head < last:
                job, start = network.job[head], network.start[head]
                late = max(0, start - jobs.slack[job])
                flow.uncovered[job] -= share
                flow.mean[job] += share * start
                flow.late[job] += share * late
                flow.spread[job] += share * (late + START_SHARE * start) ** 2
    for job in range(len(flow.duals)):
        taken = 1 - flow.uncovered[job]
        if taken > 0:
            flow.mean[job], flow.late[job] = flow.mean[job] / taken, flow.late[job] / taken
            delay = flow.late[job] + START_SHARE * flow.mean[job]
            flow.spread[job] = jobs.weight[job] * np.sqrt(max(0.0, flow.spread[job] - taken * delay**2))


def narrowed(network: Network, labels: Labels, windows: Windows, allowance: float) -> Network:
    """Reduced-cost fixing: the paths that cost at most `allowance`. The windows shrink to their starts."""
    room = empty_network(len(network.job), len(network.tail))
    return room.cut_to(*_narrow(network, labels, windows, allowance, room))


@kernel
def _narrow(
    network: Network, labels: Labels, windows: Windows, allowance: float, room: Network
) -> tuple[int, int]:
    reached, number, last = labels.reached, labels.number, len(network.job) - 1
    for vertex in range(last + 1):
        reached[vertex] = np.inf if vertex else 0.0
    for job in range(len(windows.earliest)):
        windows.earliest[job], windows.latest[job] = windows.latest[job] + 1, -1
    number[0], vertices, arcs = 0, 1, 0
    for arc in range(len(network.tail)):
        tail, head = network.tail[arc], network.head[arc]
        cost = reached[tail] + labels.cost[head]
        if cost + labels.to_go[head] <= allowance:
            if reached[head] == np.inf and head < last:
                job, start = network.job[head], network.start[head]
                room.job[vertices], room.start[vertices] = job, start
                windows.earliest[job], windows.latest[job] = min(windows.earliest[job], start), start
                number[head], vertices = vertices, vertices + 1
            reached[head] = min(reached[head], cost)
            room.tail[arcs], room.head[arcs] = number[tail], number[head] if head < last else vertices
            arcs += 1
    return vertices + 1, arcs
