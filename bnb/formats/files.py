"""The one place where bytes become text, and where files are written."""

import codecs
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

# UTF-32 comes first, as its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or an archive, not text",
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or as CSV",
    b"\x1f\x8b": "a compressed file; unpack it first",
    b"\x93NUMPY": "a binary numpy array; write it with numpy.savetxt",
    b"PAR1": "a Parquet file; write it as CSV, or pass its DataFrame to bnb.read",
    b"%PDF": "a PDF, not text",
}
# Its five unassigned bytes keep their Latin-1 meaning, so that different names stay different.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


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
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise fault(path, f"this is {what}")
    encoding, guessed = _encoding(data), False
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "UTF-8" or data.startswith(codecs.BOM_UTF8):
            raise fault(f"{path}, byte {error.start}", f"the {encoding} text is damaged or cut off") from None
        _refuse_mixed(data, error.start, path)
        text, guessed = data.decode("latin-1").translate(_WINDOWS_1252), True
    # Joined files have marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text or _CONTROL.search(text, 0, 4096):
        raise fault(path, "this is not a text file: it holds control characters")
    if guessed:
        warn(path, "not UTF-8, so read as Windows-1252; if a name looks wrong, save the file as UTF-8")
    return text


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


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of a digit or a Latin letter.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 2 * min(even, odd):
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return "UTF-8"


def _refuse_mixed(data: bytes, start: int, path: FilePath) -> None:
    """Text that is mostly UTF-8 is damaged, and a code page would garble its sound names."""
    text = data.decode(errors="replace")
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd"):
        line = len(data[: start + 1].splitlines())
        raise fault(f"{path}, line {line}", f"the byte {data[start]:#x} is not UTF-8; save the file as UTF-8")


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
