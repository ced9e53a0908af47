"""The exact search on one block of jobs. Each generator yields the work of each slice."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from bnb.search.parameters import Group, switch
from bnb.search.scheduler import Slices
from bnb.tardiness.arrays import SLICE, Jobs, horizon, weighted
from bnb.tardiness.blocks import Block
from bnb.tardiness.exact.bounds import root_bound
from bnb.tardiness.exact.branching import Branches, BranchingParameters, mean_tardiness
from bnb.tardiness.exact.coarse import CoarseBound, Rounded, no_coarse_bound, unit_for
from bnb.tardiness.exact.relaxation import Relaxation, RelaxationParameters, fits, most_cells, new_network
from bnb.tardiness.exact.time_prices import time_price_bound
from bnb.tardiness.exact.tree import BeamParameters, BeamSearch, Bounder, widest
from bnb.tardiness.heuristics.driver import Heuristics

MAX_JOBS = 3000  # beyond, one node may take longer than a time limit can wait
# A beam under Chu's bound comes before the network, and gets about the work that making the network takes.
TIMES_PER_WIDTH = 200  # its width is the horizon divided by this
SMALL_BEAM = 20_000  # or, if that is more, this divided by the square of the number of jobs
ROOT_ROUNDS = 4  # of prices and a beam; most blocks are proven in these, before any branching on windows
COARSE_WORK = 2  # to make a coarse bound, per cell of its network and job
COARSE_ARCS_WORK = 30_000_000  # a coarse bound gets arcs only after a beam of this much work
COARSEST, FINEST = 10, 1000  # ticks per job: fewer bound too weakly, and more cost more than they gain


@dataclass(frozen=True)
class ExactParameters(Group):
    time_price_bound: bool = switch("the Lagrangian bound in which jobs may overlap")
    path_bound: bool = switch("the Lagrangian bound by a shortest path through time")
    coarse_bound: bool = switch("the path bound on rounded times, where the true ones are too large")
    relaxation: RelaxationParameters = field(default_factory=RelaxationParameters)
    beams: BeamParameters = field(default_factory=BeamParameters)
    branching: BranchingParameters = field(default_factory=BranchingParameters)


class ExactSearch:
    """It gives its orders and bounds to the block, and the solutions of its relaxations to the heuristics."""

    def __init__(
        self, block: Block, heuristics: Heuristics, parameters: ExactParameters, memory: int
    ) -> None:
        self._block, self._jobs, self._heuristics = block, block.jobs, heuristics
        self._parameters, self._memory = parameters, memory
        self._prices: np.ndarray | None = None  # those of the time-price bound
        self._branches = Branches(memory)
        self._root: Relaxation  # which the branches restrict
        self.branching = False  # whether the root has been split

    def first_bounds(self, large: bool) -> Slices:
        """The bounds that need no network. A small block of equal weights gets time prices in `_relax`."""
        if self._parameters.beams.chu_bound:
            self._block.raise_bound(root_bound(self._jobs))
            yield len(self._block.order)
        if self._parameters.time_price_bound and (large or weighted(self._jobs)):
            bound, self._prices, tardiness = yield from time_price_bound(self._jobs)
            self._block.raise_bound(bound)
            yield 0
            yield from self._heuristics.repair(tardiness)

    def beams(self) -> Slices:
        """Ever wider beams, up to the widest that the memory holds."""
        if len(self._block.order) <= MAX_JOBS:
            cells = most_cells(self._jobs, self._memory)
            has_network = self._parameters.path_bound and fits(self._jobs, cells)
            yield from self._with_network() if has_network else self._without_network(cells)

    def _with_network(self) -> Slices:
        """Try one beam under Chu's bound. Then alternate prices and beams, and at last only beams."""
        block, jobs, parameters = self._block, self._jobs, self._parameters
        width, growth = parameters.beams.first_width, parameters.beams.width_growth
        affordable = max(horizon(jobs) // TIMES_PER_WIDTH, SMALL_BEAM // len(block.order) ** 2)
        # Chu's bound is too weak with weights.
        if parameters.beams.chu_bound and not weighted(jobs) and affordable >= width:
            yield from self._search_root(no_coarse_bound(jobs), affordable)

        root = self._root = yield from self._relax(jobs, block.cost, self._prices, parameters.relaxation)
        block.raise_bound(root.bound)
        yield 0
        self._memory //= 2  # the network keeps the other half
        for _ in range(ROOT_ROUNDS):
            yield from root.link(block.cost, self._memory)
            yield from self._improve(root, parameters.relaxation.root_passes, block.cost)
            width *= growth
            work = yield from _in_one_turn(self._search_root(root.network, width))
            yield from self._heuristics.repair(mean_tardiness(jobs, root.network))

        yield from root.link(block.cost, self._memory)
        if parameters.branching.window_branching:
            self._branches.split(root.network, block.bound)
            self.branching = True
            yield work  # so that the branches get their share of the last beam
        for wider in self._widths(width * growth, widest(jobs, self._memory)):
            root.eliminate(block.cost)
            yield 0
            yield from root.link(block.cost, self._memory)
            yield from _in_one_turn(self._search_root(root.network, wider))

    def _without_network(self, max_cells: int) -> Slices:
        """After each beam, the clock of the coarse bound gets as fine as the same work can pay for."""
        size, coarse = len(self._block.order), no_coarse_bound(self._jobs)
        for width in self._widths(self._parameters.beams.first_width, widest(self._jobs, self._memory)):
            work = yield from _in_one_turn(self._search_root(coarse, width))
            cells = min(max_cells, FINEST * size**2, work // (COARSE_WORK * size))
            if self._parameters.coarse_bound and cells >= COARSEST * size**2:
                unit = unit_for(self._jobs, cells)
                if unit and unit < coarse.unit:
                    coarse = yield from self._coarse_bound(
                        Rounded(self._jobs, unit), work >= COARSE_ARCS_WORK
                    )

    def _coarse_bound(self, rounded: Rounded, with_arcs: bool) -> Generator[int, None, CoarseBound]:
        """Find prices on a pruned network, which is faster, and use them on the whole one, which beams need.

        Any prices give a bound. But those found under `precedence` give a weak one there, so that is off.
        """
        cutoff = self._block.cost // rounded.cost_unit + 1
        parameters = replace(self._parameters.relaxation, precedence=False)
        with_arcs = with_arcs and parameters.adjacent_dominance
        relaxation = yield from self._relax(rounded.jobs, cutoff, None, parameters)
        yield from self._improve(relaxation, 1, cutoff, rounded.cost_unit)
        if with_arcs:
            yield from relaxation.link(cutoff, self._memory)
        yield from self._improve(relaxation, 1, cutoff, rounded.cost_unit)
        prices = relaxation.network.price[:-1]
        del relaxation  # makes room for the whole network
        return (yield from rounded.bound(prices, self._memory if with_arcs else 0))

    def _improve(self, relaxation: Relaxation, passes_per_job: int, cutoff: int, unit: int = 1) -> Slices:
        """A round of prices for the whole block, whose costs are `unit` times those of the relaxation."""
        for work in relaxation.improve(passes_per_job, cutoff):
            self._block.raise_bound(unit * relaxation.bound)
            yield work

    def _relax(
        self, jobs: Jobs, cutoff: int, prices: np.ndarray | None, parameters: RelaxationParameters
    ) -> Generator[int, None, Relaxation]:
        """Where there are no prices yet, the time-price bound gives the first."""
        if prices is None:
            prices = np.zeros(len(jobs.due))
            if self._parameters.time_price_bound:
                prices = (yield from time_price_bound(jobs)).prices
        relaxation = Relaxation(jobs, new_network(jobs, cutoff, parameters), prices, parameters)
        yield from relaxation.try_prices(1, cutoff)
        return relaxation

    def branches(self) -> Slices:
        while True:
            yield from _in_one_turn(self._branch())

    def _branch(self) -> Slices:
        """Close the next branch by new prices and a narrow beam, or else split it."""
        block, parameters, branch = self._block, self._parameters.branching, self._branches.pop()
        relaxation = self._root.restricted(branch.windows, branch.prices)
        block.nodes += 1
        yield from relaxation.improve(parameters.branch_passes, block.cost)
        bound = max(branch.bound, relaxation.bound)
        if bound < block.cost:
            yield from self._heuristics.repair(mean_tardiness(self._jobs, relaxation.network))
            bound = max(bound, (yield from self._search(relaxation.network, parameters.branch_width)))
        if bound < block.cost:
            self._branches.split(relaxation.network, bound)
        block.raise_bound(self._branches.least_bound())

    def _search(self, bounds: Bounder, width: int) -> Generator[int, None, int]:
        """Returns the beam's bound."""
        block, parameters = self._block, self._parameters.beams
        beam = BeamSearch(self._jobs, bounds, parameters, cutoff=block.cost, width=width, memory=self._memory)
        while not beam.over:
            nodes, work = beam.advance(SLICE)
            block.nodes += nodes
            yield work
        if (order := beam.order()) is not None:
            block.offer(order)
        return beam.bound()

    def _search_root(self, bounds: Bounder, width: int) -> Slices:
        self._block.raise_bound((yield from self._search(bounds, width)))
        yield 0

    def _widths(self, width: int, last: int) -> Iterator[int]:
        while width < last:
            yield width
            width *= self._parameters.beams.width_growth
        yield last


def _in_one_turn(slices: Slices) -> Generator[int, None, int]:
    """Report the work only at the end, so that no other part runs while these hold memory. Returns it."""
    total = 0
    for work in slices:
        total += work
        yield 0
    yield total
    return total
