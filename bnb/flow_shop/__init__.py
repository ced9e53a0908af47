"""The permutation flow shop: makespan."""

from bnb.flow_shop.evaluation import evaluate

__all__ = ["evaluate"]
