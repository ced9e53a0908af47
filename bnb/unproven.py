"""What a heuristic may claim."""

from dataclasses import replace

from bnb.result import Result


def without_claims(result: Result) -> Result:
    """A schedule and no bound. The trivial bound of 0 would show as a gap of 100%."""
    return replace(result, status="feasible", bound=None, trace=[])
