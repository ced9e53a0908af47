"""A study from start to finish: methods, folder, runs, tables."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from experiments.execution.runner import Runner
from experiments.harness.folder import Folder, Record
from experiments.harness.records import checked_records
from experiments.harness.runs import Workers, identify_methods, run_missing
from experiments.planning.study import Study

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
