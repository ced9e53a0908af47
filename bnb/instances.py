"""Forwards imports until the solvers' folders have moved."""

from bnb import FlowShop, Instance, JobShop, Parallel, Tardiness  # noqa: F401
