"""With slack: simulated annealing over the machines' sequences.

A move exchanges two runs of up to two jobs, of which one may be empty, on one machine or between two. Between
two machines it may also exchange all that follows. Most moves stay near in time, which keeps the loads level.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.random import random_below, random_bits, random_fraction
from bnb.kernels.vectors import assign
from bnb.parallel.arrays import Jobs, Schedule, job_cost

# The lengths of the two runs, by three random bits. REST stands for all that follows.
REST = 2**31
RUNS = ((1, 0), (0, 1), (1, 1), (1, 1), (1, 1), (2, 1), (1, 2), (REST, REST))
PLACE_BYTES = 20  # in `sequence`, `start` and `cost`
JOBS_PER_MOVE = 128  # copying so many into the best schedule counts as a move


class Annealing(NamedTuple):
    sequence: np.ndarray  # (machines, capacity) of jobs; unsigned, for faster look-ups
    size: np.ndarray  # (machines,)
    start: np.ndarray  # (machines, capacity + 1) at each place
    cost: np.ndarray  # (machines, capacity + 1) of the jobs before each place
    moved: np.ndarray  # (2, capacity) scratch
    least: np.ndarray  # (1,) the least cost so far
    best: np.ndarray  # (jobs,) the starts that had it
    random: np.ndarray


class Run(NamedTuple):
    machine: int
    begin: int
    end: int


def _capacity(schedule: Schedule) -> int:
    """How many jobs a machine may get."""
    return 2 * int(np.bincount(schedule.machine_of).max()) + 2


def annealing_bytes(jobs: Jobs, schedule: Schedule) -> int:
    return PLACE_BYTES * jobs.machines * _capacity(schedule)


def new_annealing(jobs: Jobs, schedule: Schedule, random: np.ndarray) -> Annealing:
    capacity = _capacity(schedule)
    annealing = Annealing(
        sequence=np.empty((jobs.machines, capacity), np.uint32),
        size=np.zeros(jobs.machines, np.int64),
        start=np.zeros((jobs.machines, capacity + 1), np.int64),
        cost=np.zeros((jobs.machines, capacity + 1), np.int64),
        moved=np.empty((2, capacity), np.uint32),
        least=np.zeros(1, np.int64),
        best=schedule.starts.copy(),
        random=random,
    )
    _load(annealing, jobs, schedule)
    return annealing


@kernel
def _load(annealing: Annealing, jobs: Jobs, schedule: Schedule) -> None:
    for i, job in enumerate(schedule.order):
        machine = schedule.machine_of[job]
        _write(annealing, jobs, machine, annealing.size[machine], schedule.order[i : i + 1])
        annealing.least[0] += job_cost(jobs, job, schedule.starts[job])


@kernel
def anneal(annealing: Annealing, jobs: Jobs, temperature: float, moves: int) -> None:
    """Try so many moves, and keep each that costs less than a random multiple of `temperature`."""
    total = 0
    for machine in range(jobs.machines):
        total += annealing.cost[machine, annealing.size[machine]]
    while moves > 0:
        moves -= 1
        one, other = _draw(annealing, jobs.machines)
        if one.machine == other.machine:
            if one.end > other.begin:
                continue
            change = _change_within(annealing, jobs, one, other)
        else:
            change = _change(annealing, jobs, one, other) + _change(annealing, jobs, other, one)
        # Moves that cost over 20 x the temperature pass too seldom to be worth a logarithm.
        if change > 20 * temperature or (
            change > 0 and change > -temperature * np.log(random_fraction(annealing.random))
        ):
            continue
        if change > 0 and total < annealing.least[0]:
            _keep(annealing, total)
            moves -= len(jobs.time) // JOBS_PER_MOVE
        if _exchange(annealing, jobs, one, other):
            total += change
    if total < annealing.least[0]:
        _keep(annealing, total)


@inlined
def _draw(annealing: Annealing, machines: int) -> tuple[Run, Run]:
    random, size = annealing.random, annealing.size
    machine, second = random_below(random, machines), random_below(random, machines)
    bits = random_bits(random)
    length, other_length = RUNS[bits & 7]
    if bits & 24 == 0:  # a quarter of the moves stay on one machine
        second = machine
    place = random_below(random, size[machine] + 1)
    if bits & 96 == 0:  # a quarter go anywhere, and the rest up to three places from the same time
        other_place = random_below(random, size[second] + 1)
    else:
        same_time = _place_at(annealing, second, annealing.start[machine, place])
        other_place = min(max(0, same_time + (bits >> 7 & 3) - (bits >> 9 & 3)), size[second])
    if second == machine and other_place < place:
        place, other_place = other_place, place
    one = Run(machine, place, min(place + length, size[machine]))
    return one, Run(second, other_place, min(other_place + other_length, size[second]))


@inlined
def _place_at(annealing: Annealing, machine: int, time: int) -> int:
    place, span = 0, annealing.size[machine] + 1
    while span > 1:
        half = span >> 1
        place, span = place + half * (annealing.start[machine, place + half] <= time), span - half
    return place


@inlined
def _run_from(annealing: Annealing, jobs: Jobs, run: Run, start: int) -> tuple[int, int]:
    """What `run` would cost more if it began at `start`, and its end."""
    cost, machine = 0, run.machine
    if start == annealing.start[machine, run.begin]:
        return 0, annealing.start[machine, run.end]
    for job in annealing.sequence[machine, run.begin : run.end]:
        cost += job_cost(jobs, job, start)
        start += jobs.time[job]
    return cost - (annealing.cost[machine, run.end] - annealing.cost[machine, run.begin]), start


@subroutine
def _change(annealing: Annealing, jobs: Jobs, old: Run, new: Run) -> int:
    """What `new` and the jobs after `old` cost more, when one takes the place of the other."""
    own, end = _run_from(annealing, jobs, new, annealing.start[old.machine, old.begin])
    return own + _run_from(annealing, jobs, Run(old.machine, old.end, annealing.size[old.machine]), end)[0]


@subroutine
def _change_within(annealing: Annealing, jobs: Jobs, early: Run, late: Run) -> int:
    forward, end = _run_from(annealing, jobs, late, annealing.start[early.machine, early.begin])
    between, end = _run_from(annealing, jobs, Run(early.machine, early.end, late.begin), end)
    return forward + between + _run_from(annealing, jobs, early, end)[0]


@subroutine
def _exchange(annealing: Annealing, jobs: Jobs, one: Run, other: Run) -> bool:
    """Make the move, and say whether the machines had the capacity for it."""
    size, growth = annealing.size, (other.end - other.begin) - (one.end - one.begin)
    rest = Run(one.machine, one.end, size[one.machine])
    other_rest = Run(other.machine, other.end, size[other.machine])
    if one.machine == other.machine:
        count = _join(annealing, 0, 0, other, Run(one.machine, one.end, other.begin))
        count = _join(annealing, 0, count, one, other_rest)
    elif max(size[one.machine] + growth, size[other.machine] - growth) > annealing.moved.shape[1]:
        return False
    else:
        count, other_count = _join(annealing, 0, 0, other, rest), _join(annealing, 1, 0, one, other_rest)
        _write(annealing, jobs, other.machine, other.begin, annealing.moved[1, :other_count])
    _write(annealing, jobs, one.machine, one.begin, annealing.moved[0, :count])
    return True


@subroutine
def _join(annealing: Annealing, row: int, count: int, first: Run, second: Run) -> int:
    """Add two runs to the `count` jobs in a row of `moved`, and return the new count."""
    for run in (first, second):
        length = run.end - run.begin
        assign(annealing.moved[row, count : count + length], annealing.sequence[run.machine, run.begin :])
        count += length
    return count


@subroutine
def _write(annealing: Annealing, jobs: Jobs, machine: int, place: int, rest: np.ndarray) -> None:
    """Make `rest` the machine's jobs from `place` on."""
    start, cost = annealing.start[machine, place], annealing.cost[machine, place]
    for job in rest:
        annealing.sequence[machine, place], place = job, place + 1
        start, cost = start + jobs.time[job], cost + job_cost(jobs, job, start)
        annealing.start[machine, place], annealing.cost[machine, place] = start, cost
    annealing.size[machine] = place


@subroutine
def _keep(annealing: Annealing, total: int) -> None:
    annealing.least[0] = total
    for machine in range(len(annealing.size)):
        for place in range(annealing.size[machine]):
            annealing.best[annealing.sequence[machine, place]] = annealing.start[machine, place]
