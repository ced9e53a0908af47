"""Flow shop: Wilson's (1989) form of Wagner's positional model, which needs no big-M."""

from typing import Literal

from baselines.linear import Decoder
from baselines.mip.driver import check_options, run
from baselines.mip.positions import Positions
from baselines.mip.program import LEEWAY, Program
from baselines.problems import flow_shop
from baselines.task import Task
from bnb.flow_shop.problem import FlowShop
from bnb.result import Result
from bnb.search import Search

__all__ = ["check_options", "solve"]


def solve(
    instance: FlowShop,
    *,
    search: Search,
    solver: str = "highs",
    model: Literal["auto", "positional"] = "auto",
) -> Result:
    """An integer program that assigns jobs to positions."""
    return run(instance, flow_shop, search, positional, solver)


def positional(program: Program, task: Task[FlowShop], leeway: float = LEEWAY) -> Decoder:
    """The end of each position on each machine follows that of the position and of the machine before.

    Time starts `leeway` before zero. That takes two jobs and two machines; on fewer, no engine is needed.
    """
    jobs, machines = task.instance.num_jobs, task.instance.num_machines
    program.reserve("positional", jobs * (jobs + machines), 2 * jobs * machines, 2 * jobs**2 * (machines + 1))
    positions = Positions(program)
    ends = {}
    for machine, times in enumerate(zip(*task.instance.processing, strict=True)):
        for position, job in enumerate(task.order):
            is_makespan = (position, machine) == (jobs - 1, machines - 1)
            first = task.schedule[job * machines + machine].end
            if is_makespan:
                end = program.variable(0, task.upper, first, whole=True)
            else:
                end = program.variable(-leeway, task.upper, first - leeway)
            ends[position, machine] = end
            start = [(end, 1), *positions.terms(position, (-time for time in times))]
            earlier = [ends[key] for key in ((position - 1, machine), (position, machine - 1)) if key in ends]
            if not earlier:
                program.exactly(start, -leeway)
            for other in earlier:
                # Neither the first job nor the first machine ever has to wait.
                add_row = program.exactly if len(earlier) == 1 else program.at_least
                add_row([*start, (other, -1)], 0)
    program.minimise([(ends[jobs - 1, machines - 1], 1)])
    return positions.order
