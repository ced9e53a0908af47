import pytest

from bnb import generate
from bnb.flow_shop import solver
from bnb.flow_shop.incumbent import Incumbent
from bnb.search import Search
from tests.support import run

pytestmark = pytest.mark.kernels


def test_a_tree_that_was_set_aside_goes_on_when_the_targets_return(hurried):
    resumed = 0
    for seed in range(20):
        instance = generate.flow_shop(jobs=10, machines=8, seed=seed)
        incumbent = Incumbent(instance, Search(instance))
        exact = solver.Solver(incumbent, hurried.changed(heuristic=False, set_bound=False), None).exact
        best = run(instance, "lomnicki").objective
        while not incumbent.search.proven:
            aside = exact._set_aside
            exact._explore()
            assert incumbent.search.bound <= best
            if aside in exact._trees.values():
                resumed += 1
                assert aside.work > 0
                assert min(aside.target, incumbent.makespan) == exact.targets.present
        assert incumbent.search.objective == best
    assert resumed > 5
