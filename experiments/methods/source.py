"""Which files make up a user's method, so that a change to any of them is noticed."""

import ast
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType

from bnb.search.sources import imports

_OURS = [Path(__file__).resolve().parents[2] / package for package in ("bnb", "baselines", "experiments")]


def is_local(module: ModuleType) -> bool:
    """Whether the module is the user's own, and neither installed nor part of this project."""
    file = vars(module).get("__file__")
    return isinstance(file, str) and not _is_under(Path(file), _OURS + _installed())


def is_installed(file: Path) -> bool:
    return _is_under(file, [*_installed(), Path(sysconfig.get_path("scripts")).resolve()])


def loaded_local_files() -> set[Path]:
    modules = [module for module in list(sys.modules.values()) if isinstance(module, ModuleType)]
    return {
        path
        for module in modules
        if is_local(module) and (path := Path(str(module.__file__)).resolve()).is_file()
    }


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
