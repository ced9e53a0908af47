"""A method that is a program: one JSON object in on standard input, one out on standard output."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from bnb import Instance, Operation, Result
from bnb.decimals import to_json
from bnb.errors import InputError
from experiments.methods.source import with_imports

MAX_ANSWER_BYTES = 2**29
_NO_LIMIT = 10**9  # JSON has no infinity

# An argument of another kind may be a log that the program writes, which is no part of its source.
_SOURCE_SUFFIXES = {
    *(
        ".py",
        ".sh",
        ".jar",
        ".js",
        ".mjs",
        ".ts",
        ".jl",
        ".r",
        ".m",
        ".rb",
        ".pl",
        ".lua",
        ".php",
        ".java",
        ".go",
    ),
    *(".dll", ".exe", ".mzn", ".mod", ".toml", ".json", ".yaml", ".yml", ".ini", ".cfg", ".conf", ".prm"),
}


def solve(
    instance: Instance,
    *,
    time_limit: float,
    threads: int,
    seed: int,
    start: Sequence[Operation] | None,
    run: str,
) -> Any:
    """Run a program in any language; `clock=reported` judges it by the seconds that it reports."""
    request = {
        "instance": instance.to_dict(),
        "time_limit": min(time_limit, _NO_LIMIT),
        "threads": threads,
        "seed": seed,
    }
    if start:
        request["start"] = start
    # Files, not pipes: a child that the program leaves behind would hold a pipe open.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log:
        question = (to_json(request) + "\n").encode()
        code = subprocess.run(words(run), input=question, stdout=output, stderr=log, check=False).returncode
        if code:
            return Result("error", message=f"the program {how_it_ended(code)}{_last_line(log)}")
        return _answer(output)


def words(command: str) -> list[str]:
    try:
        split = shlex.split(command, posix=os.name == "posix")
    except ValueError as error:
        raise InputError(f"run={command}: {str(error).lower()}") from None
    if not split:
        raise InputError("run= names no program")
    return split


def named_files(command: str) -> list[Path]:
    """The program, and the scripts and settings among its arguments."""
    program, *arguments = words(command)
    found = shutil.which(program)
    if found is None:
        raise InputError(
            f"the program {program!r} {'is not executable' if Path(program).is_file() else 'was not found'}"
        )
    paths = [Path(word.rpartition("=")[2]) for word in arguments]
    return [path.resolve() for path in (Path(found), *filter(_is_source, paths))]


def source_files(command: str) -> set[Path]:
    files = named_files(command)
    files += [Path(*word.split(".")).with_suffix(".py").resolve() for word in _module_arguments(command)]
    return {found for file in files for found in with_imports([file], file.parent)}


def how_it_ended(code: int) -> str:
    if code < 0 and -code in set(signal.Signals):
        return f"was killed by {signal.Signals(-code).name}"
    return f"ended with exit code {code}"


def _module_arguments(command: str) -> list[str]:
    """The `x` of `python -m x`."""
    split = words(command)
    return [word for flag, word in pairwise(split) if flag == "-m" and word.isidentifier()]


def _is_source(path: Path) -> bool:
    try:
        return path.is_file() and (path.suffix.lower() in _SOURCE_SUFFIXES or os.access(path, os.X_OK))
    except OSError:  # an argument too long to be a path
        return False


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
    return Result("error", message=f"the program printed no JSON object{_last_line(output)}")


def _last_line(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - 1000))
    lines = file.read().decode(errors="replace").strip().splitlines()
    return f": {lines[-1][:300]}" if lines else ""
