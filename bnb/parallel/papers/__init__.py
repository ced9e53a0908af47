"""The methods of Park's paper, as published."""

__all__: list[str] = []
