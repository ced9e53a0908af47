"""With slack: pricing on the arc-time-indexed network (Pessoa, Uchoa, Poggi de Aragão & Rodrigues 2010).

A vertex is a job with a start, and costs the job's tardiness less its dual. An arc joins it to a job that may
follow it at once. A machine's schedule is a path from the first vertex to the last, which stand for no job.
A path may take a job more than once; the duals discourage that.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.parallel.arrays import SLICE, Jobs, Step, job_cost
from bnb.parallel.exact.dominance import Windows, may_follow
from bnb.parallel.exact.due_dates.time_prices import TimePrices, priced_cost
from bnb.parallel.exact.lbfgs import JOB_WORK, Flow, Lbfgs, learn, propose, share_of_new, smooth_min

# Unsigned, which spares each look-up a test for a negative index.
INDEX = np.uint32
# What the root takes in all: the network, a narrowed copy, the buffer in which that is made, the labels, and
# the beam's index. A cell is a job at a time.
ARC_BYTES, VERTEX_BYTES, CELL_BYTES = 32, 60, 8
# A job's delay is its lateness plus this share of its start, and its deviation is that of weight x delay. The
# bound hardly moves when a job that is early anyway is split, so the share only breaks ties.
START_SHARE = 1 / 64


class Network(NamedTuple):
    """Vertices by rising start, and arcs by rising head."""

    job: np.ndarray  # (vertices,)
    start: np.ndarray  # (vertices,)
    tail: np.ndarray  # (arcs,)
    head: np.ndarray  # (arcs,)

    def cut_to(self, vertices: int, arcs: int) -> "Network":
        rows = self.job[:vertices], self.start[:vertices], self.tail[:arcs], self.head[:arcs]
        return Network(*(row.copy() for row in rows))


class Labels(NamedTuple):
    """What pricing writes on a network, or on any part of it."""

    cost: np.ndarray  # (vertices,) less the dual; infinite outside the windows
    to_go: np.ndarray  # (vertices,) the least cost after each
    reached: np.ndarray  # (vertices,) scratch: the least cost before each, or the share of the machines there
    number: np.ndarray  # (vertices,) scratch: in the narrowed network
    saving: np.ndarray  # (arcs,) by how much each is cheaper than the later arcs of its tail
    cost_unit: int  # a power of two, to whose multiples the jobs' costs are rounded down


def empty_network(vertices: int, arcs: int) -> Network:
    return Network(*np.zeros((2, vertices), INDEX), *np.empty((2, arcs), INDEX))


def new_labels(network: Network, cost_unit: int) -> Labels:
    cost, to_go, reached = np.zeros((3, len(network.job)))
    number, saving = np.empty_like(network.job), np.empty(len(network.tail), np.float32)
    return Labels(cost, to_go, reached, number, saving, cost_unit)


class Draft(NamedTuple):
    """A network in the making."""

    network: Network  # with spare entries
    size: np.ndarray  # (2,) its vertices and arcs so far
    ending: np.ndarray  # (times, jobs) the vertices that end at each time
    ends: np.ndarray  # (times,) how many


def build_network(
    jobs: Jobs, prices: TimePrices, gap: float, most_arcs: int, memory: int
) -> Step[Network | None]:
    """The vertices whose priced cost is within `gap` of their job's least, unless they are too many."""
    count, times, most_arcs = len(jobs.time), prices.most_end + 1, min(most_arcs, memory // ARC_BYTES)
    if times * count > most_arcs:
        return None
    buffer = empty_network(times * count + 2, most_arcs + count)
    draft = Draft(buffer, np.array([1, 0]), np.zeros((times, count), INDEX), np.zeros(times, np.int64))
    draft.ends[0], step = 1, max(1, SLICE // (4 * count**2))
    for start in range(0, times, step):
        stop = min(start + step, times)
        if not _connect(draft, jobs, prices, gap, start, stop):
            return None
        yield (stop - start) * count
    # Arcs to the last vertex. Entries of 0 are unused or the first vertex, and no machine needs to be empty.
    last_on_a_machine = draft.ending[prices.least_end :]
    tails, (sink, inner_arcs) = last_on_a_machine[last_on_a_machine > 0], draft.size
    arcs = inner_arcs + len(tails)
    if arcs > most_arcs or ARC_BYTES * arcs + VERTEX_BYTES * sink + CELL_BYTES * times * count > memory:
        return None
    buffer.tail[inner_arcs:arcs], buffer.head[inner_arcs:arcs] = tails, sink
    return buffer.cut_to(sink + 1, arcs)


@kernel
def _connect(draft: Draft, jobs: Jobs, prices: TimePrices, gap: float, begin: int, stop: int) -> bool:
    """Add the vertices from time `begin` until `stop`, and the arcs into them. Fails if they don't fit."""
    buffer, size, ending, ends = draft
    vertex, arcs, most_arcs = size[0], size[1], len(buffer.tail) - len(jobs.time)
    for start in range(begin, stop):
        for job in range(len(jobs.time) if ends[start] else 0):
            if start > prices.latest[job] or priced_cost(prices, jobs, job, start) - prices.duals[job] > gap:
                continue
            first_arc, end = arcs, start + jobs.time[job]
            for tail in ending[start, : ends[start]]:
                buffer.tail[arcs], buffer.head[arcs] = tail, vertex
                arcs += start == 0 or may_follow(jobs, buffer.job[tail], job, buffer.start[tail])
            if arcs > most_arcs:
                return False
            if arcs > first_arc:
                buffer.job[vertex], buffer.start[vertex], ending[end, ends[end]] = job, start, vertex
                vertex, ends[end] = vertex + 1, ends[end] + 1
    size[0], size[1] = vertex, arcs
    return True


@kernel
def price(
    network: Network, labels: Labels, jobs: Jobs, windows: Windows, duals: np.ndarray, temperature: float
) -> float:
    """The bound of `duals`, which is exact at temperature 0, and infinite if the windows leave no path."""
    cost, to_go, last = labels.cost, labels.to_go, len(network.job) - 1
    for vertex in range(1, last):
        job, start = network.job[vertex], network.start[vertex]
        inside = windows.earliest[job] <= start <= windows.latest[job]
        own = job_cost(jobs, job, start) & -labels.cost_unit
        cost[vertex], to_go[vertex] = own - duals[job] if inside else np.inf, np.inf
    to_go[0], cost[last], to_go[last] = np.inf, 0.0, 0.0
    for back in range(len(network.tail)):
        arc = np.uint64(len(network.tail) - 1 - back)
        tail, head = network.tail[arc], network.head[arc]
        old, new = to_go[tail], cost[head] + to_go[head]
        labels.saving[arc], to_go[tail] = old - new, smooth_min(old, new, temperature)
    return duals.sum() + jobs.machines * to_go[0]


@kernel
def ascend(
    network: Network, labels: Labels, jobs: Jobs, windows: Windows, cutoff: float, lbfgs: Lbfgs, budget: int
) -> tuple[bool, int]:
    """Ascend for about `budget`. Returns whether the ascent has ended, and the work."""
    work = 0
    while work < budget:
        propose(lbfgs)
        value = price(network, labels, jobs, windows, lbfgs.trial.duals, lbfgs.temperature)
        work += 4 * (len(network.tail) + len(network.job)) + JOB_WORK * len(jobs.time)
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
        flow.uncovered[job], flow.mean[job], flow.deviation[job], flow.late[job] = 1.0, 0.0, 0.0, 0.0
    shares[0] = jobs.machines
    for arc in range(len(network.tail)):
        tail = network.tail[arc]
        if shares[tail] > 0 and labels.saving[arc] > -temperature:
            share, head = shares[tail] * share_of_new(labels.saving[arc], temperature), network.head[arc]
            shares[tail] -= share
            shares[head] += share
            if head < last:
                job, start = network.job[head], network.start[head]
                late = max(0, start - jobs.slack[job])
                flow.uncovered[job] -= share
                flow.mean[job] += share * start
                flow.late[job] += share * late
                flow.deviation[job] += share * (late + START_SHARE * start) ** 2
    for job in range(len(flow.duals)):
        taken = 1 - flow.uncovered[job]
        if taken > 0:
            flow.mean[job], flow.late[job] = flow.mean[job] / taken, flow.late[job] / taken
            delay = flow.late[job] + START_SHARE * flow.mean[job]
            flow.deviation[job] = jobs.weight[job] * np.sqrt(max(0.0, flow.deviation[job] - taken * delay**2))


def narrowed(network: Network, labels: Labels, windows: Windows, allowance: float) -> Network:
    """Reduced-cost fixing: the paths that cost at most `allowance`. The windows shrink to their starts."""
    buffer = empty_network(len(network.job), len(network.tail))
    return buffer.cut_to(*_narrow(network, labels, windows, allowance, buffer))


@kernel
def _narrow(
    network: Network, labels: Labels, windows: Windows, allowance: float, buffer: Network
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
                buffer.job[vertices], buffer.start[vertices] = job, start
                windows.earliest[job], windows.latest[job] = min(windows.earliest[job], start), start
                number[head], vertices = vertices, vertices + 1
            reached[head] = min(reached[head], cost)
            buffer.tail[arcs], buffer.head[arcs] = number[tail], number[head] if head < last else vertices
            arcs += 1
    return vertices + 1, arcs
