"""The proof: the Lagrangian bound, its duals, and the two searches."""

__all__: list[str] = []
