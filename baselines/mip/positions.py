"""The assignment of jobs to the positions of one sequence, on which the positional models stand."""

from collections.abc import Iterable

import pulp

from baselines.linear import Values
from baselines.mip.program import Program


class Positions:
    """`placed[position][job]` is 1 where the job takes the position."""

    def __init__(self, program: Program) -> None:
        order = program.task.order
        self.placed = [[program.binary(job == first) for job in range(len(order))] for first in order]
        for line in (*self.placed, *zip(*self.placed, strict=True)):
            program.exactly(((variable, 1) for variable in line), 1)

    def terms(self, position: int, values: Iterable[int]) -> list[tuple[pulp.LpVariable, int]]:
        """Of `values`, one per job, that of the job in `position`."""
        return list(zip(self.placed[position], values, strict=True))

    def order(self, value: Values) -> list[int]:
        """The jobs by their mean position, which also rounds a fractional assignment."""
        jobs = range(len(self.placed))
        means = [sum(index * value(line[job]) for index, line in enumerate(self.placed)) for job in jobs]
        return sorted(jobs, key=lambda job: round(means[job], 6))
