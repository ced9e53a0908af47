"""Rules that are named as `file.py:function`."""

import sys

import pytest

import bnb
from bnb.tree import names_in

pytestmark = pytest.mark.kernels

SHOP = bnb.FlowShop([[5, 9], [7, 3], [4, 8]])


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())


def test_a_plus_joins_rules_but_may_be_in_a_path():
    assert names_in("a + m.py:f+/c++/m.py:g+b") == ["a", "m.py:f", "/c++/m.py:g", "b"]


@pytest.mark.parametrize("place", ["edited.py", "edited"])
def test_an_edit_to_an_imported_module_is_seen(write, place):
    write("edited.py", "from part import VALUE\ndef bound(node): return VALUE")
    for value in (30, 40):
        write("part.py", f"VALUE = {value}")
        assert bnb.bound(SHOP, f"one-machine+{place}:bound") == value


def test_two_folders_keep_their_own_modules(write):
    for value in (30, 40):
        write(f"{value}/same.py", "from alike import VALUE\ndef bound(node): return VALUE")
        write(f"{value}/alike.py", f"VALUE = {value}")
        assert bnb.bound(SHOP, f"{value}/same.py:bound") == value


def test_numbas_disk_cache_serves_no_stale_code(write):
    write(
        "cached.py",
        """
        from numba import njit
        from inner import value

        @njit(cache=True)
        def compiled(node):
            return value()

        @njit("int64()", cache=True)
        def declared():
            return value()

        def plain(node):
            return declared()
        """,
    )
    for value in (30, 40):
        write("inner.py", f"import numba\n@numba.njit(cache=True)\ndef value(): return {value}")
        assert [bnb.bound(SHOP, f"cached.py:{name}") for name in ("compiled", "plain")] == [value, value]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("absent.py:bound", "absent.py: no such file"),
        ("faulty.py", "name its function too, as in faulty.py:bound"),
        ("faulty.py:boud", "unknown function 'boud'; did you mean 'bound'"),
        ("faulty.py:bound", r"bound can't be called as bound\(node\)"),
        ("", "unknown bound ''"),
    ],
)
def test_a_rule_that_is_not_there_is_refused(write, rule, words):
    write("faulty.py", "def bound(a, b): return 0")
    with pytest.raises(bnb.InputError, match=words):
        bnb.bound(SHOP, rule)
