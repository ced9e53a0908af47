"""Many runs on a Dask cluster. Instances and a user's sources travel with each run: no disk is shared."""

import asyncio
import logging
import os
import platform
import tempfile
import threading
import uuid
import warnings
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from bnb import InputError, InputWarning
from bnb.search import cores
from experiments.execution.local import Finished, Job, most_threads, warn_if_crowded
from experiments.execution.runner import Runner
from experiments.methods.spec import MethodSpec

CONNECT_SECONDS = 10
# A Dask worker outlives the study, and isn't told if the study is killed; so idle processes are ended.
IDLE_SECONDS = 5

_DASK_LOGS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")


class Parcel(NamedTuple):
    """A method's files, by their paths below a common root, and the working directory below that root."""

    files: dict[str, bytes]
    folder: str
    name: str


@contextmanager
def connected(address: str, threads: int) -> Iterator[Any]:
    """A client of the scheduler, for tasks that each use so many threads."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this project with its extra, as in '.[cluster]'"
        ) from None
    if not address.strip():
        raise InputError("--scheduler names no address")
    with _without_dask_logs():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: {error}") from None
        try:
            _warn_about_workers(client, threads)
            yield client
        except (Exception, asyncio.CancelledError) as error:
            # Any call of the client may fail, each in its own way, once the scheduler is gone.
            if client.status == "running" and not _is_disconnection(error):
                raise
            raise failure(address, ConnectionError()) from None
        finally:
            with suppress(Exception, asyncio.CancelledError):
                client.close()


def failure(address: str, error: BaseException) -> InputError:
    if _is_disconnection(error):
        return InputError(f"--scheduler {address}: the connection to the scheduler was lost")
    return InputError(f"--scheduler {address}: the cluster failed: {error!r:.200}")


def _is_disconnection(error: BaseException) -> bool:
    from distributed.comm import CommClosedError

    return isinstance(error, CommClosedError | ConnectionError | CancelledError | asyncio.CancelledError)


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs a traceback for each of its tasks that a lost connection ends. We say it in one line."""
    levels = {log: log.level for log in map(logging.getLogger, _DASK_LOGS)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Finished, None, None]:
    """The runs as they finish. Dask moves the runs of a worker that dies to another."""
    study = uuid.uuid4().hex
    with connected(address, most_threads(jobs)) as client:
        from distributed import KilledWorker, as_completed

        by_key = {f"{study}-{job.key}": job for job in jobs}
        futures = as_completed(
            [client.submit(_run, _Sealed(study, job, _parcel(job)), key=key) for key, job in by_key.items()],
            loop=client.loop,
        )
        try:
            for future in futures:
                job = by_key[future.key]
                try:
                    yield future.result()
                except KilledWorker:
                    yield Finished(job.key, job.task.failed("every Dask worker that tried this run died"), "")
                except Exception as error:
                    raise failure(address, error) from None
                future.release()
        finally:
            with suppress(Exception):
                if client.status == "running":
                    client.cancel(list(futures.futures))
                    client.run(_end_study, study, on_error="ignore")


def _warn_about_workers(client: Any, threads: int) -> None:
    slots = client.nthreads()
    if not slots:
        warnings.warn("the cluster has no workers yet; waiting for one", InputWarning, stacklevel=2)
    try:
        hosts = client.run(_host)
    except ImportError as error:
        raise InputError(f"--scheduler: this project must be installed on every worker ({error})") from None
    per_host: Counter[tuple[str, int]] = Counter()
    for worker, host in hosts.items():
        per_host[tuple(host)] += slots.get(worker, 0)
    for (name, available), workers in per_host.items():
        warn_if_crowded(name, workers, threads, available)


def _parcel(job: Job) -> Parcel:
    method = job.task.method
    return _packed(method.name, method.folder, job.identity.files, job.identity.fingerprint)


@cache
def _packed(name: str, folder: str, paths: tuple[str, ...], _fingerprint: str) -> Parcel:
    files = [Path(path) for path in paths]
    if name == "command":  # what lies elsewhere, such as an interpreter, must be installed on the hosts
        files = [file for file in files if file.is_relative_to(folder)]
    root = Path(os.path.commonpath([folder, *files]))
    place, _, function = name.rpartition(":")
    if place.endswith(".py"):
        name = f"{os.path.relpath(Path(folder, place).resolve(), folder)}:{function}"
    contents = {str(file.relative_to(root)): file.read_bytes() for file in files}
    return Parcel(contents, str(Path(folder).relative_to(root)), name)


class _Sealed:
    """Keeps Dask from looking inside: it would rebuild tuples, and take strings for the keys of tasks."""

    def __init__(self, study: str, job: Job, parcel: Parcel) -> None:
        self.study, self.job, self.parcel = study, job, parcel


# The rest runs on the Dask workers.


class _Bench:
    """The processes and the unpacked files that one thread of a Dask worker keeps for one study."""

    def __init__(self, study: str) -> None:
        self.study = study
        self.runner = Runner()
        self.scratch = tempfile.TemporaryDirectory(prefix="bnb-", ignore_cleanup_errors=True)
        self.timer: threading.Timer | None = None

    def unpack(self, job: Job, parcel: Parcel) -> MethodSpec:
        root = Path(self.scratch.name, job.identity.fingerprint if parcel.files else "")
        for path, content in parcel.files.items():
            if not (root / path).exists():
                (root / path).parent.mkdir(parents=True, exist_ok=True)
                (root / path).write_bytes(content)
                (root / path).chmod(0o700)
        (root / parcel.folder).mkdir(parents=True, exist_ok=True)
        return replace(job.task.method, name=parcel.name, folder=str(root / parcel.folder))

    def close(self) -> None:
        self.runner.close()
        self.scratch.cleanup()


_lock = threading.Lock()
_idle: list[_Bench] = []
_busy: list[_Bench] = []


def _run(sealed: _Sealed) -> Finished:
    job = sealed.job
    with _lock:
        bench = next((bench for bench in _idle if bench.study == sealed.study), None) or _Bench(sealed.study)
        if bench.timer:
            bench.timer.cancel()
            _idle.remove(bench)
        _busy.append(bench)
    try:
        task = job.task._replace(method=bench.unpack(job, sealed.parcel))
        # A command's interpreter may differ from host to host.
        fingerprint = None if task.method.name == "command" else job.identity.fingerprint
        return Finished(job.key, bench.runner.run(task, fingerprint), platform.node())
    finally:
        with _lock:
            _busy.remove(bench)
            _idle.append(bench)
            bench.timer = threading.Timer(IDLE_SECONDS, _retire, [bench])
            bench.timer.daemon = True
            bench.timer.start()


def _retire(bench: _Bench) -> None:
    with _lock:
        if bench in _idle:
            _idle.remove(bench)
            bench.close()


def _end_study(study: str) -> None:
    with _lock:
        for bench in (*_idle, *_busy):
            if bench.study == study:
                bench.close()


def _host() -> tuple[str, int]:
    return platform.node(), cores()
