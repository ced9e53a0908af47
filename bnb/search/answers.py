"""Take nothing that a method says on trust: check its schedule, and that its claims fit together."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

from bnb.certificate import check_certificate, load_checker
from bnb.checker import check_operations, operations
from bnb.errors import CertificateError, InputError, ScheduleError, unknown
from bnb.problem import Instance
from bnb.problem.decimals import Number, exact, number
from bnb.result import STATUSES, Result

# In `details`: the limit at which the check of a run's certificate was stopped.
CHECK_STOPPED = "check_stopped_after"

_ANSWER_FIELDS = ("status", "objective", "bound", "root_bound", "schedule", "nodes", "message", "details")


def checked(instance: Instance, answer: object) -> Result:
    """The answer, a `Result` or its JSON form, in plain types; or a result in error that says why not."""
    try:
        return _with_checked_schedule(instance, _well_formed(answer))
    except ScheduleError as violation:
        return Result("error", message=f"invalid schedule: {violation}", invalid=True)
    except InputError as fault:
        return Result("error", message=f"malformed answer: {fault}")


def certified(instance: Instance, result: Result, certificate: Path, time_limit: float) -> Result:
    """The result with the bound that its certificate proves; or, if that fails, an invalid one.

    A check that runs out of time shows neither, and only leaves a note.
    """
    if result.status == "error":
        return result
    load_checker(instance.problem)
    began = perf_counter()
    try:
        bound = check_certificate(instance, certificate, time_limit=time_limit, progress=False)
        result = replace(result, certified=bound)
    except TimeoutError:
        note = f"not certified: the check was stopped after {time_limit:g} s (see --check-limit)"
        message = f"{result.message}; {note}".removeprefix("; ")
        result = replace(result, message=message, details=result.details | {CHECK_STOPPED: time_limit})
    except (CertificateError, InputError) as fault:
        cause = str(fault).removeprefix(f"{certificate}: ").removeprefix(f"{certificate}, ")
        message = f"invalid certificate: {cause}"
        return replace(
            result,
            status="error",
            objective=None,
            bound=None,
            root_bound=None,
            schedule=None,
            message=message,
            invalid=True,
        )
    cost = {
        "check_seconds": round(perf_counter() - began, 6),
        "certificate_bytes": certificate.stat().st_size,
    }
    return replace(result, details=result.details | cost)


def default_check_limit(seconds: float, threads: int) -> int:
    """For a run of so many seconds. On the classic shops, checking takes up to five times as long."""
    return round(30 + 10 * seconds * threads)


def _well_formed(answer: Any) -> Result:
    if isinstance(answer, Mapping):
        given: dict[str, Any] = {"status": None}
        given |= {key: answer[key] for key in _ANSWER_FIELDS if answer.get(key) is not None}
        try:
            given["trace"] = _trace(answer.get("trace") or [])
        except InputError as fault:  # no error: a program may use the key `trace` for something else
            given["message"] = f"{given.get('message', '')}; ignored: {fault}".removeprefix("; ")
        answer = Result(**given, reported_seconds=answer.get("seconds"))
    if not isinstance(answer, Result):
        raise InputError(f"expected a bnb.Result, found {answer!r:.60}")
    if answer.status not in STATUSES:
        raise InputError(unknown("status", answer.status, STATUSES))
    nodes, seconds = _optional("nodes", answer.nodes), _optional("seconds", answer.reported_seconds)
    if (nodes or 0) < 0 or (seconds or 0) < 0:
        raise InputError("nodes and seconds can't be negative")
    if not isinstance(answer.details, Mapping):
        raise InputError("details must map names to numbers or text")
    return Result(
        answer.status,
        _optional("objective", answer.objective),
        _bound("bound", answer.bound),
        answer.schedule,
        root_bound=_bound("root_bound", answer.root_bound),
        nodes=None if nodes is None else int(nodes),
        message=str(answer.message or ""),
        reported_seconds=None if seconds is None else float(seconds),
        trace=_trace(answer.trace),
        invalid=answer.status == "error" and answer.invalid is True,
        details={
            str(key): value if isinstance(value, str | bool) else _optional(f"details[{key!r}]", value)
            for key, value in answer.details.items()
        },
    )


def _with_checked_schedule(instance: Instance, result: Result) -> Result:
    if result.status not in ("optimal", "feasible"):
        result = replace(result, objective=None, schedule=None)
        if result.status == "unknown":
            return replace(result, bound=_larger(result.bound, result.root_bound))
        return replace(result, bound=None, root_bound=None)
    if result.schedule is None:
        raise ScheduleError(f"the status is {result.status}, but there is no schedule")
    schedule = operations(result.schedule)
    objective = check_operations(instance, schedule)
    if result.objective is not None and result.objective != objective:
        raise ScheduleError(f"its objective is {objective}, not the {result.objective} claimed")
    # The root's bound is a claim like the other, so whatever refutes a bound sees both.
    implied = objective if result.status == "optimal" else None
    bound = _larger(implied if result.bound is None else result.bound, result.root_bound)
    if bound is not None and exact(bound) > exact(objective):
        # The false bound is kept, so that a comparison reports it as a conflict.
        message = f"its bound {bound} lies above its own schedule; {result.message}".removesuffix("; ")
        result = replace(result, status="feasible", message=message)
    elif result.status == "optimal" and exact(bound) < exact(objective):
        raise InputError(f"the status is optimal, but the bound {bound} is below the objective {objective}")
    return replace(result, objective=objective, bound=bound, schedule=schedule)


def _trace(points: Any) -> list[tuple[float, Number | None, Number | None]]:
    try:
        return [
            (float(number(at)), _optional("trace", upper), _optional("trace", lower))
            for at, upper, lower in ((*point, None) if len(point) == 2 else point for point in points)
        ]
    except (TypeError, ValueError):
        raise InputError("trace must list (seconds, objective) or (seconds, objective, bound)") from None


def _bound(name: str, value: object) -> Number | None:
    return _optional(name, None if str(value) == "-inf" else value)


def _larger(*bounds: Number | None) -> Number | None:
    return max((each for each in bounds if each is not None), key=exact, default=None)


def _optional(name: str, value: object) -> Number | None:
    try:
        return None if value is None else number(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
