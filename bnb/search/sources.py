"""A hash of a module's source and of all that it imports from this project."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("bnb", "baselines")


@cache
def source_hash(module: str) -> str:
    """Changes whenever the code that `module` runs does."""
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name], imported = _read(name)
            pending += imported
    return hashlib.sha256(b"\0".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


def imports(node: ast.AST) -> Iterator[tuple[int, str]]:
    """Each dotted name imported under `node`, after its count of leading dots. Some are no modules."""
    if isinstance(node, ast.Import):
        yield from ((0, alias.name) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from ((node.level, f"{node.module or ''}.{alias.name}".lstrip(".")) for alias in node.names)
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):  # none holds an import, and they are most of the tree
            yield from imports(child)


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    path = _ROOT.joinpath(*module.split("."))
    is_package = path.is_dir()
    file = path / "__init__.py" if is_package else path.with_suffix(".py")
    if not file.is_file():
        return b"", []
    source, package = file.read_bytes(), module if is_package else module.rpartition(".")[0]
    names = [resolve_name("." * dots + name, package) for dots, name in imports(ast.parse(source))]
    ours = [name for name in names if name.partition(".")[0] in _PACKAGES]
    return source, ours + [name.rpartition(".")[0] for name in ours if "." in name]
