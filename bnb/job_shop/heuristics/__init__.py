"""Schedules: dispatching, and a tabu search with path relinking."""

__all__: list[str] = []
