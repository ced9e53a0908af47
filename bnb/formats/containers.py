"""The files in a folder or an archive."""

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from bnb.errors import InputError
from bnb.formats.files import MAX_BYTES, plain_name
from bnb.formats.messages import fault, listed, printable, warn

_SUFFIX = re.compile(
    r"(?i)(?:\.(?:jsonl?|ndjson|[ct]sv|xls[xmb]?|ods|txt|data?|in|jss?p?|p?fss?p|fjsp?|zip|tar|tgz))?"
)
_NOT_DATA = re.compile(r"[.~]|__MACOSX|(?:readme|licen[cs]e|copying|notice)(?:\.|$)|.*\.md$", re.IGNORECASE)
_DEEPEST = 4


class File(NamedTuple):
    place: str
    # The name of an instance that has none of its own.
    stem: str
    data: bytes


def paths_in(path: str) -> list[str]:
    """The file itself, or those of a folder that are read as instances."""
    if not os.path.isdir(path):  # noqa: PTH112 (never raises)
        return [path]
    try:
        entries = {entry.name: entry.is_file() for entry in Path(path).iterdir()}
    except OSError as error:
        raise fault(path, f"can't be read: {error.strerror}") from None
    return [str(Path(path, name)) for name in _chosen(path, "folder", entries, entries.__getitem__)]


def unpacked(place: str, data: bytes) -> Iterator[File]:
    """The file itself, or what it packs. All that comes out of it shares one limit."""
    left = MAX_BYTES

    def unpack(file: File, depth: int) -> Iterator[File]:
        nonlocal left
        members = _members(file)
        if members is None:
            yield file
            return
        if depth == _DEEPEST:
            raise fault(place, "the archives are nested too deeply")
        for name in members if len(members) == 1 else _chosen(file.place, "archive", members):
            with members[name]() as stream:
                content = stream.read(left + 1)
            if (left := left - len(content)) < 0:
                raise fault(place, f"it unpacks to more than the limit of {MAX_BYTES >> 20} MB")
            # JSPLib's dct-long-100-10000-1.zip holds long-100-10000-1.
            stem = file.stem if file.stem.endswith(plain_name(name).stem) else plain_name(name).stem
            yield from unpack(File(f"{file.place}/{name}" if name else file.place, stem, content), depth + 1)

    try:
        yield from unpack(File(place, plain_name(place).stem, data), 0)
    except InputError:
        raise
    except Exception as error:  # each kind of archive and of compression has errors of its own
        raise fault(place, f"the file is damaged, cut off or encrypted ({error!s:.80})") from None


def _members(file: File) -> dict[str, Callable[[], Any]] | None:
    """How to open each, by its name. None for a file that packs nothing."""
    import filetype

    kind = getattr(filetype.archive_match(file.data), "extension", None)
    # The mark of a tar file is the 'ustar' that a job called Mustard has too.
    if kind not in ("gz", "bz2", "xz", "zip", "tar") or (kind == "tar" and b"\0" not in file.data[:257]):
        return None
    import fsspec

    if compression := kind != "zip" and fsspec.utils.infer_compression(f"file.{kind}"):
        return {"": partial(fsspec.compression.compr[compression], io.BytesIO(file.data), mode="rb")}
    archive = fsspec.filesystem(kind, fo=io.BytesIO(file.data))
    if kind == "zip" and len(set(archive.zip.namelist())) < len(archive.zip.namelist()):
        raise fault(file.place, "two files in the archive have the same name")
    members: dict[str, Callable[[], Any]] = {name: partial(archive.open, name) for name in archive.find("")}
    # A workbook is left to its own reader.
    return members if {"[Content_Types].xml", "mimetype"}.isdisjoint(members) else None


def _chosen(place: str, kind: str, names: Iterable[str], is_file: Callable[[str], bool] = bool) -> list[str]:
    names = [name for name in names if not any(map(_NOT_DATA.match, PurePath(name).parts))]
    files = [name for name in names if is_file(name) and _SUFFIX.fullmatch(plain_name(name).suffix)]
    others = sorted(set(names).difference(files))
    if not files:
        only = f", only {listed(others)}" if others else ""
        raise InputError(printable(f"{place}: the {kind} holds no instance files{only}"))
    if others:
        warn(place, f"folders and files of other kinds are left out: {listed(others)}")
    # la2 before la10.
    return sorted(files, key=lambda name: (re.sub(r"\d+", lambda run: run[0].zfill(20), name), name))
