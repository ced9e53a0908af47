"""The proof: branch-and-bound from both ends."""

__all__: list[str] = []
