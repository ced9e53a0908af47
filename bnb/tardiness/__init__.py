"""One machine with release dates: total tardiness."""

__all__: list[str] = []
