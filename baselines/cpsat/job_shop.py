"""Job shop: an interval per operation, and no two of a machine overlap."""

from baselines.bounds import shop_steps
from baselines.cpsat.driver import Formulation, Model, Tuning, run
from baselines.cpsat.parameters import check_options
from baselines.cpsat.shop import minimise_makespan
from baselines.task import Task, by_midpoint
from bnb.instances import JobShop
from bnb.result import Result
from bnb.search import Search

__all__ = ["check_options", "solve"]

TUNING = Tuning(alone={"linearization_level": 0}, portfolio={})


def solve(instance: JobShop, *, search: Search, **parameters: bool | int | float | str) -> Result:
    """CP-SAT on intervals that don't overlap. Options are CP-SAT's own parameters."""
    return run(instance, search, build, TUNING, parameters)


def build(model: Model, task: Task[JobShop]) -> Formulation:
    model.reserve(4 * task.instance.num_operations)
    steps = shop_steps(task.instance)
    durations = [step.duration for step in steps]
    return Formulation(
        minimise_makespan(model, task, steps),
        lambda values: [steps[index].job for index in by_midpoint(values, durations)],
    )
