"""NEH (Nawaz, Enscore & Ham 1983) and iterated greedy (Ruiz & Stützle 2007), an insertion at a time.

An iteration takes a few jobs out of the current order, puts each back where it fits best, and then moves
single jobs until none gains. NEH is the putting back of the first iteration, which starts with all jobs out.
"""

from dataclasses import dataclass
from math import exp
from typing import NamedTuple

import numpy as np

from bnb.flow_shop.arrays import makespan
from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.random import new_random, random_below, random_fraction
from bnb.kernels.vectors import assign
from bnb.problem.limits import MAX_COST
from bnb.search.parameters import Group, number


@dataclass(frozen=True)
class GreedyParameters(Group):
    """Ruiz and Stützle's values. Both trade staying near a good order against leaving it."""

    removed_jobs: int = number(4, 1, 1000, "jobs that an iteration takes out and puts back")
    temperature: float = number(0.04, 0, 1000, "for accepting a worse order, in mean times of an operation")


_PROGRESS = np.dtype(
    [
        ("placed", np.int64),  # how many jobs of the working order are in
        ("known_heads", np.int64),  # up to which row the heads are those of the working order
        ("known_tails", np.int64),
        ("failures", np.int64),  # how many moves in a row have gained nothing
        ("turn", np.int64),  # the job that was moved last
        ("iterations", np.int64),  # how many have begun since NEH
        ("working", np.int64),  # the makespans of the three orders
        ("current", np.int64),
        ("best", np.int64),
    ]
)


class Greedy(NamedTuple):
    iterations: int  # at most
    removed_jobs: int  # in each iteration
    temperature: float
    working: np.ndarray  # (jobs,): the jobs that are in, then those that are out
    current: np.ndarray  # (jobs,)
    best: np.ndarray  # (jobs,)
    heads: np.ndarray  # (jobs + 1, machines): row i is when the first i jobs end
    tails: np.ndarray  # (jobs + 1, machines): row i is how long the last i jobs take from each machine on
    progress: np.ndarray  # (1,) of _PROGRESS
    random: np.ndarray


def new_greedy(times: np.ndarray, parameters: GreedyParameters, seed: int = 0, stream: int = 0) -> Greedy:
    """The state in which the next insertions, one for each job, are NEH."""
    order = np.argsort(-times.sum(axis=1), kind="stable")
    heads, tails = np.zeros((2, len(times) + 1, times.shape[1]), dtype=np.int64)
    progress = np.zeros(1, dtype=_PROGRESS)
    progress["current"] = progress["best"] = MAX_COST
    temperature, random = parameters.temperature * float(times.mean()), new_random(seed, stream)
    working, current, best = np.tile(order, (3, 1))
    settings = (MAX_COST, parameters.removed_jobs, temperature)
    return Greedy(*settings, working, current, best, heads, tails, progress, random)


def greedy_bytes(times: np.ndarray) -> int:
    return 16 * (len(times) + 1) * (times.shape[1] + 2)


def insertion_work(times: np.ndarray) -> int:
    return 50 + 2 * (times.size + len(times))


def best_makespan(greedy: Greedy) -> int:
    """That of `greedy.best`; MAX_COST until NEH is done."""
    return int(greedy.progress["best"][0])


def adopt(times: np.ndarray, greedy: Greedy, order: np.ndarray) -> None:
    """Go on from a better order that was found elsewhere."""
    greedy.working[:] = greedy.current[:] = greedy.best[:] = order
    progress = greedy.progress
    progress["working"] = progress["current"] = progress["best"] = makespan(times, order)
    progress["known_heads"] = progress["known_tails"] = progress["failures"] = 0
    progress["placed"] = len(order)


@kernel
def iterate(times: np.ndarray, greedy: Greedy, insertions: int) -> bool:
    """Go on for so many insertions. False once the last iteration is over."""
    progress, jobs = greedy.progress[0], len(times)
    for _ in range(insertions):
        moving, before = progress["placed"] == jobs, progress["working"]
        if moving and progress["failures"] >= jobs:
            if progress["iterations"] == greedy.iterations:
                return False
            progress["iterations"] += 1
            _accept_or_return(greedy)
            for _ in range(min(greedy.removed_jobs, jobs)):
                _remove(greedy, random_below(greedy.random, progress["placed"]))
            moving = False
        elif moving:
            progress["turn"] = (progress["turn"] + 1) % jobs
            _remove(greedy, _position(greedy.working, progress["turn"]))
        _insert(times, greedy)
        progress["failures"] = progress["failures"] + 1 if moving and progress["working"] == before else 0
        if progress["placed"] == jobs and progress["working"] < progress["best"]:
            progress["best"] = progress["working"]
            assign(greedy.best, greedy.working)
    return True


@inlined
def _accept_or_return(greedy: Greedy) -> None:
    progress = greedy.progress[0]
    loss = progress["working"] - progress["current"]
    if loss <= 0 or random_fraction(greedy.random) < exp(-loss / greedy.temperature):
        progress["current"] = progress["working"]
        assign(greedy.current, greedy.working)
    else:
        progress["known_heads"] = progress["known_tails"] = 0
        assign(greedy.working, greedy.current)


@subroutine
def _remove(greedy: Greedy, position: int) -> None:
    """Make the job at `position` the first of those that are out."""
    progress, working, job = greedy.progress[0], greedy.working, greedy.working[position]
    progress["placed"] -= 1
    for i in range(position, progress["placed"]):
        working[i] = working[i + 1]
    working[progress["placed"]] = job
    _forget_around(greedy, position)


@inlined
def _insert(times: np.ndarray, greedy: Greedy) -> None:
    """Put the first job that is out where the makespan is least (Taillard 1990)."""
    progress, working = greedy.progress[0], greedy.working
    placed = progress["placed"]
    job = working[placed]
    _update_heads_and_tails(times, greedy)
    # NEH takes the first of equal places. Later a random one lets the order drift along a plateau.
    position = 0 if progress["best"] == MAX_COST else random_below(greedy.random, placed + 1)
    chosen, least = position, MAX_COST
    for _ in range(placed + 1):
        length = _makespan_with(times[job], greedy.heads[position], greedy.tails[placed - position], least)
        if length < least:
            chosen, least = position, length
        position = position + 1 if position < placed else 0
    for i in range(placed, chosen, -1):
        working[i] = working[i - 1]
    working[chosen] = job
    _forget_around(greedy, chosen)
    progress["placed"], progress["working"] = placed + 1, least


@inlined
def _makespan_with(times: np.ndarray, heads: np.ndarray, tails: np.ndarray, enough: int) -> int:
    end = length = 0
    for k in range(len(times)):
        end = max(end, heads[k]) + times[k]
        length = max(length, end + tails[k])
        if length >= enough:
            break
    return length


@inlined
def _update_heads_and_tails(times: np.ndarray, greedy: Greedy) -> None:
    progress, machines = greedy.progress[0], times.shape[1]
    placed = progress["placed"]
    for i in range(progress["known_heads"], placed):
        job, end = greedy.working[i], 0
        for k in range(machines):
            end = greedy.heads[i + 1, k] = max(end, greedy.heads[i, k]) + times[job, k]
    for i in range(progress["known_tails"], placed):
        job, end = greedy.working[placed - 1 - i], 0
        for step in range(machines):
            back = np.uintp(machines - 1 - step)
            end = greedy.tails[i + 1, back] = max(end, greedy.tails[i, back]) + times[job, back]
    progress["known_heads"] = progress["known_tails"] = placed


@inlined
def _forget_around(greedy: Greedy, gap: int) -> None:
    """Keep the heads of the jobs before `gap`, and the tails of those after it."""
    progress = greedy.progress[0]
    progress["known_heads"] = min(progress["known_heads"], gap)
    progress["known_tails"] = min(progress["known_tails"], progress["placed"] - gap)


@inlined
def _position(order: np.ndarray, job: int) -> int:
    position = 0
    while order[position] != job:
        position += 1
    return position
