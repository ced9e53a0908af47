import json
import os

import pytest

import bnb
from bnb import FlowShop, JobShop, Parallel, formats


def test_layouts():
    assert formats.to_text([Parallel(2, [3], [4.5], job_names=["=A"])], "csv") == (
        "job,processing,weight,machines\n'=A,3,4.5,2\n"
    )
    assert formats.to_text([JobShop([[(0, 3), (1, 4)]], name="a")], "text") == (
        "# problem: job-shop\n# name: a\n1 2\n0 3  1 4\n"
    )


def test_json_file_of_several_instances_is_one_value(tmp_path):
    formats.write([FlowShop([[1]]), FlowShop([[2]])], tmp_path / "a.json")
    assert [each["processing"] for each in json.loads((tmp_path / "a.json").read_text())] == [[[1]], [[2]]]


@pytest.mark.parametrize(
    ("instances", "name", "format", "reason"),
    [
        ([FlowShop([[1]]), FlowShop([[1, 2]])], "a.csv", None, "different columns"),
        ([FlowShop([[1], [2]], job_names=["a", "a "])], "a.csv", None, "would not read back"),
        ([JobShop([[(0, 1)], [(0, 2)]], job_names=["a", "A"])], "a.csv", None, "would not read back"),
        ([FlowShop([[1]])], "a.json", "csv", "extension"),
        ([FlowShop([[1]])], "a.png", None, "doesn't tell the format"),
        ([FlowShop([[1]])], "a.txt", "yaml", "unknown output format"),
        ([], "a.json", None, "no instance"),
    ],
)
def test_refusal_leaves_the_old_file(saved, instances, name, format, reason):
    path = saved("old", name)
    with pytest.raises(bnb.InputError, match=reason):
        formats.write(instances, path, format)
    assert path.read_text() == "old"


def test_full_disk_leaves_the_old_file_and_no_other(saved, refusal, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = saved("old")
    monkeypatch.setattr(os, "fsync", full)
    assert (
        refusal(path, "new", reader=formats.write_atomically) == "can't be written: no space left on device"
    )
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_link_and_permissions_are_kept(saved, tmp_path):
    path = saved("old")
    path.chmod(0o600)
    (tmp_path / "link").symlink_to(path)
    formats.write_atomically(tmp_path / "link", "né")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == ("né".encode(), 0o600)
