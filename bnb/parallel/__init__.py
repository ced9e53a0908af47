"""Identical parallel machines: weighted waiting."""

__all__: list[str] = []
