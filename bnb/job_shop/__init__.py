"""The job shop: makespan."""

__all__: list[str] = []
