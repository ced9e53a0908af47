"""Giglio and Wagner's rounded LP for the flow shop, one of the rivals in Lomnicki's paper.

The paper gives no rounding rule. Here the jobs are sorted by their mean position in the LP's solution.
"""

from contextlib import suppress

from baselines.mip import highs
from baselines.mip.flow_shop import positional
from baselines.mip.program import PRECISION, Program
from baselines.problems import flow_shop
from baselines.task import Stopped, Task, require_operations
from bnb.flow_shop.problem import FlowShop
from bnb.result import Result
from bnb.search import Search


def solve(instance: FlowShop, *, search: Search) -> Result:
    """Round the LP of the positional model (Giglio and Wagner); the LP's value is the bound."""
    require_operations(instance)
    task = Task(instance, flow_shop, search, PRECISION, range(instance.num_jobs))
    with suppress(Stopped):
        program = Program(task, calibrated=True)
        program.decode = positional(program, task, leeway=0)
        highs.solve(program, relaxed=True)
    if search.order is None:
        task.offer(task.order)
        return search.result("the LP was not solved, so the jobs are in the order of the input")
    return search.result()
