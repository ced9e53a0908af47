"""Forwards imports until the solvers' folders have moved."""

from bnb.problem.limits import MAX_COST  # noqa: F401
