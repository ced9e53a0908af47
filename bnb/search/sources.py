"""A hash of a module's source and of all that it imports from this project."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^\s*from ((?:bnb|baselines)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_hash(module: str) -> str:
    """Changes whenever the code that `module` runs does. Imports must have the form `from bnb.x import y`."""
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name], imported = _read(name)
            pending += imported
    return hashlib.sha256(b"\0".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    path = _ROOT.joinpath(*module.split("."))
    file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    if module == "bnb" or not file.is_file():
        return b"", []
    source, imported = file.read_bytes(), []
    for package, names in _IMPORT.findall(source):
        imported.append(package.decode())
        imported += [f"{package.decode()}.{name.decode()}" for name in re.findall(rb"\w+", names)]
    return source, imported
