"""Any method by name, and comparisons in which every answer is checked against the others."""

from experiments.api import compare, solve

__all__ = ["compare", "solve"]
