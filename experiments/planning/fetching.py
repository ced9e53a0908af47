"""Get a public set's files. This is the only code that downloads anything.

A file is checked by the instances that it holds, and not by its bytes: copies differ in comments and spaces.
"""

import io
import tempfile
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path

import requests
from requests.adapters import HTTPAdapter, Retry
from tqdm import tqdm

from bnb import InputError, InputWarning, benchmarks, read_all
from bnb.benchmarks import Benchmark, Set
from bnb.formats import write_atomically
from bnb.formats.outputs import set_aside
from experiments.planning.known_bounds import fingerprint_of

GITHUB = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 30
RETRY = Retry(total=3, backoff_factor=0.5, status_forcelist=(429, 500, 502, 503, 504), raise_on_status=False)

# The contents that a place offers for a benchmark's file.
Copies = Callable[[Benchmark], Iterable[bytes]]


def fetch(chosen: Set, place: str | None) -> dict[str, str]:
    """Get what is missing or damaged, by default from the set's repository. Returns why some files failed."""
    files: dict[Path, list[Benchmark]] = defaultdict(list)
    for each in chosen.benchmarks:
        files[each.file].append(each)
    faults = {}
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=RETRY))
        copies = _copies(chosen, place, partial(_download, session))
        for file, members in tqdm(files.items(), chosen.name, unit="file", leave=False, disable=None):
            if file.is_file() and _holds(file.read_bytes(), members):
                continue
            faults[file.name] = "not found"
            for content in copies(members[0]):
                faults[file.name] = "not the published content"
                if _holds(content, members):
                    _keep(file, content)
                    del faults[file.name]
                    break
    return faults


def _copies(chosen: Set, place: str | None, download: Callable[[str], list[bytes]]) -> Copies:
    if place is None:
        base = f"{GITHUB}/{chosen.repository}/{chosen.commit}"
        if chosen.archive:
            archive = cache(partial(download, f"{base}/{chosen.archive}"))
            return lambda each: _unzipped(archive(), chosen.files[each.name])
        return lambda each: download(f"{base}/{chosen.files[each.name]}")
    if place.lower().startswith(("http://", "https://")):
        return lambda each: download(f"{place.rstrip('/')}/{each.file.name}")
    if not Path(place).is_dir():
        raise InputError(f"{place}: is neither a folder nor an http or https address")
    found = defaultdict(list)
    for path in filter(Path.is_file, sorted(Path(place).rglob("*"))):
        found[_bare_name(path)].append(path)
    return lambda each: map(Path.read_bytes, found[_bare_name(each.file)])


def _download(session: requests.Session, url: str) -> list[bytes]:
    try:
        response = session.get(url, timeout=TIMEOUT_SECONDS)
    except requests.RequestException as error:
        cause = type(error).__name__
    else:
        if response.ok or response.status_code == 404:
            return [response.content] * response.ok
        cause = f"{response.status_code} {response.reason}"
    cure = "the same command goes on from here, and --from takes a mirror or a folder"
    raise InputError(f"{url}: can't be downloaded ({cause}); {cure}")


def _unzipped(archives: list[bytes], member: str) -> list[bytes]:
    try:
        return [zipfile.ZipFile(io.BytesIO(each)).read(member) for each in archives]
    except (zipfile.BadZipFile, KeyError):
        return archives  # which the check of the content refuses


def _bare_name(path: Path) -> str:
    return path.name.lower().partition(".")[0].removesuffix("_gap")


def _holds(content: bytes, members: list[Benchmark]) -> bool:
    with tempfile.TemporaryDirectory(prefix="bnb-") as folder, warnings.catch_warnings(action="ignore"):
        file = Path(folder, members[0].file.name)  # some layouts take a size from the file's name
        file.write_bytes(content)
        try:
            found = benchmarks.read_file(file, members, read_all)
        except InputError:
            return False
    return [each.fingerprint for each in found] == [fingerprint_of(each.name) for each in members]


def _keep(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    if file.exists():
        moved = f"{file}: is not the published content, so it is now {set_aside(file)}"
        warnings.warn(moved, InputWarning, stacklevel=2)
    write_atomically(file, content)
