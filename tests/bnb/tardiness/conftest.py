from collections import Counter

import pytest

from bnb.tardiness.exact import driver
from bnb.tardiness.exact.dominance import NEVER
from bnb.tardiness.exact.network import Network


@pytest.fixture
def work(monkeypatch):
    """Counts how often the solver takes each of its paths."""
    counts, search = Counter(), driver.BeamSearch

    def counted_search(jobs, bounds, *arguments, **keywords):
        if isinstance(bounds, Network):
            counts["arcs" if bounds.linked else "unlinked"] += 1
        else:
            counts["chu" if bounds.unit == NEVER else "coarse"] += 1
        return search(jobs, bounds, *arguments, **keywords)

    def counted(name, function):
        return lambda *arguments: counts.update([name]) or function(*arguments)

    monkeypatch.setattr(driver, "BeamSearch", counted_search)
    monkeypatch.setattr(driver, "time_price_bound", counted("time prices", driver.time_price_bound))
    monkeypatch.setattr(driver.Branches, "pop", counted("windows", driver.Branches.pop))
    return counts


@pytest.fixture
def early_steps(monkeypatch):
    """Lets a few jobs reach the branching on windows and the coarse clock, with and without arcs."""
    monkeypatch.setattr(driver, "ROOT_ROUNDS", 1)
    monkeypatch.setattr(driver, "COARSEST", 1)
    monkeypatch.setattr(driver, "COARSE_ARCS_WORK", 10_000)
