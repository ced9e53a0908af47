"""The work of each exact method on fixed shops. A lost rule leaves the optimum alone, but not these counts.

A change that is meant to alter the search updates them, and says why.
"""

import pytest

from bnb import JobShop, generate
from tests.bnb.job_shop.shops import two_stages
from tests.support import run


def square(size, seed):
    return generate.job_shop(jobs=size, machines=size, seed=seed)


SHOPS = {
    "easy": square(10, 2),
    "two-vectors-a-machine": generate.job_shop(jobs=20, machines=6, seed=1),
    "forgets-clauses": two_stages(11, 10, 1),
    "destructive-bound": square(15, 2),
    "wide-gap": two_stages(11, 16, 1),
    "64-bit": JobShop([[(m, (time << 32) + 1) for m, time in job] for job in two_stages(8, 8, 1).jobs]),
}


@pytest.mark.parametrize(
    ("shop", "heuristic", "makespan", "nodes", "conflicts", "tabu_steps"),
    [
        ("easy", True, 794, 39, 14, 11411),
        ("easy", False, 794, 3099, 46, 0),
        ("two-vectors-a-machine", False, 1244, 2442, 32, 0),
        ("forgets-clauses", True, 975, 3686, 2216, 86369),
        ("forgets-clauses", False, 975, 18151, 6009, 0),
        ("destructive-bound", True, 1254, 21161, 8145, 168426),
        ("wide-gap", False, 1245, 66273, 20378, 0),
        ("64-bit", False, 3500398346253, 2419, 87, 0),
    ],
)
def test_the_default_solver(shop, heuristic, makespan, nodes, conflicts, tabu_steps):
    result = run(SHOPS[shop], time_limit=600, heuristic=heuristic)
    assert (result.status, result.objective, result.nodes) == ("optimal", makespan, nodes)
    assert (result.details["conflicts"], result.details["tabu_steps"]) == (conflicts, tabu_steps)


@pytest.mark.parametrize(
    ("method", "jobs", "makespan", "nodes", "details"),
    [
        ("charlton-death", 7, 625, 525929, {}),
        ("florian", 7, 625, 2752, {}),
        ("lenstra-rinnooy-kan", 7, 625, 8511, {"arcs_raised": 1, "conjecture_failures": 3052, "repairs": 0}),
        ("lenstra-rinnooy-kan", 6, 475, 269, {"arcs_raised": 0, "conjecture_failures": 92, "repairs": 2}),
    ],
)
def test_the_papers_methods(method, jobs, makespan, nodes, details):
    result = run(generate.job_shop(jobs=jobs, machines=6, seed=85), method, time_limit=600)
    assert (result.status, result.objective, result.nodes) == ("optimal", makespan, nodes)
    assert {name: result.details[name] for name in details} == details
