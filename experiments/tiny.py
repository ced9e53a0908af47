"""Forwards imports until the solvers' folders have moved."""

from experiments.verification.tiny import tiny_instance  # noqa: F401
