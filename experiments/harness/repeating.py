"""The study of a result folder, to be run again from what the folder holds."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from bnb import InputError, InputWarning
from bnb.errors import unknown
from bnb.formats import Note
from experiments.harness import code
from experiments.harness.folder import Folder, environment
from experiments.methods.spec import method_spec
from experiments.planning.study import Group, Study, overridden
from experiments.planning.study_file import Changes


def read_folder(path: Path, changes: Changes, *, loading: bool = True) -> Study:
    """Without `loading`, the study keeps its recorded identities, so that none of its code need run."""
    folder = Folder(path)
    description, study = folder.description(), folder.study()
    entries = {each["label"]: each.get("repeat") for each in description["methods"]}
    try:
        methods = {each.label: code.runnable(path, each, entries[each.label]) for each in study.methods}
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path / 'study.json'}: is damaged ({error!r})") from None
    names = dict.fromkeys(group.name for group in study.groups)
    for name in changes.groups:
        if name not in names:
            raise InputError(unknown("group", name, names))
    groups, study.groups = study.groups, []
    for old in (group for group in groups if not changes.groups or group.name in changes.groups):
        own = [methods[each.label] for each in old.methods] + list(map(method_spec, changes.methods))
        study.groups.append(Group.under(overridden(old.conditions, changes.settings), own, old.name))
        study.groups[-1].instances = old.instances
    if changes.data:
        warnings.warn("--data is not used: the folder holds its instances", InputWarning, stacklevel=2)
    _warn_of_differences(path, description)
    if loading:
        study.earlier = {key: each for key, each in study.identities.items() if methods[key[0]].built_in}
        study.identities.clear()
        _restore_what_archives_lose(path, study, entries)
    return study


def _warn_of_differences(path: Path, description: Mapping[str, Any]) -> None:
    if lacking := code.lacking(description):
        warnings.warn(f"{path}: doesn't hold {'; '.join(lacking)}", Note, stacklevel=3)
    here, changed = environment()["versions"], []
    for name, version in description["versions"].items():
        with suppress(metadata.PackageNotFoundError):
            here[name] = here.get(name) or metadata.version(name)
        if here.get(name) != version:
            changed.append(f"{name} {version} (here: {here.get(name, 'none')})")
    if changed:
        warnings.warn(f"{path}: ran with {', '.join(changed)}", InputWarning, stacklevel=3)


def _restore_what_archives_lose(path: Path, study: Study, entries: Mapping[str, Any]) -> None:
    """Empty folders, and the right to execute a file."""
    for method in study.methods:
        Path(method.folder).mkdir(parents=True, exist_ok=True)
    for entry in filter(None, entries.values()):
        code.make_executable(path, entry)
