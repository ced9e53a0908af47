"""A study from start to finish: methods, folder, runs, tables."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.execution.runner import Runner
from experiments.harness import merging
from experiments.harness.folder import Folder, Record
from experiments.harness.records import checked_records
from experiments.harness.runs import Workers, identify_methods, owed_runs, run_missing
from experiments.planning.study import PlannedRun, Shard, Study

if TYPE_CHECKING:
    from experiments.report.outcome import Outcome


def run_study(study: Study, out: Path | None, workers: Workers, command: str) -> Outcome:
    """Run what is owed and judge it; with `out`, resume from that folder and write the report to it."""
    records: dict[str, Record] = {}
    with Runner() as runner:
        identify_methods(study, runner)
        if out is None:
            run_missing(study, records, lambda _: None, workers, runner)
            return _outcome(study, records)
        folder = Folder(out)
        with folder.claimed():
            folder.save(study, command)
            records = checked_records(study, folder.records())  # those that fail are run again
            run_missing(study, records, folder.append, workers, runner)
            return _reported(folder, study, records)


def dry_run(study: Study, out: Path | None) -> list[PlannedRun]:
    """The runs that `run_study` would make. The methods are loaded, and nothing is written."""
    with Runner() as runner:
        identify_methods(study, runner)
    return owed_runs(study.share(), checked_records(study, Folder(out).records()) if out else {})


def merge(paths: Sequence[Path], out: Path, command: str) -> tuple[Outcome, list[Shard]]:
    """Join the folders in `out`, which may hold the same study already. Also gives the unfinished shares."""
    folders, target = list(map(Folder, paths)), Folder(out)
    known = [target] * (out / "study.json").exists() + folders
    merging.require_one_study(known)
    study = folders[0].study()
    with target.claimed():
        records, before = merging.joined_records(known, study), target.records()
        shares = merging.unfinished_shares(folders, study, set(records))
        target.take_study_of(folders[0], command)
        for key, record in records.items():
            if before.get(key) != record:
                target.append(record)
        return _reported(target, study, records), shares


def rebuild(path: Path) -> Outcome:
    """Derive the tables and the page from a folder's journal."""
    folder = Folder(path)
    folder.description()  # claiming alone would make a folder that isn't there
    with folder.claimed():
        return _reported(folder, folder.study(), folder.records())


def _outcome(study: Study, records: dict[str, Record]) -> Outcome:
    # pandas and matplotlib load only after the runs, which they would delay.
    from experiments.report.outcome import Outcome

    return Outcome(study, records)


def _reported(folder: Folder, study: Study, records: dict[str, Record]) -> Outcome:
    from experiments.report.files import derived_files

    outcome = _outcome(study, records)
    folder.replace_derived(derived_files(folder.description(), outcome))
    return outcome
