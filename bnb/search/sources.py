"""A hash of a module's source and of all that it imports from this project."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("bnb", "baselines")
# Parsing every file would take longer than a small search. A match too many, as in a string, does no harm.
_COMMENT_OR_CONTINUATION = re.compile(r"#.*|\\\r?\n")
_IMPORT = re.compile(r"(?:\bfrom\s+([\w.]+)\s+)?\bimport\b[ \t]*(\([^)]*\)|[^;\n]*)")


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


def imported_names(source: str, package: str) -> Iterator[str]:
    """The dotted names that `source` imports, in any form of the statement. Not all of them are modules."""
    for origin, listed in _IMPORT.findall(_COMMENT_OR_CONTINUATION.sub(" ", source)):
        names = re.findall(r"(?:^\(?|,)\s*([\w.]+)", listed)
        if dots := len(origin) - len(origin.lstrip(".")):
            origin = f"{package.rsplit('.', dots - 1)[0]}.{origin[dots:]}".rstrip(".")
        if origin:
            yield from (origin, *(f"{origin}.{name}" for name in names))
            continue
        for name in names:  # `import bnb.x` also puts `bnb` within reach
            yield from accumulate(name.split("."), "{}.{}".format)


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    path = _ROOT.joinpath(*module.split("."))
    is_package = path.is_dir()
    file = path / "__init__.py" if is_package else path.with_suffix(".py")
    if not file.is_file():
        return b"", []
    source = file.read_bytes()
    names = imported_names(source.decode(), module if is_package else module.rpartition(".")[0])
    return source, [name for name in names if name.partition(".")[0] in _PACKAGES]
