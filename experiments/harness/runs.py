"""Carry out a study: load its methods, find the runs that are still owed, run them, journal them."""

import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from random import Random

from tqdm import tqdm

from bnb import InputWarning
from bnb.formats.messages import listed
from experiments.execution.local import Finished, Job, run_locally
from experiments.execution.runner import Runner
from experiments.execution.workers import Workers
from experiments.harness.folder import Record
from experiments.methods.loading import Identity, Task
from experiments.planning.study import PlannedRun, Study

# Runs without a worker process: the method doesn't solve the instance's problem.
_NOT_APPLICABLE = Identity("none", "none")


def identify_methods(study: Study, runner: Runner) -> None:
    """Load every method once, so that a wrong option is an error before anything runs."""
    study.validate()
    for group in study.groups:
        for problem in dict.fromkeys(instance.problem for instance in group.instances):
            for method in group.methods:
                if (method.label, problem) not in study.identities:
                    applies = method.solves(problem)
                    identity = (
                        runner.identify(method, problem, group.limits.threads) if applies else _NOT_APPLICABLE
                    )
                    study.identities[method.label, problem] = identity
    _warn_of_changed_methods(study)


def _warn_of_changed_methods(study: Study) -> None:
    """Releases share a version number, so only the fingerprint tells that a built-in method is another."""
    both = sorted(study.earlier.keys() & study.identities.keys())
    changed = [key[0] for key in both if study.earlier[key].fingerprint != study.identities[key].fingerprint]
    if changed:
        other = f"the study first ran with another source or engine of {listed(dict.fromkeys(changed))}"
        warnings.warn(other, InputWarning, stacklevel=3)


def run_missing(
    study: Study, records: dict[str, Record], keep: Callable[[Record], None], workers: Workers, runner: Runner
) -> None:
    """Add to `records` the runs that are owed, and hand each to `keep`."""
    planned = {run.key: run for run in study.share()}
    owed = owed_runs(planned.values(), records)
    # Shuffled, so that a machine that warms up or gets busy doesn't favour one method.
    Random(0).shuffle(owed)
    jobs = list(map(_job, owed))
    if not jobs:
        return
    with (
        tqdm(
            total=len(planned), initial=len(planned) - len(owed), unit="run", disable=None, smoothing=0
        ) as bar,
        closing(_start(jobs, workers, runner)) as finishing,
    ):
        for finished in finishing:
            record = _record(planned[finished.key], finished)
            keep(record)
            records[finished.key] = record
            bar.update()


def owed_runs(runs: Iterable[PlannedRun], records: Mapping[str, Record]) -> list[PlannedRun]:
    return [run for run in runs if _is_owed(run, records.get(run.key))]


def _is_owed(run: PlannedRun, record: Record | None) -> bool:
    return record is None or record["status"] == "error" or run.allows_longer_check(record)


def _job(run: PlannedRun) -> Job:
    task = Task(run.instance, run.method, run.limits, certify=run.certify, check_limit=run.check_limit)
    return Job(run.key, task, run.identity)


def _start(jobs: list[Job], workers: Workers, runner: Runner) -> Generator[Finished, None, None]:
    if workers.scheduler is None:
        return run_locally(jobs, workers.count, runner)
    from experiments.execution.cluster import run_on_cluster

    runner.close()
    return run_on_cluster(jobs, workers.scheduler)


def _record(run: PlannedRun, finished: Finished) -> Record:
    limits = run.limits
    conditions = {"seed": limits.seed, "threads": limits.threads, "time_limit": limits.time_limit}
    return {"key": run.key, **finished.result.to_dict(), **conditions, "host": finished.host}
