"""The exact search without slack: branch-and-price on the table, and depth first on the value function."""

import numpy as np

from bnb.parallel.arrays import Reduced
from bnb.parallel.exact.dominance import root_windows
from bnb.parallel.exact.driver import branch_and_price
from bnb.parallel.exact.nodes import Node
from bnb.parallel.exact.ratio.bounds import eastman_bound, eastman_duals
from bnb.parallel.exact.ratio.nodes import RatioSolver
from bnb.parallel.exact.ratio.relaxation import new_relaxation
from bnb.parallel.exact.ratio.table import count_cells
from bnb.parallel.exact.ratio.tree import explore, new_tree
from bnb.parallel.heuristics.driver import Heuristics


class RatioSearch:
    def __init__(self, reduced: Reduced, heuristics: Heuristics | None) -> None:
        self.reduced, self.search, self.jobs = reduced, reduced.search, reduced.jobs
        self.heuristics, self.parameters = heuristics, reduced.parameters
        self.root = Node(eastman_bound(self.jobs), 0, root_windows(self.jobs), eastman_duals(self.jobs))

    def run(self) -> str:
        """Search on the value function, the table or both in turn, and return a message if there is one."""
        parameters, windows, size = self.parameters, self.root.windows, len(self.jobs.time)
        cells, doubles = count_cells(windows) + 2.0 * windows.most[-1], self.reduced.room // 8
        table_fits = cells <= min(parameters.most_cells, doubles)
        if not table_fits or cells > parameters.cells_per_jobs_4 * size**4:
            self.search.details["pricing"] = "envelope"
            corners = min(parameters.most_level_corners, min(parameters.most_corners, doubles // 2) // size)
            most_nodes = cells / parameters.cells_per_node if table_fits else np.inf
            self.depth_first(self._node_solver(max(2, corners)), most_nodes)
        if not (table_fits and self.search.running()):
            return ""
        self.search.details["pricing"] = "table"
        return branch_and_price(self._node_solver(corners=0), self.root)

    def depth_first(self, solver: RatioSolver, most_nodes: float) -> None:
        """Find the root's duals, then search about `most_nodes`, with ever wider beams in between."""
        search, parameters, root, size = self.search, self.parameters, self.root, len(self.jobs.time)
        search.nodes = 1
        if size > parameters.most_jobs_without_rounding:
            solver.smooth_coarsely(root)
        if solver.has_lp and size <= parameters.most_lp_jobs_at_root:
            solver.generate(root)
        solver.use_duals(root, work=0)
        tree, width, next_beam = new_tree(self.jobs), parameters.first_width, 0
        node_work = parameters.machine_work * self.jobs.machines + parameters.precedence_work * size
        per_slice = max(1, parameters.slice_work // node_work)
        while solver.alive(root) and search.nodes < most_nodes:
            if self.heuristics and search.nodes >= next_beam and width <= self.heuristics.widest:
                solver.raise_bound(root, self.heuristics.run_beam(solver.relaxation, root.windows, width))
                width, next_beam = parameters.widening * width, search.nodes + width * size
                continue
            found, nodes = explore(tree, solver.relaxation, root.windows, self.reduced.incumbent, per_slice)
            search.nodes += nodes
            if found:
                solver.offer(tree.starts)
            if tree.level[0] < 0:
                solver.close(root)

    def _node_solver(self, corners: int) -> RatioSolver:
        relaxation = new_relaxation(self.jobs, self.root.windows, self.parameters, corners)
        return RatioSolver(self.reduced, relaxation, self.heuristics)
