"""Count the wrong bounds of the MIP engines, at and beyond their limits: see docs/baselines.md."""
