"""The parts that need every machine to run its jobs in ratio order, which it does if no job has slack."""

__all__: list[str] = []
