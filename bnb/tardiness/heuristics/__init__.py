"""What finds good orders, and proves nothing."""

__all__: list[str] = []
