"""Forwards imports until the solvers' folders have moved."""

from bnb.problem.orders import to_order  # noqa: F401
