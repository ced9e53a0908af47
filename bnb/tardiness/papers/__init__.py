"""Published methods, each registered under its own name."""

__all__: list[str] = []
