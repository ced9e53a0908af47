import pytest

from bnb import generate
from bnb.flow_shop import solver
from bnb.flow_shop.exact.driver import ExactSearch
from bnb.flow_shop.incumbent import Incumbent
from bnb.search import Search
from tests.bnb.flow_shop.shops import HURRIED
from tests.support import run

pytestmark = pytest.mark.kernels


def test_a_shelved_tree_goes_on_when_the_targets_return():
    resumed = 0
    for seed in range(20):
        instance = generate.flow_shop(jobs=10, machines=8, seed=seed)
        incumbent = Incumbent(instance, Search(instance))
        setup = solver.new_setup(incumbent, solver.bound_root(incumbent, False, HURRIED), HURRIED)
        exact, best = ExactSearch(setup._replace(set_bytes=0), incumbent), run(instance, "lomnicki").objective
        while not incumbent.search.proven:
            shelved = exact._shelved
            exact.advance(300)
            assert incumbent.search.bound <= best
            if shelved in exact._trees:
                resumed += 1
                assert shelved.work > 0
                assert min(shelved.target, incumbent.makespan) == exact.targets.present
        assert incumbent.search.objective == best
    assert resumed > 5
