"""What the models of the two shops share."""

from collections.abc import Sequence

from ortools.sat.python.cp_model import IntVar

from baselines.bounds import Step, by_machine
from baselines.cpsat.driver import Model
from baselines.task import Task


def minimise_makespan(model: Model, task: Task, steps: Sequence[Step]) -> list[IntVar]:
    """The start of each step. A job's steps follow each other, and a machine's don't overlap."""
    starts, intervals = model.intervals(
        (step.window(task.upper) for step in steps), (step.duration for step in steps)
    )
    makespan = model.integer(task.lower, task.upper, hint=task.upper)
    for index, step in enumerate(steps):
        task.watch_clock()
        is_last = index + 1 == len(steps) or steps[index + 1].job != step.job
        model.add(starts[index] + step.duration <= (makespan if is_last else starts[index + 1]))
    for group in by_machine(steps):
        model.add_no_overlap([intervals[index] for index in group])
    model.minimize(makespan)
    return starts
