"""A dynamic program over the loads of all machines, cut down to a beam by the Lagrangian bound.

Level j gives job j to a machine. Partial schedules with the same loads have the same continuations, so only
the cheapest stays. A level with too many states keeps those of least bound. That finds good schedules, and
no better one costs less than the least bound that was dropped: if none was, the search is a proof.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.parallel.arrays import Jobs
from bnb.parallel.exact.dominance import Windows
from bnb.parallel.exact.ratio.relaxation import SEARCH_WORK, Relaxation, add_load, bound_children
from bnb.parallel.heuristics.selection import clear_slots, hashed, threshold

MACHINE_WORK = 25  # of one machine in one state, on the table
CHILD = np.dtype([("parent", "i4"), ("machine", "i4"), ("cost", "i8"), ("key", "i8")])


class Beam(NamedTuple):
    level: np.ndarray  # (1,)
    size: np.ndarray  # (1,) states at that level
    least_dropped: np.ndarray  # (1,) bound
    loads: np.ndarray  # (2, width, machines) rising, for two levels in turn
    cost: np.ndarray  # (2, width)
    key: np.ndarray  # (2, width) a hash of the loads
    parent: np.ndarray  # (jobs, width) of each state after a job
    start: np.ndarray  # (jobs, width) of that job
    children: np.ndarray  # (width x machines,) of CHILD
    bounds: np.ndarray  # (width x machines,) of the children
    slots: np.ndarray  # a hash table of the children
    machine_bounds: np.ndarray  # (machines,) scratch
    compared: np.ndarray  # (2, machines) scratch
    merging: bool


def bytes_per_state(jobs: Jobs) -> int:
    return 12 * len(jobs.time) + 64 * jobs.machines + 32


def new_beam(jobs: Jobs, width: int, merging: bool) -> Beam:
    count, most_children = len(jobs.time), width * jobs.machines
    return Beam(
        level=np.array([0]),
        size=np.array([1]),
        least_dropped=np.array([np.inf]),
        loads=np.zeros((2, width, jobs.machines), np.int64),
        cost=np.zeros((2, width), np.int64),
        key=np.zeros((2, width), np.int64),
        parent=np.empty((count, width), np.int32),
        start=np.empty((count, width), np.int64),
        children=np.empty(most_children, CHILD),
        bounds=np.empty(most_children),
        slots=np.empty(4 * most_children, np.int32),
        machine_bounds=np.empty(jobs.machines),
        compared=np.empty((2, jobs.machines), np.int64),
        merging=merging,
    )


def best_starts(beam: Beam) -> np.ndarray:
    """The starts in the cheapest schedule of a finished beam that has one."""
    starts = np.empty(beam.level[0], np.int64)
    state = np.argmin(beam.cost[len(starts) & 1, : beam.size[0]])
    for job in reversed(range(len(starts))):
        starts[job], state = beam.start[job, state], beam.parent[job, state]
    return starts


@kernel
def advance_beam(
    beam: Beam, relaxation: Relaxation, windows: Windows, cutoff: float, budget: int
) -> tuple[bool, int]:
    """Go down levels for about `budget`. Returns whether the beam has finished, and the work."""
    jobs, work = relaxation.jobs, 0
    while beam.size[0] and beam.level[0] < len(jobs.time):
        if work >= budget:
            return False, work
        work += beam.size[0] * jobs.machines * (MACHINE_WORK if relaxation.has_table else SEARCH_WORK)
        _keep_best(beam, jobs, _expand(beam, relaxation, windows, cutoff))
    return True, work


@subroutine
def _expand(beam: Beam, relaxation: Relaxation, windows: Windows, cutoff: float) -> int:
    """List the distinct children whose bound is at most `cutoff`, and return their number."""
    jobs, job = relaxation.jobs, beam.level[0]
    side, time, mask = job & 1, jobs.time[job], clear_slots(beam.slots, beam.size[0] * jobs.machines)
    count = 0
    for state in range(beam.size[0]):
        loads, cost = beam.loads[side, state], beam.cost[side, state]
        bound_children(relaxation, windows, job, loads, cost, beam.machine_bounds)
        for machine in range(jobs.machines):
            if beam.machine_bounds[machine] <= cutoff:
                child, load = beam.children[count], loads[machine]
                child["parent"], child["machine"] = state, machine
                child["cost"] = cost + jobs.weight[job] * load
                child["key"] = beam.key[side, state] + hashed(load + time) - hashed(load)
                beam.bounds[count] = beam.machine_bounds[machine]
                count += not beam.merging or _is_new(beam, count, time, mask)
    return count


@inlined
def _is_new(beam: Beam, index: int, time: int, mask: int) -> bool:
    """Enter a child in the hash table, or let it replace a dearer one with the same loads."""
    child, loads = beam.children[index], beam.loads[beam.level[0] & 1]
    slot = (child["key"] >> 16) & mask
    while beam.slots[slot] >= 0:
        rival = beam.children[beam.slots[slot]]
        if rival["key"] == child["key"]:
            add_load(loads[child["parent"]], child["machine"], time, beam.compared[0])
            add_load(loads[rival["parent"]], rival["machine"], time, beam.compared[1])
            differences = 0
            for machine in range(loads.shape[1]):
                differences += beam.compared[0, machine] != beam.compared[1, machine]
            if not differences:
                if child["cost"] < rival["cost"]:
                    rival["parent"], rival["machine"] = child["parent"], child["machine"]
                    rival["cost"], beam.bounds[beam.slots[slot]] = child["cost"], beam.bounds[index]
                return False
        slot = (slot + 1) & mask
    beam.slots[slot] = index
    return True


@subroutine
def _keep_best(beam: Beam, jobs: Jobs, children: int) -> None:
    """Make the children of least bound the states of the next level."""
    job = beam.level[0]
    side, after = job & 1, 1 - (job & 1)
    low, high, spare = threshold(beam.cost.shape[1], beam.bounds[:children])
    count = 0
    for index in range(children):
        child, bound = beam.children[index], beam.bounds[index]
        if bound >= low:
            if bound > high or not spare:
                beam.least_dropped[0] = min(beam.least_dropped[0], bound)
                continue
            spare -= 1
        loads = beam.loads[side, child["parent"]]
        add_load(loads, child["machine"], jobs.time[job], beam.loads[after, count])
        beam.cost[after, count], beam.key[after, count] = child["cost"], child["key"]
        beam.parent[job, count], beam.start[job, count] = child["parent"], loads[child["machine"]]
        count += 1
    beam.level[0], beam.size[0] = job + 1, count
