"""The compiled cache never serves old code, and what it watches."""

from pathlib import Path

import numba
import pytest

from bnb.kernels import cache, kernel, loading
from bnb.search import sources


def halve(value):
    return value / 2


@pytest.fixture
def compile_anew(tmp_path, monkeypatch):
    """Calls a kernel as a new process would, and tells whether it had to be compiled."""
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)
    monkeypatch.setattr(loading, "_announce", lambda package: None)

    def call(value):
        fresh = kernel(halve)
        assert fresh(value) == value / 2
        return not fresh.stats.cache_hits

    return call


def test_a_failed_write_after_a_change_of_version_leaves_no_old_code(compile_anew, monkeypatch, tmp_path):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    assert [compile_anew(3), compile_anew(3)] == [True, False]
    monkeypatch.setattr(numba, "__version__", "later")
    with monkeypatch.context() as full:
        full.setattr(Path, "replace", disk_full)
        assert compile_anew(1.5)
    assert not list(tmp_path.rglob("*.tmp"))
    assert [compile_anew(value) for value in (1.5, 3, 1.5, 3)] == [True, True, False, False]


def test_a_damaged_or_misplaced_file_is_replaced(compile_anew, tmp_path):
    compile_anew(3), compile_anew(1.5)
    first, second = tmp_path.rglob("*.nbc")
    second.write_bytes(first.read_bytes())
    first.write_bytes(first.read_bytes()[:100])
    assert [compile_anew(value) for value in (3, 1.5, 3, 1.5)] == [True, True, False, False]


def test_a_file_with_one_wrong_bit_is_never_run(compile_anew, tmp_path):
    compile_anew(3)
    (file,) = tmp_path.rglob("*.nbc")
    whole = file.read_bytes()
    machine_code = whole.index(b"\x7fELF") + 100 if b"\x7fELF" in whole else len(whole) // 2
    for place in (0, machine_code, len(whole) - 1):
        file.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        assert [compile_anew(3), compile_anew(3)] == [True, False]


@pytest.mark.parametrize(
    "statement",
    [
        "from bnb.a.callee import f",
        "from bnb.a import other, callee as c",
        "from bnb.a import (\n    other,  # (first)\n    callee,\n)",
        "from bnb.a \\\n    import other, \\\n    callee",
        "import bnb.a.callee",
        "import bnb.a.callee as c",
        "import os as o, bnb.a.callee as c",
        "import os; import bnb.a.callee",
        "if True: import bnb.a.callee",
        "def f():\n    try:\n        pass\n    except OSError:\n        import bnb.a.callee",
        "from . import callee",
        "from ..a.callee import *",
    ],
)
def test_every_form_of_import_is_a_dependency(statement, write, tmp_path, monkeypatch):
    def hash_with(callee, stranger):
        write("bnb/a/callee.py", callee)
        write("bnb/a/stranger.py", stranger)
        return sources.source_hash.__wrapped__("bnb.a.caller")

    monkeypatch.setattr(sources, "_ROOT", tmp_path)
    monkeypatch.setattr(sources, "_read", sources._read.__wrapped__)
    write("bnb/a/caller.py", statement)
    assert hash_with("1", "1") == hash_with("1", "2") != hash_with("2", "2")
