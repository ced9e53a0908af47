"""Charlton & Death (1970), as Lenstra & Rinnooy Kan summarise it in their section 2A.

A node is a set of settled arcs, and the longest path bounds it. If two operations of a machine overlap when
each starts as early as it can, the node branches on their order. Otherwise those starts are a schedule.
"""

from typing import Literal

from bnb.job_shop.papers.arrays import LinkedShop, new_shop
from bnb.job_shop.papers.graph import Graph, branch_or_offer, find_heads, new_graph, next_node, num_pairs
from bnb.job_shop.papers.tree import Tree, drive, may_continue, new_tree, samples
from bnb.job_shop.problem import JobShop
from bnb.kernels import kernel
from bnb.result import Result
from bnb.search import Search

__all__ = ["samples", "solve"]


def solve(
    instance: JobShop,
    *,
    search: Search,
    bound: Literal["longest-path", "none"] = "longest-path",
    largest_overlap: bool = True,
    lowest_first: bool = True,
) -> Result:
    """Charlton & Death (1970): branch on two operations that overlap, bound by the longest path."""
    shop = new_shop(instance)
    tree = new_tree(shop, num_pairs(shop), search.memory, lowest_first)
    graph = new_graph(shop, len(tree.stack))
    return drive(search, shop, tree, lambda: explore(shop, graph, tree, bound != "none", largest_overlap))


@kernel
def explore(shop: LinkedShop, graph: Graph, tree: Tree, bounded: bool, largest_overlap: bool) -> None:
    node = tree.node[0]
    while may_continue(tree) and next_node(graph, tree):
        length = find_heads(shop, graph)
        node.bound = length if bounded else 0
        if node.bound < tree.status[0].incumbent:
            branch_or_offer(shop, graph, tree, largest_overlap)
