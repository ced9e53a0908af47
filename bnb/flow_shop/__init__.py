"""The permutation flow shop: makespan."""

__all__: list[str] = []
