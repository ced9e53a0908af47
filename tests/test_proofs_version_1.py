"""The checkpoints and certificates that users stored with version 1 of their formats still open."""

import shutil
from pathlib import Path

import pytest

import bnb
import experiments

STORED = Path(__file__).parent / "proofs_version_1"
shops = pytest.mark.parametrize(("problem", "optimum"), [("flow-shop", 1533), ("job-shop", 1018)])


@shops
def test_a_checkpoint_goes_on_to_the_optimum(problem, optimum, tmp_path):
    """Its schedule is worse, so a piece that was misread could lose the optimum."""
    checkpoint = shutil.copytree(STORED / problem / "checkpoint", tmp_path / "checkpoint")
    before = (checkpoint / "proof.journal").read_bytes()
    shop = bnb.read(STORED / problem / "instance.json")
    result = experiments.solve(shop, checkpoint=checkpoint, heuristic=False, time_limit=600)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert (checkpoint / "proof.journal").read_bytes().startswith(before)


@shops
def test_a_certificate_proves_the_optimum(problem, optimum):
    shop = bnb.read(STORED / problem / "instance.json")
    assert bnb.check_certificate(shop, STORED / problem / "certificate") == optimum
