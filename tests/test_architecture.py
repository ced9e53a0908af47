"""The import direction, and what stays unloaded."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield "." * node.level + (node.module or "")


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("bnb", {"baselines", "experiments", "ortools", "pulp", "highspy", "scipy"}),
        ("baselines", {"experiments"}),
    ],
)
def test_imports_go_one_way_and_are_absolute(package, barred):
    for path in (ROOT / package).rglob("*.py"):
        assert not {name.partition(".")[0] for name in imports(path)} & {*barred, ""}, path


def test_the_checker_shares_no_code_with_a_solver():
    ours = {name for name in imports(ROOT / "bnb/checker.py") if name.startswith("bnb")}
    assert ours == {"bnb.problem.decimals", "bnb.errors", "bnb.problem", "bnb.result"}


def test_importing_loads_nothing_heavy():
    code = "import sys, bnb.flow_shop, baselines, experiments.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert not {"numba", "numpy", "ortools", "pandas", "matplotlib"} & set(loaded.stdout.split())


@pytest.mark.parametrize("package", ["bnb", "baselines", "experiments"])
def test_public_names_are_listed(package):
    module = __import__(package)
    assert all(hasattr(module, name) for name in module.__all__)
    assert (ROOT / package / "py.typed").exists()
