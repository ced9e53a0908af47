"""The method `tree`: one branch-and-bound over the beginnings of orders, with rules of the user's choice."""

from collections.abc import Callable, Iterable

from bnb.problem import Instance
from bnb.problem.decimals import Number, shifted


def bound(instance: Instance, rule: str | Callable, order: Iterable[int] = ()) -> Number:
    """What a bound gives, in the instance's own units, for the schedules whose order begins with `order`.

    `rule` is a built-in name, or a function of a node.
    """
    from bnb.tree import rules
    from bnb.tree.node import node_after

    node = node_after(instance.whole(), order)
    return shifted(rules.bound_at(node, rules.chosen(instance, "bound", rule)), -instance.scale.objective)
