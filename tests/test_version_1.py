"""What users stored with format version 1 still opens, whole."""

import shutil
from pathlib import Path

from experiments.harness.folder import Folder
from experiments.planning.study_file import read_study
from tests.support import rows_of

STORED = Path(__file__).parent / "version_1"


def test_an_instance_and_its_schedule(cli):
    done = cli("check", STORED / "instances.jsonl", STORED / "schedule.csv", "--only=orders")
    assert done.out == "valid: total tardiness 2.5\n"


def test_a_study_file_still_means_the_same_instances():
    study, stored = read_study(STORED / "study.toml"), Folder(STORED / "folder").study()
    assert [each.to_dict() for each in study.instances] == [each.to_dict() for each in stored.instances]
    assert [(group.limits, group.seeds) for group in study.groups] == [
        (each.limits, each.seeds) for each in stored.groups
    ]
    assert study.known["shop"] == stored.known["shop"] == [(6, 6, "known.csv")]


def test_a_result_folder(cli):
    shutil.copytree(STORED / "folder", "copy")
    assert cli("report", "copy").code == 0
    before = rows_of(STORED / "folder/runs.csv")
    assert len(before) == 10
    assert [{key: row[key] for key in before[0]} for row in rows_of("copy/runs.csv")] == before
