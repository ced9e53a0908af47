"""The upper bounds of the default solver."""

__all__: list[str] = []
