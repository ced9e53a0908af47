import pytest

from bnb import Tardiness, generate
from bnb.tardiness.arrays import as_given
from bnb.tardiness.exact.bounds import bound_scratch, empty_set
from bnb.tardiness.papers.oguz_yucel_rules import (
    condition_for,
    meets_as_printed,
    more_desirable,
    summarize,
    theorem_2_bound,
)
from tests.bnb.tardiness.cases import solved, tied_instance
from tests.support import optimum, run

pytestmark = pytest.mark.kernels

RULES = [
    *(f"condition_{number}" for number in range(1, 5)),
    "lemma_1",
    "lower_bound",
    "theorem_2",
    "heuristic",
]


def test_the_printed_conditions_cut_the_optimum():
    instance = Tardiness([5, 6, 10, 7, 3, 5], [0] * 6, [23, 20, 18, 23, 5, 21])
    printed, repaired = run(instance, "oguz-yucel", branching="printed"), run(instance, "oguz-yucel")
    assert (printed.status, printed.objective, printed.details["exhausted"]) == ("feasible", 22, True)
    assert (repaired.status, repaired.objective) == ("optimal", 21)
    assert (
        run(instance, "oguz-yucel", branching="printed", condition_1=False, theorem_2=False).objective == 21
    )


def test_the_printed_theorem_2_is_no_bound():
    instance = Tardiness([4, 1, 1, 1, 1, 1], [0] * 6, [4, 5, 5, 5, 5, 5])
    jobs = as_given(instance)[0]
    printed, repaired = (
        theorem_2_bound(jobs, empty_set(jobs), 0, flag, bound_scratch(jobs)) for flag in (True, False)
    )
    assert (repaired, optimum(instance), printed) == (4, 5, 10)


def test_theorem_1_is_the_papers_case_analysis():
    for jobs, *_ in solved(100, reduce=False):
        length, due = jobs.processing, jobs.due
        for time in (0, 4, 9):
            for i, j in zip(jobs.by_length, jobs.by_length[1:], strict=False):
                by_due_date = length[i] == length[j] or due[i] - length[j] > time
                assert more_desirable(jobs, i, j, time, True) == (due[i] <= due[j] or not by_due_date)


@pytest.mark.parametrize(
    ("processing", "release", "due", "condition", "meets"),
    [
        ([4, 2], [0, 0], [4, 5], 1, True),
        ([4, 2], [0, 0], [4, 6], 1, False),
        ([4, 1], [0, 1], [9, 2], 2, True),
        ([4, 1], [0, 4], [9, 5], 2, False),
        ([2, 3, 1], [0, 0, 3], [8, 9, 4], 3, True),
        ([2, 3, 1], [0, 0, 5], [8, 9, 6], 3, False),
        ([4, 2, 1], [0, 1, 5], [7, 20, 6], 4, True),
        ([4, 2, 1], [0, 2, 5], [7, 20, 6], 4, False),
    ],
)
def test_the_printed_conditions_on_the_second_job(processing, release, due, condition, meets):
    jobs, origin = as_given(Tardiness(processing, release, due))
    now, job = summarize(jobs, empty_set(jobs), 0, True), list(origin).index(1)
    assert origin[now.desirable] == 0
    assert condition_for(jobs, now, job, True) == condition
    assert meets_as_printed(jobs, now, job, condition) == meets


@pytest.mark.parametrize("off", [None, *RULES[:-1]])
def test_the_repaired_rules_are_exact(off):
    for case in range(300):
        instance = tied_instance(case)
        result = run(instance, "oguz-yucel", heuristic=False, **({off: False} if off else {}))
        assert (result.status, result.objective) == ("optimal", optimum(instance)), instance


def test_the_printed_rules_never_claim_too_much():
    for case in range(300):
        instance = tied_instance(case)
        assert run(instance, "oguz-yucel", branching="printed").bound <= optimum(instance), instance


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_saves_nodes(rule):
    instances = [generate.chu(jobs=12, alpha=0.5, beta=0.5, seed=seed) for seed in range(10)]
    on, off = (
        sum(run(each, "oguz-yucel", **{rule: flag}).nodes for each in instances) for flag in (True, False)
    )
    assert on < off


def test_it_stops_at_the_memory_limit_with_a_valid_bound():
    instance = generate.chu(jobs=30, alpha=0.5, beta=0.5)
    result = run(instance, "oguz-yucel", memory_limit=1)
    assert (result.status, result.message) == ("feasible", "stopped at the memory limit")
    assert 0 < result.bound <= run(instance).objective


def test_it_states_its_limit_on_jobs():
    assert run(generate.chu(jobs=501), "oguz-yucel").status == "unsupported"
