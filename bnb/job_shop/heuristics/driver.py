"""Upper bounds: first dispatching, then a tabu search on the best schedule, whole or in windows."""

from dataclasses import dataclass, field
from itertools import chain

from numpy.random import Generator

from bnb.job_shop.arrays import FlatShop
from bnb.job_shop.exact.driver import ExactParameters
from bnb.job_shop.heuristics import backtracking, construction, windows
from bnb.job_shop.heuristics.relinking import Pool, PoolParameters, relink
from bnb.job_shop.heuristics.stages import Stages
from bnb.job_shop.heuristics.tabu import TabuParameters
from bnb.job_shop.incumbent import offer
from bnb.job_shop.problem import job_shop
from bnb.search import Search
from bnb.search.parameters import Group, switch
from bnb.search.scheduler import Slices

DISPATCH_WORK = 120  # per operation
# For the warm-up. This shop's machines are nearly full, and no schedule meets its one-machine bound. So every
# heuristic has a turn.
SAMPLE_SHOP = job_shop(jobs=7, machines=4, seed=1425)
SAMPLE_OPTIONS = {"steps": 5, "windows_from": 0}


@dataclass(frozen=True)
class HeuristicParameters(Group):
    dispatching: bool = switch("the usual dispatching rules")
    random_rules: bool = switch("dispatching rules with random weights")
    stages: bool = switch("starts from Johnson's order, in shops of two stages")
    backtracking: bool = switch("dispatching that backtracks, in shops without idle time")
    tabu: TabuParameters = field(default_factory=TabuParameters)
    pool: PoolParameters = field(default_factory=PoolParameters)
    sweeps: windows.WindowParameters = field(default_factory=windows.WindowParameters)


def heuristics(
    search: Search,
    shop: FlatShop,
    memory: int,
    random: Generator,
    parameters: HeuristicParameters,
    exact: ExactParameters | None = None,
) -> Slices:
    """Improve the incumbent, which must exist. With `exact`, windows get an exact search too."""
    draws = construction.affordable_draws(shop) if parameters.random_rules else 0
    stages = Stages(shop)
    has_stages = parameters.stages and stages.distinct
    for sequence in chain(
        construction.dispatched(shop, random, parameters.dispatching, draws),
        stages.draws(random) if has_stages else (),
    ):
        offer(search, shop, sequence)
        yield DISPATCH_WORK * len(shop.job)
    if parameters.backtracking and backtracking.suits(shop, search.bound // shop.unit):
        yield from backtracking.descents(search, shop)
    if windows.suit(shop, parameters.sweeps):
        sweeps = windows.Sweeps(search, shop, memory, random, parameters.tabu, exact)
        yield from sweeps.slices(parameters.sweeps.window_size)
    else:
        pool = Pool(shop, memory, random, stages if has_stages else None, parameters.pool)
        yield from relink(search, shop, pool, parameters.tabu)
