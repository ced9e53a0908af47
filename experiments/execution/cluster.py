"""Many runs on a Dask cluster. Instances and a user's sources travel with each run: no disk is shared."""

import platform
import queue
import tempfile
import threading
import uuid
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from bnb.search.own_code import is_installed
from experiments.execution.connection import ROLL_CALL_SECONDS, Connection, connected
from experiments.execution.local import Finished, Job, most_threads
from experiments.execution.runner import Runner
from experiments.methods.packing import Packed, pack
from experiments.methods.spec import MethodSpec

# A Dask worker outlives the study, and isn't told if the study is killed; so idle processes are ended.
IDLE_SECONDS = 5


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Finished, None, None]:
    """The runs as they finish."""
    study = uuid.uuid4().hex
    with connected(address, most_threads(jobs)) as connection:
        attempts = _Attempts(connection, study)
        try:
            for job in jobs:
                attempts.submit(job)
            yield from attempts.finishing()
        finally:
            attempts.cancel()
            connection.tell_workers(_end_study, study)


class _Attempts:
    """Dask moves the runs of a worker that dies. Those of a frozen one we repeat; the first result counts."""

    def __init__(self, connection: Connection, study: str) -> None:
        self._connection, self._study = connection, study
        self._futures: dict[str, list[Any]] = defaultdict(list)  # of each unfinished run, by its key
        self._jobs: dict[str, Job] = {}  # by the key of each of those futures
        self._repeated: set[str] = set()  # keys of futures
        self._packed: dict[tuple[str, str], Packed] = {}  # by a method's label and fingerprint
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def submit(self, job: Job, preferred: list[str] | None = None) -> None:
        method = job.task.method.label, job.identity.fingerprint
        if method not in self._packed:
            self._packed[method] = _packed(job)
        future = self._connection.client.submit(
            _run,
            _Request(self._study, job, self._packed[method]),
            key=f"run-{uuid.uuid4().hex}",
            workers=preferred,
            allow_other_workers=bool(preferred),
        )
        self._futures[job.key].append(future)
        self._jobs[future.key] = job
        future.add_done_callback(self._ended.put)

    def finishing(self) -> Iterator[Finished]:
        while self._futures:
            self._repeat_stuck_runs()
            try:
                future = self._ended.get(timeout=ROLL_CALL_SECONDS)
            except queue.Empty:
                continue
            if future.key in self._jobs and (finished := self._fetch(future)):
                for attempt in self._futures.pop(finished.key):
                    del self._jobs[attempt.key]
                    attempt.release()
                yield finished

    def cancel(self) -> None:
        with suppress(Exception):
            self._connection.client.cancel([each for futures in self._futures.values() for each in futures])

    def _fetch(self, future: Any) -> Finished | None:
        """None if its worker froze before it handed the result over."""
        from distributed import KilledWorker

        job, fetching = self._jobs[future.key], self._connection.in_background(future)
        while not wait([fetching], ROLL_CALL_SECONDS).done:
            self._repeat_stuck_runs()
            if future.key in self._repeated:
                fetching.cancel()
                return None
        try:
            return fetching.result()
        except KilledWorker:
            return Finished(job.key, job.task.failed("every Dask worker that tried this run died"), "")
        except Exception as error:
            raise self._connection.failure(error) from None

    def _repeat_stuck_runs(self) -> None:
        """The stuck tasks aren't cancelled: their worker would then look idle, and be given more."""
        connection = self._connection
        if connection.call_the_roll() and connection.threads:
            for key in (connection.keys_on_silent_workers() & self._jobs.keys()) - self._repeated:
                self._repeated.add(key)
                self.submit(self._jobs[key], list(connection.threads))


def _packed(job: Job) -> Packed:
    method = job.task.method
    files = [file for file in map(Path, job.identity.files) if not is_installed(file)]
    if method.name == "command":
        # What lies elsewhere, such as an interpreter, must be installed on the hosts.
        files = [file for file in files if file.is_relative_to(method.folder)]
    return pack(method, files)


class _Request:
    """A run for a worker. Not a tuple: Dask would rebuild that and take its strings for keys of tasks."""

    def __init__(self, study: str, job: Job, sources: Packed) -> None:
        self.study, self.job, self.sources = study, job, sources


# The rest runs on the Dask workers.


class _Workspace:
    """The processes and the unpacked files that one thread of a Dask worker keeps for one study."""

    def __init__(self, study: str) -> None:
        self.study = study
        self.runner = Runner()
        self.scratch = tempfile.TemporaryDirectory(prefix="bnb-", ignore_cleanup_errors=True)
        self.timer: threading.Timer | None = None

    def unpack(self, job: Job, sources: Packed) -> MethodSpec:
        root = Path(self.scratch.name, job.identity.fingerprint if sources.files else "")
        for path, content in sources.files.items():
            if not (root / path).exists():
                (root / path).parent.mkdir(parents=True, exist_ok=True)
                (root / path).write_bytes(content)
                (root / path).chmod(0o700)
        (root / sources.method.folder).mkdir(parents=True, exist_ok=True)
        return replace(sources.method, folder=str(root / sources.method.folder))

    def close(self) -> None:
        self.runner.close()
        self.scratch.cleanup()


_lock = threading.Lock()
_idle: list[_Workspace] = []
_busy: list[_Workspace] = []


def _run(request: _Request) -> Finished:
    job = request.job
    with _lock:
        reusable = (each for each in _idle if each.study == request.study)
        workspace = next(reusable, None) or _Workspace(request.study)
        if workspace.timer:
            workspace.timer.cancel()
            _idle.remove(workspace)
        _busy.append(workspace)
    try:
        task = job.task._replace(method=workspace.unpack(job, request.sources))
        # A command's interpreter may differ from host to host.
        fingerprint = None if task.method.name == "command" else job.identity.fingerprint
        return Finished(job.key, workspace.runner.run(task, fingerprint), platform.node())
    finally:
        with _lock:
            _busy.remove(workspace)
            _idle.append(workspace)
            workspace.timer = threading.Timer(IDLE_SECONDS, _close_if_idle, [workspace])
            workspace.timer.daemon = True
            workspace.timer.start()


def _close_if_idle(workspace: _Workspace) -> None:
    with _lock:
        if workspace in _idle:
            _idle.remove(workspace)
            workspace.close()


def _end_study(study: str) -> None:
    with _lock:
        for workspace in (*_idle, *_busy):
            if workspace.study == study:
                workspace.close()
