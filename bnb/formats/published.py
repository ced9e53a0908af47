"""A published benchmark is known by its content, which tells what the layout of its file doesn't."""

import zlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path


def checksum(numbers: Iterable[object]) -> str:
    return f"{zlib.crc32(' '.join(map(str, numbers)).encode()):08x}"


@cache
def checksums(path: Path) -> set[str]:
    return set(path.read_text("ascii").split())
