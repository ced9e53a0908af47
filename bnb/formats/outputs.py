"""What an output may replace.

Unless it is forced, an output never destroys what the user can't get back: an input, a file that isn't its
own kind of output, or a better answer for the same instance.
"""

import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from pathlib import Path

from bnb.certificate import check_certificate
from bnb.checker import check
from bnb.errors import CertificateError, InputError, InputWarning, ScheduleError
from bnb.formats.files import FilePath, read_bytes, write_atomically
from bnb.formats.messages import fault, held, warn
from bnb.formats.schedules import is_written_schedule, read_schedule, write_schedule
from bnb.formats.writing import is_written_instances
from bnb.problem import Instance
from bnb.problem.decimals import Number, exact
from bnb.result import Result

# The files that mark a result folder and a checkpoint, and the lock of either.
STUDY_FILE, PROOF_FILE, LOCK_FILE = "study.json", "proof.journal", ".bnb-lock"

# The least time for checking an earlier certificate.
CHECK_SECONDS = 5

_CHART_MARK = re.compile(rb"bnb-scheduling chart of ([0-9a-f]+) at ([0-9]+(?:\.[0-9]+)?)")
TREE_MARK = "bnb-scheduling search tree"


@dataclass(frozen=True)
class Output:
    """A file for a "schedule", a "chart", a "search tree", a "certificate" or a "file of instances"."""

    path: Path
    kind: str
    force: bool = False

    def require_harmless(self, inputs: Iterable[FilePath] = ()) -> None:
        """Refuse, before any work is done, what can't be written or would destroy something."""
        path, folder = self.path, _real(self.path).parent
        if path.is_dir():
            raise fault(path, "is a folder; name a file")
        if self._is_stream():
            return
        if not folder.is_dir():
            raise fault(path, f"the folder {folder if path.is_symlink() else path.parent} doesn't exist")
        if not os.access(folder, os.W_OK):
            raise fault(path, "can't be written: its folder is read-only")
        if not self.force and path.exists() and any(same_file(path, each) for each in inputs):
            raise fault(path, "is also an input; name another file, or use --force")
        if self._is_foreign():
            raise fault(
                path, f"is no {self.kind} that bnb wrote; name another file, delete it, or use --force"
            )

    def write_schedule(self, instance: Instance, result: Result) -> None:
        if path := self._destination(lambda: _better(instance, _cost(self.path, instance), result)):
            write_schedule(path, instance, result.schedule or [])

    def write_chart(self, instance: Instance, result: Result, picture: bytes) -> None:
        """The picture must bear its `chart_mark`."""
        if path := self._destination(lambda: _better(instance, _cost_drawn(self.path, instance), result)):
            write_atomically(path, picture)

    def write_tree(self, picture: bytes) -> None:
        """The picture must bear the `TREE_MARK`."""
        if path := self._destination(lambda: None):
            write_atomically(path, picture)

    def write_certificate(
        self, instance: Instance, run: Callable[[Path], Result], *, trusted: bool
    ) -> Result:
        """The result of `run`, which writes a draft. A `trusted` method proves the bound that it claims."""
        if self._is_stream():
            return self._telling_of_faults(run(self.path), self.path)
        with tempfile.TemporaryDirectory(prefix=".bnb-", dir=_real(self.path).parent) as folder:
            draft = Path(folder, self.path.name)
            result = self._telling_of_faults(run(draft), draft)
            if result.status in ("error", "unsupported") or not draft.is_file():
                return result
            seconds = 1 if result.interrupted else CHECK_SECONDS + result.seconds
            try:
                path = self._destination(lambda: _stronger(instance, self.path, draft, trusted, seconds))
            except TimeoutError:
                path = self._beside("may prove more, but takes long to check")
            except KeyboardInterrupt:  # checking may take long, and must not cost the result
                path, result.interrupted = self._beside("its check was interrupted"), True
            if path:
                with suppress(FileNotFoundError):
                    shutil.copymode(path, draft)
                draft.replace(_real(path))
        return result

    def _telling_of_faults(self, result: Result, draft: Path) -> Result:
        """A result holds without its certificate, so a full disk is a warning, under the user's path."""
        if error := result.details.get("certificate_error"):
            result.details["certificate_error"] = error = str(error).replace(str(draft), str(self.path))
            warnings.warn(error, InputWarning, stacklevel=4)
        return result

    def _destination(self, superiority: Callable[[], str | None]) -> Path | None:
        """Where the answer goes, now that the search is over; None if the file holds a better one."""
        if self.force or not self.path.is_file() or _is_printed_to(self.path):
            return self.path
        if self._is_foreign():
            return self._beside("something else was saved there meanwhile")
        if reason := superiority():
            warn(self.path, f"is kept, as {reason}; to replace it, delete it or use --force")
            return None
        return self.path

    def _beside(self, cause: str) -> Path:
        path = _free_name(self.path)
        warn(self.path, f"{cause}, so the new {self.kind} is in {path}")
        return path

    def _is_stream(self) -> bool:
        """A pipe or a device holds nothing that could be lost."""
        return self.path.exists() and not self.path.is_file()

    def _is_foreign(self) -> bool:
        holds_something = self.path.is_file() and self.path.stat().st_size > 0
        return holds_something and not self.force and not _is_of_kind(self.path, self.kind)


def chart_mark(instance: Instance, result: Result) -> str:
    """What a chart says of itself in its metadata, since a picture can't be read back."""
    return f"bnb-scheduling chart of {instance.fingerprint} at {Decimal(exact(result.objective or 0)):f}"


def is_answer(path: Path) -> bool:
    """Whether this is what solving leaves: an output, a checkpoint, a result folder, or a folder of those."""
    with suppress(OSError):
        if path.is_dir():
            is_marked = (path / STUDY_FILE).exists() or (path / PROOF_FILE).exists()
            return is_marked or all(is_answer(each) for each in path.iterdir() if each.name[0] != ".")
        return path.is_file() and any(
            _is_of_kind(path, kind) for kind in ("schedule", "chart", "search tree", "certificate")
        )
    return False


def same_file(one: FilePath, other: FilePath) -> bool:
    """Through links and other spellings, and also for files that are yet to be written."""
    try:
        return Path(one).samefile(other)
    except OSError:
        return _real(one) == _real(other)


def set_aside(path: Path) -> Path:
    """Rename a file whose name is needed, and return its new name."""
    return path.rename(_free_name(path))


def _free_name(path: Path) -> Path:
    return next(each for n in count(1) if not os.path.lexists(each := path.with_stem(f"{path.stem}-{n}")))


def _real(path: FilePath) -> Path:
    return Path(os.path.realpath(path))


def _is_printed_to(path: Path) -> bool:
    """As /dev/stdout is when it leads to a file, which then holds only what this command has printed."""
    return same_file(path, "/dev/stdout") or same_file(path, "/dev/stderr")


def _is_of_kind(path: Path, kind: str) -> bool:
    with suppress(InputError), held():
        if kind == "certificate":
            from bnb.certificate.stream import reading

            with reading(path):
                return True
        if kind == "chart":
            return bool(_CHART_MARK.search(read_bytes(path)))
        if kind == "search tree":
            return TREE_MARK.encode() in read_bytes(path)
        if kind == "schedule":
            return is_written_schedule(path)
        real = _real(path)
        is_of_a_study = real.name == "instances.jsonl" and real.with_name(STUDY_FILE).exists()
        return not is_of_a_study and is_written_instances(path)
    return False


def _cost(schedule: Path, instance: Instance) -> Number | None:
    """None for the schedule of another instance."""
    with suppress(InputError, ScheduleError), held():
        return check(instance, read_schedule(schedule, instance).schedule)
    return None


def _cost_drawn(chart: Path, instance: Instance) -> Number | None:
    mark = _CHART_MARK.search(read_bytes(chart))
    return Decimal(mark[2].decode()) if mark and mark[1].decode() == instance.fingerprint else None


def _better(instance: Instance, earlier: Number | None, result: Result) -> str | None:
    if earlier is not None and exact(earlier) < exact(result.objective):
        return f"its schedule is better ({instance.describe(earlier)}, against {result.objective})"
    return None


def _stronger(instance: Instance, earlier: Path, draft: Path, trusted: bool, seconds: float) -> str | None:
    """A certificate doesn't name its instance, so only a check tells. Claims spare most of those."""
    if trusted and _claim(earlier) <= _claim(draft):
        return None
    bound = _proven(instance, earlier, seconds)
    if bound is not None and (_claim(earlier) > _claim(draft) or _proven(instance, draft, seconds) is None):
        return f"it proves the bound {bound}, and this run's certificate doesn't"
    return None


def _claim(certificate: Path) -> int:
    from bnb.certificate.stream import reading

    with suppress(InputError), reading(certificate) as reader:
        return reader.claim()
    return -1


def _proven(instance: Instance, certificate: Path, seconds: float) -> Number | None:
    with suppress(InputError, CertificateError):
        return check_certificate(instance, certificate, time_limit=seconds, progress=False)
    return None
