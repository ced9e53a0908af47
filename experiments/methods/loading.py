"""Load the function behind a method, and run it. A user's code is only ever loaded in a worker process."""

import hashlib
import importlib
import inspect
import pickle
import pkgutil
import sys
import traceback
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from time import perf_counter
from types import ModuleType
from typing import Any, NamedTuple

from bnb import Instance, Operation, Result
from bnb.certificate import require_checker
from bnb.errors import InputError, InputWarning, unknown
from bnb.search import Limits, running
from bnb.search.forks import delaying_forks
from bnb.search.progress import Wish
from bnb.search.sources import source_hash
from experiments.methods import command
from experiments.methods.options import typed_options
from experiments.methods.source import loaded_local_files, with_imports
from experiments.methods.spec import MethodSpec

_ENGINES = {"bnb": ["numba"], "baselines": ["ortools", "pulp", "highspy"]}


class Identity(NamedTuple):
    """What a method is, as far as the journal and the verdicts care."""

    fingerprint: str  # changes with its source, its engine and its options
    family: str  # the same for one method under any options
    files: tuple[str, ...] = ()  # a user's sources, for hosts that don't have them
    takes: tuple[str, ...] = ()  # the keywords that it declares, of those that a run offers


class Task(NamedTuple):
    """One run."""

    instance: Instance
    method: MethodSpec
    limits: Limits
    start: list[Operation] | None = None
    progress: Wish = False
    certificate: Path | None = None  # where the method is to write one
    certify: bool = False  # ask for one if the method can, and check it
    check_limit: float | None = None  # seconds for that check; by default they grow with the run's

    def check_certificate(self, identity: Identity) -> None:
        """Refuse to start a run that can't leave the certificate that is asked of it."""
        if self.certificate:
            require_checker(self.instance)
            if "certificate" not in identity.takes:
                raise InputError(f"method {self.method.label} writes no certificate")

    def warn_of_unused(self, identity: Identity) -> None:
        """Say which of the user's wishes can't reach the method."""
        for keyword, given in (("start", self.start), ("seed", self.limits.seed)):
            if given and not {keyword, "search"} & set(identity.takes):
                unused = f"method {self.method.label} declares no argument {keyword}, and runs without it"
                warnings.warn(unused, InputWarning, stacklevel=3)

    def failed(self, message: str, seconds: float = 0.0, status: str = "error") -> Result:
        return self.labelled(Result(status, seconds=round(seconds, 6), message=message))

    def labelled(self, result: Result) -> Result:
        result.instance, result.problem = self.instance.name, self.instance.problem
        result.method = self.method.label
        return result


@dataclass(frozen=True)
class Loaded:
    function: running.Method
    options: dict[str, Any]
    identity: Identity
    preparation: running.Method | None = None  # the `warm_up` of its module

    def warm_up(self, task: Task) -> None:
        if task.method.built_in:
            running.warm_up(self.function, task.instance, certifying=bool(self._certificate(task)))
        elif self.preparation:
            self.preparation(task.instance.whole())

    def _certificate(self, task: Task) -> Path | None:
        able = "certificate" in self.identity.takes and task.instance.certificate_checker
        return task.certificate if able else None

    def run(self, task: Task, *, alone: bool = False) -> Result:
        """The checked result; whatever the method raises becomes a result in error."""
        began, run = perf_counter(), running.run_alone if alone else running.run
        try:
            return task.labelled(
                run(
                    self.function,
                    task.instance,
                    task.limits,
                    self.options,
                    start=task.start,
                    progress=task.progress,
                    certificate=self._certificate(task),
                )
            )
        except (Exception, SystemExit) as error:
            return task.failed(f"crashed: {describe(error)}", perf_counter() - began)


def load(method: MethodSpec, problem: str) -> Loaded:
    """Import the method and check its options. Relative paths start at the working directory."""
    try:
        function, identity = _resolve(method, problem)
        options = typed_options(function, method.options)
        if method.built_in and (check_options := running.module_function(function, "check_options")):
            check_options(options)
    except InputError as error:
        scope = f" on {problem}" if method.built_in else ""
        raise InputError(f"method {method.label}{scope}: {error}") from None
    fingerprint = _digest([identity.fingerprint, repr(sorted(options.items()))])
    warm_up = (
        _unpickled(method.pickled)[1] if method.pickled else running.module_function(function, "warm_up")
    )
    takes = tuple(running.declared_keywords(function))
    certificate = inspect.signature(function).parameters.get("certificate")
    if certificate and "certificate" not in options:
        takes += ("certificate",)
        options |= {"certificate": None} if certificate.default is certificate.empty else {}
    return Loaded(function, options, identity._replace(fingerprint=fingerprint, takes=takes), warm_up)


def describe(error: BaseException) -> str:
    """An exception on one line, with the place where it was raised."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:500]
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        text
        if isinstance(error, SyntaxError)
        else f"{text} ({Path(frame.filename).name}, line {frame.lineno})"
    )


def _resolve(method: MethodSpec, problem: str) -> tuple[running.Method, Identity]:
    if method.built_in:
        entry = method.entry(problem)
        if entry is None:
            raise InputError(method.refusal(problem))
        with delaying_forks():  # not around a user's module, whose import may wait for a fork
            return pkgutil.resolve_name(entry.target), Identity(_built_in_hash(entry.target), method.name)
    if method.name == "command":
        if "run" not in method.options:
            typed_options(command.solve, method.options)  # says what is wrong
        run = str(method.options["run"])
        files = command.source_files(run, map(str, method.options.values()))
        family = " ".join(map(str, command.program_files(run)))
        return command.solve, _own_identity(f"command {family}", "command", files)
    try:
        return _own_function(method.name, method.pickled)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"it can't be loaded: {describe(error)}") from None


@cache
def _built_in_hash(target: str) -> str:
    module = target.partition(":")[0]
    return _digest([source_hash(module), *map(metadata.version, _ENGINES[module.partition(".")[0]])])


@cache
def _unpickled(pickled: bytes) -> tuple[running.Method, running.Method | None]:
    """A function and its `warm_up`. They are loaded once, together, so that they share their globals."""
    return pickle.loads(pickled)


@cache
def _own_function(name: str, pickled: bytes | None) -> tuple[running.Method, Identity]:
    if pickled:
        sent = _unpickled(pickled)[0]
        return sent, _own_identity(_definition(sent), _digest([pickled]), loaded_local_files())
    place, _, attribute = name.rpartition(":")
    module, root = _import_file(Path(place)) if place.endswith(".py") else _import_module(place)
    function = getattr(module, attribute, None)
    if not callable(function):
        functions = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(unknown("function", attribute, functions))
    file = Path(module.__file__ or place).resolve()
    files = with_imports([file, *loaded_local_files()], root)
    return function, _own_identity(_definition(function), attribute, files)


def _definition(function: running.Method) -> str:
    """Where a function is defined: the same for its aliases, closures and partial applications."""
    inner = running.unwrapped(function)
    code = getattr(inner, "__code__", None)
    return f"{code.co_filename}:{code.co_firstlineno}:{code.co_name}" if code else repr(type(inner))


def _import_file(path: Path) -> tuple[ModuleType, Path]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    path = path.resolve()
    sys.path.insert(0, str(path.parent))
    # Under its own name, so that the method's child processes can import it, unless that name is taken.
    module = ModuleType(path.stem if path.stem not in sys.modules else f"_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # From the source: cached bytecode misses an edit that keeps the size and falls in the same second.
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module, path.parent


def _import_module(name: str) -> tuple[ModuleType, Path]:
    sys.path.insert(0, str(Path.cwd()))
    module = importlib.import_module(name)
    depth = name.count(".") + hasattr(module, "__path__")
    return module, Path(module.__file__ or name).resolve().parents[depth]


def _own_identity(family: str, salt: str, files: set[Path]) -> Identity:
    # By content alone, so that a copy on another host or in another folder is the same method.
    contents = sorted(_digest([file.read_bytes()]) for file in files)
    return Identity(_digest([salt, *contents]), _digest([family]), tuple(sorted(map(str, files))))


def _digest(parts: Iterable[str | bytes]) -> str:
    joined = b"\0".join(part if isinstance(part, bytes) else part.encode(errors="replace") for part in parts)
    return hashlib.sha256(joined).hexdigest()[:20]
