"""The methods of the papers, a module each."""

__all__: list[str] = []
