"""The one place where bytes become text, and where files are written."""

import math
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path, PurePath
from typing import IO, Any, TypeAlias

from bnb.errors import InputError
from bnb.formats.messages import check_limit, fault, warn
from bnb.problem.limits import MAX_OPERATIONS

FilePath: TypeAlias = str | os.PathLike[str]

# Both leave room for a schedule of the largest instance, which has five values an operation.
MAX_BYTES = 256 * 2**20
MAX_VALUES = 8 * MAX_OPERATIONS
# A line per operation, and some for headers and comments.
MAX_LINES = MAX_OPERATIONS + 1000

# Among all code pages, a short German file passes for Big5.
_ENCODINGS = ["utf_8", "cp1252", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def read_text(path: FilePath) -> str:
    """The text of a file in any usual encoding, without a byte-order mark and with "\\n" for line ends."""
    return decode(read_bytes(path), path)


def plain_name(path: FilePath) -> PurePath:
    """The file's name without the suffix of a compression."""
    return PurePath(re.sub(r"(?i)(?<=.)\.(?:gz|bz2|xz)$", "", PurePath(path).name))


def read_bytes(path: FilePath, stream: IO[Any] | None = None) -> bytes:
    """The content of a file. If it is open already, `path` only names it."""
    try:
        with Path(path).open("rb") if stream is None else nullcontext(stream) as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise fault(path, "no such file") from None
    except (OSError, ValueError) as error:
        raise fault(path, f"can't be read: {_reason(error)}") from None
    if len(data) > MAX_BYTES:
        raise fault(path, f"the file is larger than the limit of {MAX_BYTES >> 20} MB")
    return data.encode(errors="replace") if isinstance(data, str) else data


def decode(data: bytes, path: FilePath) -> str:
    from charset_normalizer import from_bytes

    # The library ranks by how much a text looks like prose, which garbles one short UTF-8 table in seven.
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    texts = [match for match in matches if "\0" not in str(match)]
    if not texts:
        raise fault(path, "this is not a text file, or it is damaged; save it as CSV or text in UTF-8")
    best = min(texts, key=lambda match: (match.encoding != "utf_8", match.encoding != "cp1252"))
    if best.encoding == "cp1252":
        if not data.decode(errors="ignore").isascii():  # one machine's name could become two
            line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
            raise fault(f"{path}, line {line}", "this isn't UTF-8, as other parts are; save it all as UTF-8")
        warn(path, "not UTF-8, so read as Windows-1252; if a name looks wrong, save the file as UTF-8")
    # Joined files have marks in the middle, and DOS ends a file with Ctrl-Z.
    return str(best).replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def check_line_count(text: str, path: FilePath) -> None:
    """Refuse at once what would take long to split. Some programs leave every other line empty."""
    check_limit(path, text.count("\n") - text.count("\n\n"), MAX_LINES, "lines")


def write_atomically(path: FilePath, data: str | bytes) -> None:
    """Write text as UTF-8, or bytes. Whatever happens, the file holds either its old content or the new."""
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """A file to write to, which takes the place of `path` unless an exception ends the block."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            with Path(path).open("wb") as file:  # a pipe or a device must stay what it is
                yield file
        else:
            yield from _replace(Path(os.path.realpath(path)))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise fault(path, f"can't be written: {_reason(error)}") from error


def _replace(target: Path) -> Iterator[IO[bytes]]:
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
