from dataclasses import replace

import numpy as np
import pytest
from numba.core import event

from bnb import JobShop, generate
from bnb.job_shop.arrays import new_shop
from bnb.job_shop.exact.driver import ExactSearch
from bnb.job_shop.heuristics import tabu
from bnb.job_shop.heuristics.construction import dispatch
from bnb.job_shop.heuristics.sweeps import Sweeps
from bnb.job_shop.heuristics.windows import Schedule
from bnb.job_shop.parameters import DEFAULTS
from bnb.job_shop.solver import start
from bnb.kernels.random import new_random
from bnb.search import Limits, Search
from tests.bnb.job_shop.shops import cost, random_shop
from tests.support import run

pytestmark = pytest.mark.kernels

SMALL_WINDOWS = replace(DEFAULTS, large_operations=0, least_window=0, tabu_window=4, exact_window=3)


def windows(cases):
    for case in range(cases):
        instance, random = random_shop(case), np.random.default_rng(case)
        shop = new_shop(instance)
        schedule = Schedule(shop, dispatch(shop))
        schedule.sort(random.random())
        low = int(random.integers(len(shop.job)))
        yield instance, schedule, schedule.window(low, low + int(random.integers(1, 40)))


def test_a_walk_in_a_window_knows_the_longest_path_through_it():
    critical = 0
    for instance, schedule, window in windows(90):
        walk, first = tabu.new_walk(window.shop, new_random(0), DEFAULTS), schedule.makespan
        tabu.start(walk, window.sequence)
        for step in range(10):
            tabu.advance(walk, 10, 0, 10**9, step)
            sequence, makespan = walk.sequence >> 1, walk.progress["makespan"][0]
            schedule.replace(window, sequence)
            assert makespan == window.makespan(sequence)
            assert makespan <= schedule.makespan == cost(instance, schedule.shop, schedule.sequence)
            assert schedule.makespan <= max(makespan, first)
            critical += makespan == schedule.makespan
    assert critical > 500


def test_the_exact_search_in_a_window_ends_at_its_best_order():
    for _, _, window in windows(60):
        best, random = window.makespan(window.sequence), np.random.default_rng(0)
        search = ExactSearch(window.shop, best - 1, 2**26, random, DEFAULTS)
        while (sequence := search.advance(10**9)) is not None:
            assert window.makespan(sequence) < best
            search.restrict((best := window.makespan(sequence)) - 1)
        walk = tabu.new_walk(window.shop, new_random(0), DEFAULTS)
        tabu.start(walk, window.sequence)
        tabu.advance(walk, 500, 0, 10**9, tabu.ENDLESS)
        assert search.refuted
        assert best <= walk.progress["best"][0]


def test_sweeps_report_true_makespans_and_use_both_searches():
    for case in range(15):
        instance = random_shop(case, 8, 10)
        shop = new_shop(instance)
        sweeps, first = (
            Sweeps(shop, 2**26, np.random.default_rng(case), SMALL_WINDOWS),
            np.arange(len(shop.job)),
        )
        sweeps.start(first)
        for _ in range(30):
            makespan, sequence = sweeps.advance(0, 30_000)
            assert makespan == cost(instance, shop, sequence)
        assert makespan < cost(instance, shop, first)
        assert 0 < sweeps.exact_work < sweeps.work


def test_a_number_of_steps_repeats_on_a_large_shop():
    instance = generate.job_shop(jobs=55, machines=55)
    first, again, short = (run(instance, "tabu", steps=steps) for steps in (20_000, 20_000, 1))
    assert (first.schedule, first.details["tabu_steps"]) == (again.schedule, 20_000)
    assert first.objective < 0.97 * short.objective


@pytest.mark.parametrize("factor", [1, 2**22])
def test_windows_compile_nothing_on_the_clock(factor):
    """With the larger factor, the shop's times need 64 bits, and those of a window alone wouldn't."""
    instance = JobShop([[(m, time * factor + 1) for m, time in job] for job in random_shop(0, 9, 9).jobs])
    run(instance, time_limit=0)
    with event.install_recorder("numba:compiler_lock") as recorder:
        assert run(instance, parameters=replace(SMALL_WINDOWS, opening_work=3000)).status == "optimal"
    assert not recorder.buffer


@pytest.mark.parametrize(("jobs", "time_limit", "reserve"), [(100, 60, 0), (200, 60, 0.12), (200, 0.1, 0.05)])
def test_a_large_shop_holds_back_time_for_its_answer(jobs, time_limit, reserve, monkeypatch):
    instance = generate.job_shop(jobs=jobs, machines=100)
    search = Search(instance, Limits(time_limit))
    start(search, new_shop(instance), True, DEFAULTS)
    for margin in (-0.01, 0.01):
        monkeypatch.setattr(Search, "elapsed", time_limit - reserve + margin)
        assert search.stopped() == (margin > 0)
