"""The method `tabu`: the default solver's heuristics, alone."""

from dataclasses import replace

import numpy as np

from bnb.errors import InputError
from bnb.job_shop.arrays import new_shop, sequence_of
from bnb.job_shop.exact.bounds import root_bound
from bnb.job_shop.heuristics import driver, tabu
from bnb.job_shop.incumbent import offer
from bnb.job_shop.parameters import DEFAULTS, Parameters
from bnb.job_shop.problem import JobShop
from bnb.job_shop.solver import start
from bnb.result import Result
from bnb.search import Search


def solve(instance: JobShop, *, search: Search, steps: int = 0, parameters: Parameters = DEFAULTS) -> Result:
    """Tabu search with path relinking, until the time limit or for so many `steps`."""
    if isinstance(steps, bool) or not isinstance(steps, int) or not 0 <= steps <= tabu.ENDLESS:
        raise InputError(f"steps must be a whole number, or 0 for no limit, not {steps!r}")
    shop = new_shop(instance)
    start(search, shop, True, parameters)
    if not steps and len(shop.job) <= parameters.tiny_operations:
        steps = parameters.tiny_steps * len(shop.job) ** 2
    search.details["tabu_steps"] = 0
    if search.running():
        assert search.order is not None
        parameters = replace(parameters, exact_window_share=0, polish_share=0)
        heuristics = driver.Heuristics(
            shop, search.memory, np.random.default_rng(search.limits.seed), parameters
        )
        heuristics.last_step = steps or tabu.ENDLESS
        heuristics.start(sequence_of(search.order))
        work = max(parameters.slice_work, parameters.slice_work_per_operation * len(shop.job))
        while search.running() and not 0 < steps <= heuristics.steps:
            if (sequence := heuristics.advance(search.bound // shop.unit, work)) is not None:
                offer(search, shop, sequence)
        search.details["tabu_steps"] = heuristics.steps
    return search.heuristic_result()


def warm_up(instance: JobShop) -> None:
    """Compile the heuristics, and not the exact search."""
    shop = new_shop(JobShop([[(0, 1), (1, 2)], [(1, 1), (0, 1)]]))
    root_bound(shop)
    driver.warm_up(shop, DEFAULTS)
