"""The flow shop's rules for `tree`, written as a user would write them."""

from bnb.kernels import allocating
from bnb.tree.node import Node


@allocating
def one_machine(node: Node) -> int:
    """Lomnicki (1965): a machine does all its remaining work, and then the last job still has its tail."""
    bound = 0
    for machine in range(len(node.free) - 1, -1, -1):
        end, shortest_tail = node.free[machine], node.tail[node.remaining[0], machine]
        for job in node.remaining:
            end += node.processing[job, machine]
            shortest_tail = min(shortest_tail, node.tail[job, machine])
        bound = max(bound, end + shortest_tail)
        if bound >= node.cutoff:
            break
    return bound


RULES = {"bound": {"one-machine": one_machine}}
DEFAULTS = {"bound": "one-machine"}
