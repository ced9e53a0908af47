"""The users' code that a result folder holds, and what it needs besides."""

import ast
import hashlib
import os
import platform
import shlex
import shutil
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from bnb import InputError, InputWarning
from bnb.search.own_code import is_installed
from bnb.search.sources import imports
from experiments.methods import command
from experiments.methods.packing import pack
from experiments.methods.spec import FUNCTION, MethodSpec

_PICKLE = "function.pickle"
# What anyone who can run `bnb` has. The versions of the engines among them are recorded anyway.
_PRESENT = {*sys.stdlib_module_names, "bnb", "baselines", "experiments", "numba", "numpy", "ortools", "pulp"}


class Held(NamedTuple):
    entry: dict[str, Any]  # for study.json
    files: dict[str, bytes]  # by their paths in the result folder


def held(method: MethodSpec, sources: set[Path]) -> Held:
    """How to run `method` from a result folder. Methods with the same files share a folder under code/."""
    if method.built_in:
        return Held({"method": method.name, "options": method.options}, {})
    kept = {file for file in sources if _is_kept(file, method)}
    files, executable, moved = pack(method, kept)
    files |= {_PICKLE: method.pickled} if method.pickled else {}
    root = f"code/{_digest(files)}"
    packages = {} if method.name == "command" else _packages(_modules(method, kept))
    entry = {
        "method": moved.name,
        "options": moved.options,
        "root": root,
        "folder": moved.folder,
        "imports": moved.imports,
        "files": sorted(files),
        "executable": sorted(executable),
        "versions": packages,
        "lacks": list(dict.fromkeys(_lacking(method, kept, packages))),
    }
    return Held(entry, {f"{root}/{name}": content for name, content in files.items()})


def stored(path: Path, entry: Mapping[str, Any]) -> Held:
    """The files of an entry that are in the result folder at `path`. None of them is run."""
    files = {}
    for name in (f"{entry['root']}/{name}" for name in entry.get("files", ())):
        if Path(os.path.normpath(name)).parts[0] != "code" or not is_inside(path / name, path):
            raise InputError(f"{path}: its study.json names {name!r:.60}, which is outside its code")
        if (path / name).is_file():
            files[name] = (path / name).read_bytes()
    return Held(dict(entry), files)


def is_inside(path: Path, folder: Path) -> bool:
    """Whether `path` lies in `folder` once all links are followed."""
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def runnable(path: Path, described: MethodSpec, entry: Mapping[str, Any] | None) -> MethodSpec:
    """The method as it runs from the result folder at `path`."""
    label, clock = described.label, described.clock
    if entry is None:  # a folder of release 0.1
        if not described.built_in:
            warnings.warn(
                f"{path}: holds no code, so {label} is looked for from here", InputWarning, stacklevel=2
            )
        return MethodSpec(described.name, label, described.options, str(Path.cwd()), clock)
    if described.built_in:
        return MethodSpec(entry["method"], label, entry["options"], str(Path.cwd()), clock)
    root = entry["root"]
    files = {name.removeprefix(f"{root}/"): content for name, content in stored(path, entry).files.items()}
    if f"code/{_digest(files)}" != root:
        warnings.warn(f"{path / root}: is not the code that ran as {label}", InputWarning, stacklevel=2)
    folder, options = (path / root / entry["folder"]).resolve(), dict(entry["options"])
    if described.name == "command":
        program, *arguments = command.words(options["run"])
        if Path(program).is_absolute() and not shutil.which(program):  # another machine has it elsewhere
            options["run"] = shlex.join([Path(program).name, *arguments])
    imported = tuple(entry["imports"])
    return MethodSpec(entry["method"], label, options, str(folder), clock, files.get(_PICKLE), imported)


def make_executable(path: Path, entry: Mapping[str, Any]) -> None:
    for name in entry.get("executable", ()):
        file = path / entry["root"] / name
        if name in entry["files"] and file.is_file() and not os.access(file, os.X_OK):
            file.chmod(file.stat().st_mode | 0o111)


def lacking(description: Mapping[str, Any]) -> list[str]:
    """What the methods of a result folder need, and it doesn't hold."""
    entries = (method.get("repeat", {}) for method in description["methods"])
    return list(dict.fromkeys(each for entry in entries for each in entry.get("lacks", ())))


def _is_kept(file: Path, method: MethodSpec) -> bool:
    """Not what is installed, nor a compiled program from outside the study's folder."""
    if is_installed(file):
        return False
    if method.name != "command":
        return True
    program = command.words(str(method.options["run"]))[0]
    if Path(program).name == program and file == Path(shutil.which(program) or "").resolve():
        return False
    return file.is_relative_to(method.folder) or file.suffix == ".jar" or not _is_compiled(file)


def _is_compiled(file: Path) -> bool:
    with file.open("rb") as content:
        return b"\0" in content.read(1024)


def _lacking(method: MethodSpec, kept: set[Path], packages: Mapping[str, str]) -> Iterator[str]:
    named = [value for key, value in method.options.items() if isinstance(value, str) and key != "run"]
    if method.name == "command":
        program, *arguments = command.words(str(method.options["run"]))
        named += [word.rpartition("=")[2] for word in arguments]
        if Path(method.folder, program).resolve() not in kept:
            yield f"the program {program}"
        yield from (f"the source of {file.name}" for file in sorted(kept) if _is_compiled(file))
    for key, value in method.options.items():
        if not isinstance(value, str | int | float | list | dict | None):
            yield f"the option {key} of {method.label}, which it has only as text"
    if method.pickled:
        yield f"Python {platform.python_version()} and the packages that {method.label} uses"
    yield from (f"the package {name} {version}" for name, version in packages.items())
    modules = _modules(method, kept)
    yield from (f"the module {name}" for name in modules if not packages or name not in _distributions())
    for name in filter(None, named):
        path = Path(os.path.realpath(Path(method.folder, name)))
        if os.path.exists(path) and path not in kept:  # noqa: PTH110 (Path raises on a long word)
            yield f"the {'folder' if path.is_dir() else 'file'} {name}"


def _modules(method: MethodSpec, kept: set[Path]) -> list[str]:
    """What the code imports from elsewhere."""
    places = (name.rpartition(":")[0] for name in (method.name, *method.own_rules))
    names = {place for place in places if place != FUNCTION and not place.endswith(".py")}
    for file in (each for each in kept if each.suffix == ".py"):
        with suppress(SyntaxError, ValueError):
            names |= {name for dots, name in imports(ast.parse(file.read_bytes())) if not dots}
    own = {part for file in kept for part in file.with_suffix("").parts}
    return sorted({name.partition(".")[0] for name in names if name} - own - _PRESENT)


def _packages(modules: list[str]) -> dict[str, str]:
    return {name: metadata.version(name) for module in modules for name in _distributions().get(module, ())}


_distributions = cache(metadata.packages_distributions)


def _digest(files: Mapping[str, bytes]) -> str:
    hashes = [(name, hashlib.sha256(files[name]).hexdigest()) for name in sorted(files)]
    return hashlib.sha256(ascii(hashes).encode()).hexdigest()[:10]
