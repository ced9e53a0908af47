"""A user's own code: how a function is loaded by its name, and which files it is made of."""

import ast
import importlib
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from bnb.errors import InputError, unknown
from bnb.search.sources import imports

_OURS = [Path(__file__).resolve().parents[2] / package for package in ("bnb", "baselines", "experiments")]


class Import(NamedTuple):
    module: ModuleType
    brought: dict[str, ModuleType]  # the user's modules that were loaded with it, itself among them
    sources: dict[Path, bytes]  # of those, and of all that they may import later

    def function(self, name: str) -> Callable:
        functions = {key: value for key, value in vars(self.module).items() if callable(value)}
        if not callable(function := getattr(self.module, name, None)):
            raise InputError(unknown("function", name, functions))
        return function

    def is_current(self) -> bool:
        return all(file.is_file() and file.read_bytes() == text for file, text in self.sources.items())


_imports: dict[Path, Import] = {}


def imported(place: str) -> Import:
    """A `file.py` or a `package.module` as it is now. It is loaded again if any of its files has changed."""
    path, is_file = Path(place).resolve(), place.endswith(".py")
    if is_file and not path.is_file():
        raise InputError(f"{place}: no such file")
    earlier = _imports.get(path)
    if earlier and earlier.is_current():
        return earlier
    root = path.parent if is_file else Path.cwd()
    files = with_imports([path] if is_file else module_files(root, place), root)
    _forget(files, root, earlier.brought if earlier else ())
    sys.path.insert(0, str(root))
    before = set(sys.modules)
    module = _run_file(path) if is_file else importlib.import_module(place)
    new = {name: sys.modules[name] for name in sys.modules.keys() - before}
    brought = {name: each for name, each in new.items() if isinstance(each, ModuleType) and is_local(each)}
    if not is_file:
        root = _file_of(module).parents[place.count(".") + hasattr(module, "__path__")]
    files = with_imports(map(_file_of, [module, *brought.values()]), root)
    _imports[path] = Import(module, brought, {file: file.read_bytes() for file in files})
    return _imports[path]


def _forget(files: set[Path], root: Path, others: Iterable[str]) -> None:
    """Make the next import of these files, and of the modules named `others`, read the source."""
    below = (file.relative_to(root).with_suffix("") for file in files if file.is_relative_to(root))
    for name in {*others, *(".".join(each.parts).removesuffix(".__init__") for each in below)}:
        if name in sys.modules and is_local(sys.modules[name]):
            files = files | {_file_of(sys.modules.pop(name))}
    for file in files:
        with suppress(OSError):  # bytecode misses an edit that keeps the size and falls in the same second
            Path(cache_from_source(file)).unlink()
    importlib.invalidate_caches()


def _run_file(path: Path) -> ModuleType:
    # Under its own name, so that its child processes can import it, unless that name is taken.
    module = ModuleType(path.stem if path.stem not in sys.modules else f"_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _file_of(module: ModuleType) -> Path:
    return Path(module.__file__ or module.__name__).resolve()


def is_local(module: ModuleType) -> bool:
    """Whether the module is the user's own, and neither installed nor part of this project."""
    file = vars(module).get("__file__")
    return isinstance(file, str) and is_local_file(Path(file))


def is_local_file(file: Path) -> bool:
    return not _is_under(file, _OURS + _installed())


def is_installed(file: Path) -> bool:
    return _is_under(file, [*_installed(), Path(sysconfig.get_path("scripts")).resolve()])


def local_modules() -> list[ModuleType]:
    return [each for each in list(sys.modules.values()) if isinstance(each, ModuleType) and is_local(each)]


def loaded_local_files() -> set[Path]:
    return set(filter(Path.is_file, map(_file_of, local_modules())))


def with_imports(files: Iterable[Path], root: Path) -> set[Path]:
    """The files, and the modules under `root` that they import, even inside a function."""
    found: set[Path] = set()
    pending = list(files)
    while pending:
        file = pending.pop()
        if file not in found and file.is_file() and not _is_under(file, _OURS):
            found.add(file)
            if file.suffix == ".py":
                pending += _imported(file, root)
    return found


def _imported(file: Path, root: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return
    for dots, name in imports(tree):
        if dots <= len(file.parents):
            yield from module_files(file.parents[dots - 1] if dots else root, name)


def module_files(folder: Path, module: str) -> Iterator[Path]:
    """Where the dotted `module` and the packages around it may lie under `folder`."""
    for part in module.split("."):
        yield from (folder / f"{part}.py", folder / part / "__init__.py")
        folder /= part


def _is_under(file: Path, folders: list[Path]) -> bool:
    return any(map(file.resolve().is_relative_to, folders))


@cache
def _installed() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in folders]
