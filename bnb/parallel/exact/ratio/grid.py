"""The smoothed ascent for times that are too large for the table. It only suggests duals.

The cost to go is kept on a grid of loads. A machine that ends a job between two points is shared between
them, so that its mean load stays true. That gives far better duals than rounding the times would.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.parallel.arrays import Jobs
from bnb.parallel.exact.lbfgs import JOB_WORK, Flow, Lbfgs, learn, propose, share_of_new, smooth_min

MOST_CELLS = 2_000_000  # jobs x points: more give better duals, and take longer
REFINEMENT = 3  # times as many points from one grid to the next
CELL_BYTES, CELL_WORK = 48, 4  # the bytes are those of the peak, while a grid is made


class Grid(NamedTuple):
    loads: np.ndarray  # (points,) rising
    below: np.ndarray  # (jobs, points) the last point before the end of a job that starts at each
    beyond: np.ndarray  # (jobs, points) how far that end lies towards the next point, from 0 to 1
    to_go: np.ndarray  # (jobs + 1, points + 1) the spare point lets `below` be the last
    shares: np.ndarray  # (points + 1,) of the machines at each


def finer_grids(jobs: Jobs, most_load: int, points_per_job: int, memory: int) -> Iterator[Grid]:
    """The first has so many points for each job of a machine, and the last as many as fit."""
    count = len(jobs.time)
    points, most = points_per_job * count // jobs.machines + 1, min(MOST_CELLS, memory // CELL_BYTES) // count
    while points < most:
        yield _new_grid(jobs, most_load, points)
        points *= REFINEMENT
    yield _new_grid(jobs, most_load, max(2, most))


def _new_grid(jobs: Jobs, most_load: int, points: int) -> Grid:
    loads = most_load * np.linspace(0, 1, points) ** 2  # closer at small loads, where short jobs tend to run
    beyond, below = np.modf(np.interp(loads + jobs.time[:, None], loads, np.arange(points)))
    to_go = np.zeros((len(jobs.time) + 1, points + 1))
    return Grid(loads, below.astype(np.uint32), beyond.astype(np.float32), to_go, np.empty(points + 1))


@kernel
def ascend(grid: Grid, jobs: Jobs, lbfgs: Lbfgs, budget: int) -> tuple[bool, int]:
    """Ascend for about `budget`. Returns whether the ascent has ended, and the work."""
    duals, work = lbfgs.trial.duals, 0
    while work < budget:
        propose(lbfgs)
        for job in range(len(duals) - 1, -1, -1):
            weight, dual, after = float(jobs.weight[job]), duals[job], grid.to_go[job + 1]
            for point in range(len(grid.loads)):
                take = weight * grid.loads[point] - dual + _to_go_after(grid, job, point)
                grid.to_go[job, point] = smooth_min(after[point], take, lbfgs.temperature)
        work += CELL_WORK * grid.below.size + JOB_WORK * len(duals)
        value = duals.sum() + jobs.machines * grid.to_go[0, 0]
        if value > lbfgs.value[0]:
            _follow_paths(lbfgs.trial, grid, jobs, lbfgs.temperature)
        if learn(lbfgs, value, np.inf):
            return True, work
    return False, work


@inlined
def _to_go_after(grid: Grid, job: int, point: int) -> float:
    below, to_go = grid.below[job, point], grid.to_go[job + 1]
    return to_go[below] + grid.beyond[job, point] * (to_go[below + 1] - to_go[below])


@subroutine
def _follow_paths(flow: Flow, grid: Grid, jobs: Jobs, temperature: float) -> None:
    """Send the machines through the smoothed grid, and note which shares take each job, and when."""
    shares = grid.shares
    shares.fill(0.0)
    shares[0] = jobs.machines
    for job in range(len(flow.duals)):
        taken = starts = 0.0
        for point in range(len(grid.loads) - 1, -1, -1):
            if shares[point] > 0:
                take = jobs.weight[job] * grid.loads[point] - flow.duals[job] + _to_go_after(grid, job, point)
                saving = grid.to_go[job + 1, point] - take
                if saving > -temperature:
                    share = shares[point] * share_of_new(saving, temperature)
                    shares[point] -= share
                    shares[grid.below[job, point]] += share * (1.0 - grid.beyond[job, point])
                    shares[grid.below[job, point] + 1] += share * grid.beyond[job, point]
                    taken, starts = taken + share, starts + share * grid.loads[point]
        flow.uncovered[job], flow.late[job] = 1 - taken, starts / taken if taken else 0.0
