"""Flow shop: the job shop's intervals, and a Boolean per pair of jobs that orders it on every machine."""

from itertools import combinations

from baselines.bounds import shop_steps
from baselines.cpsat.driver import Formulation, Model, Tuning, run
from baselines.cpsat.parameters import check_options
from baselines.cpsat.shop import minimise_makespan
from baselines.task import Task, by_midpoint
from bnb.instances import FlowShop
from bnb.result import Result
from bnb.search import Search

__all__ = ["check_options", "solve"]

TUNING = Tuning(alone={"linearization_level": 0}, portfolio={})


def solve(instance: FlowShop, *, search: Search, **parameters: bool | int | float | str) -> Result:
    """CP-SAT on intervals and an order per pair of jobs. Options are CP-SAT's own parameters."""
    return run(instance, search, build, TUNING, parameters)


def build(model: Model, task: Task[FlowShop]) -> Formulation:
    processing, jobs, machines = task.instance.processing, task.instance.num_jobs, task.instance.num_machines
    model.reserve(jobs * (jobs + 3) * machines)
    starts = minimise_makespan(model, task, shop_steps(task.instance))
    position = {job: index for index, job in enumerate(task.order)}
    for i, j in combinations(range(jobs), 2):
        i_first = model.integer(0, 1, hint=int(position[i] < position[j]))
        for machine in range(machines):
            start_i, start_j = starts[i * machines + machine], starts[j * machines + machine]
            model.add(start_i + processing[i][machine] <= start_j).only_enforce_if(i_first)
            model.add(start_j + processing[j][machine] <= start_i).only_enforce_if(~i_first)

    def order(values: list[int]) -> list[int]:
        totals = [sum(values[job * machines : (job + 1) * machines]) for job in range(jobs)]
        return by_midpoint(totals, map(sum, processing))

    return Formulation(starts, order)
