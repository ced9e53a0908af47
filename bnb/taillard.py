"""Forwards imports until the solvers' folders have moved."""

from bnb.problem import built_in as by_name  # noqa: F401
