"""What finds schedules beside the proof."""

__all__: list[str] = []
