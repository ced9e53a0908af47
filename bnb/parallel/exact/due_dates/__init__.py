"""The parts for jobs with slack, whose order on a machine is not known."""

__all__: list[str] = []
