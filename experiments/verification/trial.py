"""Try a method on tiny instances against enumeration, and shrink the first on which it fails."""

from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple

from bnb import InputError, Instance, Result
from bnb.problem.decimals import exact
from bnb.search import Limits, enumeration, running
from experiments.execution.runner import Runner
from experiments.methods.loading import Task
from experiments.methods.spec import MethodSpec
from experiments.verification.shrinking import shrink

# Each try of a method that hangs costs its whole time limit, so shrinking has one too.
SHRINK_SECONDS = 60


class Failure(NamedTuple):
    instance: Instance
    kind: str
    message: str


@dataclass
class Trial:
    """A method under test."""

    runner: Runner
    method: MethodSpec
    limits: Limits
    expect_optimal: bool
    unanswered: int = 0

    def failure_on(self, instance: Instance) -> Failure | None:
        truth = running.run(enumeration.solve, instance, Limits())
        if truth.status != "optimal":
            raise InputError(
                f"{instance.name}: too large to verify; use bnb compare ({truth.message or 'time is up'})"
            )
        result = self.runner.run(Task(instance, self.method, self.limits))
        if result.interrupted:
            raise KeyboardInterrupt
        self.unanswered += result.status in ("unknown", "unsupported")
        fault = _fault(result, truth, self.expect_optimal)
        return fault and Failure(instance, *fault)

    def shrunk(self, failure: Failure) -> tuple[Failure, bool]:
        """The smallest failure of the same kind that was found, and whether it is minimal."""
        deadline, smallest = monotonic() + SHRINK_SECONDS, failure

        def fails_alike(instance: Instance) -> bool:
            nonlocal smallest
            if monotonic() > deadline:
                raise TimeoutError
            found = self.failure_on(instance)
            if found and found.kind == failure.kind:
                smallest = found
            return smallest is found

        try:
            shrink(failure.instance, fails_alike)
        except TimeoutError:
            return smallest, False
        return smallest, True


def _fault(result: Result, truth: Result, expect_optimal: bool) -> tuple[str, str] | None:
    optimum = truth.objective
    if result.invalid:
        return "invalid schedule", result.message.removeprefix("invalid schedule: ")
    if result.status == "error":
        return "error", result.message
    if result.status == "optimal" and result.objective != optimum:
        return "false optimum", f"it calls {result.objective} optimal, but the optimum is {optimum}"
    if result.bound is not None and exact(result.bound) > exact(optimum):
        return "false bound", f"its bound is {result.bound}, but the optimum is {optimum}"
    if expect_optimal and result.status != "unsupported" and result.objective != optimum:
        found = "no schedule" if result.objective is None else result.objective
        return "missed optimum", f"it finds {found}, but the optimum is {optimum}"
    return None
