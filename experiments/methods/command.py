"""A method that is a program: one JSON object in on standard input, one out on standard output."""

import json
import os
import re
import shlex
import shutil
import signal
import tempfile
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from bnb import Instance, Operation, Result
from bnb.child import Child, last_line
from bnb.errors import InputError, ScheduleError
from bnb.formats.job_orders import from_answer
from bnb.problem.decimals import to_json
from bnb.search.own_code import module_files, with_imports

MAX_ANSWER_BYTES = 2**29
_NO_LIMIT = 10**9  # JSON has no infinity

# The arguments that count as a program's source. Any other file may be a log that changes with each run.
_SCRIPT = re.compile(r"\.(py|sh|jar|m?js|ts|jl|r|m|rb|pl|lua|php|java|go|dll|exe|mzn|mod)", re.IGNORECASE)
_SETTINGS = re.compile(r"\.(toml|json|ya?ml|ini|cfg|conf|prm)", re.IGNORECASE)


def solve(
    instance: Instance,
    /,
    *,
    time_limit: float,
    threads: int,
    seed: int,
    start: Sequence[Operation] | None,
    run: str,
    certificate: str | None = None,
    **options: Any,
) -> Any:
    """Run a program in any language; `clock=reported` judges it by the seconds that it reports."""
    request = {
        "instance": instance.to_dict(),
        "time_limit": min(time_limit, _NO_LIMIT),
        "threads": threads,
        "seed": seed,
        "options": options,
    }
    if start:
        request["start"] = start
    if certificate:
        request["certificate"] = certificate
    question = (to_json(request) + "\n").encode()
    with tempfile.TemporaryFile() as output, Child(words(run), question, stdout=output) as program:
        try:
            program.wait()
        except KeyboardInterrupt:  # it may answer with its best schedule
            program.send_signal(signal.SIGINT)
        if program.wait():
            return Result("error", message=f"the program {program.failure()}")
        return _with_schedule(instance, _answer(output))


def words(command: str) -> list[str]:
    try:
        split = shlex.split(command, posix=os.name == "posix")
    except ValueError as error:
        raise InputError(f"run={command}: {str(error).lower()}") from None
    if not split:
        raise InputError("run= names no program")
    return split


def program_files(command: str) -> list[Path]:
    """The program, and the scripts among its arguments: what stays the same under other options."""
    split = words(command)
    found = shutil.which(split[0])
    if found is None:
        cause = "is not executable" if Path(split[0]).is_file() else "was not found"
        raise InputError(f"the program {split[0]!r} {cause}")
    scripts = [
        path for path in _files_among(split[1:]) if _SCRIPT.fullmatch(path.suffix) or os.access(path, os.X_OK)
    ]
    for flag, word in pairwise(split):
        if flag == "-m" and all(map(str.isidentifier, word.split("."))):  # as in `python -m package.module`
            scripts += filter(Path.is_file, module_files(Path(), f"{word}.__main__"))
    return [path.resolve() for path in (Path(found), *scripts)]


def source_files(command: str, options: Iterable[str]) -> set[Path]:
    """The program's files, what they import, and the settings among its arguments and options."""
    scripts, named = program_files(command), _files_among([*words(command)[1:], *options])
    roots = {Path.cwd(), *(script.parent for script in scripts if script.suffix == ".py")}
    settings = {path.resolve() for path in named if _SETTINGS.fullmatch(path.suffix)}
    return settings.union(*(with_imports(scripts, root) for root in roots))


def _files_among(arguments: list[str]) -> list[Path]:
    names = [word.rpartition("=")[2] for word in arguments]
    return [Path(name) for name in names if os.path.isfile(name)]  # noqa: PTH113 (Path raises on a long word)


def _answer(output: IO[bytes]) -> Any:
    if output.seek(0, os.SEEK_END) > MAX_ANSWER_BYTES:
        return Result("error", message=f"the program printed more than {MAX_ANSWER_BYTES >> 20} MB")
    output.seek(0)
    text = output.read().decode("utf-8-sig", errors="replace")
    # Solvers like to print a log; the answer is then the last line that holds an object.
    for candidate in (text, *(line for line in reversed(text.splitlines()) if line.startswith("{"))):
        try:
            return json.loads(candidate, parse_float=Decimal)
        except (ValueError, RecursionError):
            continue
    return Result("error", message=f"the program printed no JSON object{last_line(output)}")


def _with_schedule(instance: Instance, answer: Any) -> Any:
    """An answer may give an `order` of the jobs in place of its schedule, and then needs no status."""
    if not isinstance(answer, dict) or answer.get("schedule") is not None or answer.get("order") is None:
        return answer
    status = answer.get("status") or "feasible"
    if status not in ("feasible", "optimal"):
        return answer
    try:
        return answer | {"status": status, "schedule": from_answer(answer["order"], instance).schedule}
    except ScheduleError as violation:
        return Result("error", message=f"invalid order: {violation}", invalid=True)
