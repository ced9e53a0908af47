"""Join the result folders of one study. None of their code is run."""

import warnings
from collections.abc import Sequence
from typing import Any

from bnb import InputError, InputWarning
from experiments.harness.folder import Folder, Record
from experiments.planning.study import Shard, Study


def require_one_study(folders: Sequence[Folder]) -> None:
    first, *others = folders
    ours, described = _facts(first.study()), first.description()
    for other in others:
        theirs = _facts(other.study())
        if differing := next((what for what in ours if ours[what] != theirs.get(what)), None):
            raise InputError(
                f"{first.path} and {other.path} are of different studies: they differ in {differing}"
            )
    for key, what in (("machine", "on another kind of machine"), ("versions", "with other versions")):
        if odd := next((each for each in others if each.description()[key] != described[key]), None):
            unlike = f"{odd.path}: ran {what} than {first.path}, so their times may not compare"
            warnings.warn(unlike, InputWarning, stacklevel=2)


def joined_records(folders: Sequence[Folder], study: Study) -> dict[str, Record]:
    """Of several records of one run, the first counts that the study would not run again."""
    runs, joined, twice = {run.key: run for run in study.runs()}, dict[str, Record](), set()
    for key, record in (each for folder in folders for each in folder.records().items() if each[0] in runs):
        if key not in joined or joined[key]["status"] == "error":
            joined[key] = record
        elif record["status"] != "error" and record != joined[key]:
            if runs[key].allows_longer_check(joined[key]):
                joined[key] = record
            else:
                twice.add(key)
    if twice:
        warnings.warn(
            f"{len(twice)} runs were made more than once; the first counts", InputWarning, stacklevel=2
        )
    return joined


def unfinished_shares(folders: Sequence[Folder], study: Study, done: set[str]) -> list[Shard]:
    """Those that lack a run, if the folders agree on the number of shares."""
    counts = {shard[1] for folder in folders if (shard := folder.description().get("shard"))}
    if len(counts) != 1:
        return []
    (count,), dealt = counts, study.dealt()
    return sorted({Shard(place % count, count) for place, run in enumerate(dealt) if run.key not in done})


def _facts(study: Study) -> dict[str, Any]:
    """What makes a study, from the plainest difference to the least plain."""
    methods = {
        f"the source, engine or options of {method.label}": (
            method.clock,
            {
                key: identity.fingerprint
                for key, identity in study.identities.items()
                if key[0] == method.label
            },
        )
        for method in study.methods
    }
    return {
        "their instances": {(each.name, each.fingerprint) for each in study.instances},
        "their methods": {method.label for method in study.methods},
        **methods,
        "their limits, seeds or groups": {(run.group, run.key) for run in study.runs()},
        "their tables of known bounds": study.known,
    }
