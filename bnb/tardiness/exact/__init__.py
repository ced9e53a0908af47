"""The proof: beam searches over prefixes, their bounds and dominance rules."""

__all__: list[str] = []
