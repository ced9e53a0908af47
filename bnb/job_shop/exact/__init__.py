"""The proof: clause learning on the order of pairs."""

__all__: list[str] = []
