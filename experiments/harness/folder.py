"""A result folder: the study, its instances and code, and the journal from which all else is derived."""

import hashlib
import json
import os
import platform
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from importlib import metadata
from itertools import product
from math import isinf
from pathlib import Path
from time import monotonic
from typing import Any

import psutil
import simplejson
from filelock import FileLock, Timeout

import bnb
from bnb import InputError, InputWarning, Instance
from bnb.formats import write_atomically
from bnb.formats.outputs import LOCK_FILE, same_file, set_aside
from bnb.problem.decimals import Number, number, to_json
from bnb.search import Limits
from experiments.harness import code
from experiments.methods.loading import Identity
from experiments.methods.spec import MethodSpec
from experiments.planning.study import Group, KnownBounds, Study

FORMAT = "bnb-scheduling result folder"
FORMAT_VERSION = 1
# Lines reach the system at once; forcing them to the disk after each short run would cost more than the run.
SYNC_SECONDS = 1

# What a command that was killed before it wrote study.json leaves.
_LEFTOVER = re.compile(rf"{LOCK_FILE}|\.[0-9a-f]{{16}}\.tmp")
# Lists the derived files, each with a hash, so that outdated ones go and a user's own files stay.
_MANIFEST = ".bnb-derived"
_ENGINES = ("numba", "numpy", "ortools", "pulp", "highspy")

Record = dict[str, Any]


@contextmanager
def claimed(path: Path, mark: str, kind: str) -> Iterator[None]:
    """Hold a folder against other commands. It must be new, empty, or have the file that marks its kind."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path}: is a file, not a folder")
    path.mkdir(parents=True, exist_ok=True)
    if not (path / mark).exists() and not all(_LEFTOVER.fullmatch(entry.name) for entry in path.iterdir()):
        raise InputError(f"{path}: holds other files and is no {kind}; choose a new or empty folder")
    try:
        lock = FileLock(path / LOCK_FILE).acquire(timeout=0)
    except Timeout:
        cure = f"if none is, delete its lock {path / LOCK_FILE}"
        raise InputError(f"{path}: another command is using this folder; {cure}") from None
    with lock:
        yield


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._synced = monotonic()

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder, which must be new, empty or a result folder, against other commands."""
        if (self.path / "study.json").exists():
            self.description()
        with claimed(self.path, "study.json", "result folder"):
            yield

    def description(self) -> dict[str, Any]:
        """The content of study.json."""
        file = self.path / "study.json"
        if not file.is_file():
            raise InputError(f"{self.path}: is no result folder, as it has no study.json")
        data = _object(file.read_bytes(), ("format", "format_version"))
        if data is None or data["format"] != FORMAT:
            raise InputError(f"{file}: is damaged, or was not written by this project; choose another folder")
        if data["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"{file}: format version {data['format_version']} needs a later release")
        return data

    def save(self, study: Study, command: str) -> None:
        """Make `study` the folder's study. The runs and instances of an earlier one stay."""
        for derived in self._derived():
            if any(same_file(derived, each) for each in study.inputs):
                raise InputError(f"{derived}: is also an input, and would be replaced; use a copy of it")
        if (self.path / "study.json").exists() and self.description().get("machine") != _machine():
            warnings.warn(
                f"{self.path}: its earlier runs were timed on another machine", InputWarning, stacklevel=2
            )
        held = {method.label: code.held(method, _sources(study, method)) for method in study.methods}
        self._write(_describe(study, command, held), study.instances, held.values())

    def take_study_of(self, other: "Folder", command: str) -> None:
        """Make another folder's study this one's, as a whole and not as a share."""
        description = other.description()
        held = [code.stored(other.path, method.get("repeat", {})) for method in description["methods"]]
        commands = dict.fromkeys([*description["command"].split("\n"), command])
        description |= {"command": "\n".join(commands), "shard": None}
        self._write(description, other.study().instances, held)

    def _write(self, description: Mapping[str, Any], own: list[Instance], held: Iterable[code.Held]) -> None:
        text = simplejson.dumps(_with_infinity(description), indent=1, default=str, ignore_nan=True) + "\n"
        if not (self.path / "study.json").exists():  # first, as it marks the folder as ours
            write_atomically(self.path / "study.json", text)
        instances = {(each.name, each.fingerprint): each for each in (*own, *self._instances())}
        self.replace_derived({})  # only now, so that a refusal leaves the report
        lines = "".join(to_json(each.to_dict()) + "\n" for each in instances.values())
        write_atomically(self.path / "instances.jsonl", lines)
        for entry, files in held:
            for name, content in files.items():
                self._write_code(self.path / name, content)
            code.make_executable(self.path, entry)
        write_atomically(self.path / "study.json", text)

    def _write_code(self, file: Path, content: bytes) -> None:
        if file.is_file() and file.read_bytes() != content:
            warnings.warn(f"{file}: was changed, so it is now {set_aside(file)}", InputWarning, stacklevel=2)
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(file, content)

    def study(self) -> Study:
        data, stored = self.description(), list(self._instances())
        try:
            return _restore(data, stored)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{self.path}: study.json and instances.jsonl don't fit together ({error!r})"
            ) from None

    def records(self) -> dict[str, Record]:
        """The last record of each run, by its key."""
        return {str(each["key"]): each for each in self._lines("runs.jsonl", ("key", "status", "seconds"))}

    def append(self, record: Record) -> None:
        with (self.path / "runs.jsonl").open("a+b") as journal:
            if journal.tell():
                journal.seek(-1, os.SEEK_END)
                if journal.read(1) != b"\n":  # a kill or a full disk cut the last line short
                    journal.write(b"\n")
            journal.write((to_json(record) + "\n").encode())
            journal.flush()
            if monotonic() > self._synced + SYNC_SECONDS:
                os.fsync(journal.fileno())
                self._synced = monotonic()

    def replace_derived(self, files: Mapping[str, str | bytes]) -> None:
        """Write these files, by their paths in the folder, and delete those that were derived before.

        A file that the user has put there or changed is never deleted, and moves aside if its name is needed.
        """
        new = {
            self.path / name: data.encode(errors="backslashreplace") if isinstance(data, str) else data
            for name, data in files.items()
        }
        # The folder may be a stranger's, and writing follows links.
        for path in sorted({self.path / _MANIFEST, *new, *(path.parent for path in new)}):
            if path.is_symlink() and not code.is_inside(path, self.path):
                moved = f"{path}: is a link that leads out of the folder, so it is now {set_aside(path)}"
                warnings.warn(moved, InputWarning, stacklevel=2)
        earlier = self._derived()
        for path, content in new.items():
            if path.is_file() and path not in earlier and path.read_bytes() != content:
                moved = f"{path}: is not as this folder's last report left it, so it is now {set_aside(path)}"
                warnings.warn(moved, InputWarning, stacklevel=2)
        for path in earlier.keys() - new.keys():
            path.unlink()
        hashes = [(path, _hash(content)) for path, content in new.items()]
        self._list_derived([*earlier.items(), *hashes])  # either may be there if the writing stops
        for path, content in new.items():
            path.parent.mkdir(exist_ok=True)
            write_atomically(path, content)
        self._list_derived(hashes)

    def _derived(self) -> dict[Path, str]:
        """The hash of each derived file that is as it was written. Some folders list names alone."""
        manifest = self.path / _MANIFEST
        lines = set(manifest.read_text(errors="replace").splitlines() if manifest.exists() else ())
        names, found = {line.partition(" ")[0] for line in lines}, {}
        for path in (*self.path.glob("*"), *self.path.glob("*/*")):
            name = path.relative_to(self.path).as_posix()
            if name in names and path.is_file() and code.is_inside(path, self.path):
                digest = _hash(path.read_bytes())
                if name in lines or f"{name} {digest}" in lines:
                    found[path] = digest
        return found

    def _list_derived(self, hashes: list[tuple[Path, str]]) -> None:
        lines = (f"{path.relative_to(self.path).as_posix()} {digest}\n" for path, digest in hashes)
        write_atomically(self.path / _MANIFEST, "".join(lines))

    def _instances(self) -> Iterator[Instance]:
        for data in self._lines("instances.jsonl", ("problem",)):
            try:
                yield Instance.from_dict(data)
            except InputError as error:
                place = f"{self.path / 'instances.jsonl'}, instance {data.get('name')!r:.40}"
                raise InputError(f"{place}: {error}; mend or delete its line") from None

    def _lines(self, name: str, required: tuple[str, ...]) -> Iterator[dict[str, Any]]:
        file = self.path / name
        if not file.exists():
            return
        with file.open("rb") as lines:
            for line_number, line in enumerate(lines, 1):
                if data := _object(line, required):
                    yield data
                elif line.strip():
                    warnings.warn(
                        f"{file}, line {line_number}: incomplete, so skipped", InputWarning, stacklevel=2
                    )


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _object(text: bytes, required: tuple[str, ...]) -> dict[str, Any] | None:
    try:
        data = json.loads(text, parse_float=_decimal)
    except (ValueError, RecursionError):
        return None
    return data if isinstance(data, dict) and all(key in data for key in required) else None


def _decimal(digits: str) -> Number:
    """A float holds 15 digits exactly."""
    return float(digits) if len(digits) <= 15 else number(Decimal(digits))


def _with_infinity(value: Any) -> Any:
    """JSON has no word for it, but a number that is too large is read as infinity."""
    if isinstance(value, Mapping):
        return {key: _with_infinity(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_with_infinity, value))
    return Decimal(str(value).replace("inf", "1e999")) if isinstance(value, float) and isinf(value) else value


def _sources(study: Study, method: MethodSpec) -> set[Path]:
    own = (identity for (label, _), identity in study.identities.items() if label == method.label)
    return {Path(file) for identity in own for file in identity.files}


def _describe(study: Study, command: str, held: Mapping[str, code.Held]) -> dict[str, Any]:
    here = environment()
    for each in held.values():
        here["versions"] |= each.entry.get("versions", {})
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "name": study.name,
        "description": study.description,
        "built_in": study.built_in,
        "command": command,
        "shard": study.shard and list(study.shard),
        **here,
        "methods": [
            _describe_method(study, each) | {"repeat": held[each.label].entry} for each in study.methods
        ],
        "groups": [
            {
                "name": group.name,
                "methods": [method.label for method in group.methods],
                "seeds": group.seeds,
                **{key: value for key, value in group.limits.to_dict().items() if key != "seed"},
                "time_per_operation": group.time_per_operation,
                "certify": group.certify,
                "check_limit": group.check_limit,
                "instances": [instance.name for instance in group.instances],
            }
            for group in study.groups
        ],
        "instances": [
            {
                "name": instance.name,
                "fingerprint": instance.fingerprint,
                "parameters": study.parameters.get(str(instance.name), {}),
                "reference": study.known.get(str(instance.name), []),
            }
            for instance in study.instances
        ],
    }


def _describe_method(study: Study, method: MethodSpec) -> dict[str, Any]:
    return {
        "label": method.label,
        "method": method.name,
        "options": {key: str(value) for key, value in method.options.items()},
        "clock": method.clock,
        "problems": {
            problem: {"fingerprint": identity.fingerprint, "family": identity.family}
            for (label, problem), identity in study.identities.items()
            if label == method.label
        },
    }


def _restore(data: Mapping[str, Any], stored: list[Instance]) -> Study:
    available = {(each.name, each.fingerprint): each for each in stored}
    instances = {entry["name"]: available[entry["name"], entry["fingerprint"]] for entry in data["instances"]}
    study = Study([], data["name"], data["description"], data["built_in"])
    for entry in data["instances"]:
        study.parameters[entry["name"]] = entry["parameters"]
        study.known[entry["name"]] = [KnownBounds(**bounds) for bounds in entry["reference"]]
    methods = {}
    for entry in data["methods"]:
        methods[entry["label"]] = MethodSpec(
            entry["method"], entry["label"], entry["options"], clock=entry["clock"]
        )
        study.identities |= {
            (entry["label"], problem): Identity(**each) for problem, each in entry["problems"].items()
        }
    for entry in data["groups"]:
        limits = Limits(
            entry["time_limit"],
            entry["threads"],
            memory_limit=entry["memory_limit"],
            node_limit=entry.get("node_limit"),
        )
        chosen = [instances[name] for name in entry["instances"]]
        labelled = [methods[label] for label in entry["methods"]]
        # The keys of the runs need these, and finding one anew would load the method's code.
        needed = set(product(entry["methods"], {each.problem for each in chosen}))
        if lost := needed - study.identities.keys():
            raise KeyError(min(lost))
        later = {key: entry[key] for key in ("time_per_operation", "certify", "check_limit") if key in entry}
        study.groups.append(Group(chosen, labelled, limits, entry["seeds"], entry["name"], **later))
    return study


def environment() -> dict[str, Any]:
    return {
        "machine": _machine(),
        "versions": {"bnb-scheduling": bnb.__version__, "python": platform.python_version()}
        | {engine: metadata.version(engine) for engine in _ENGINES},
    }


def _machine() -> dict[str, Any]:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {
        "processor": processor,
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
    }
