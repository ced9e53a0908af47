"""What the models of the two shops share."""

from collections.abc import Sequence

from ortools.sat.python.cp_model import IntVar

from baselines.cpsat.model import Model
from baselines.problems.shop import Step, by_machine
from baselines.task import Task

# The LP of a shop is too weak to pay for itself, so the workers without one come first.
SUBSOLVERS = "no_lp,quick_restart_no_lp,objective_lb_search_no_lp,default_lp,probing_no_lp,fixed,max_lp"


def minimise_makespan(model: Model, task: Task, steps: Sequence[Step]) -> list[IntVar]:
    """The start of each step. A job's steps follow each other, and a machine's don't overlap."""
    starts, spans = model.intervals(
        (step.window(task.upper) for step in steps), (step.duration for step in steps)
    )
    makespan = model.variable(task.lower, task.upper, start=task.upper)
    for index, step in enumerate(steps):
        task.raise_if_stopped()
        is_last = index + 1 == len(steps) or steps[index + 1].job != step.job
        model.add(starts[index] + step.duration <= (makespan if is_last else starts[index + 1]))
    for group in by_machine(steps):
        model.add_no_overlap([spans[index] for index in group])
    model.minimize(makespan)
    return starts
