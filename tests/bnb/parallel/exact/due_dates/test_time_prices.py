from fractions import Fraction

import numpy as np
import pytest

from bnb.parallel.exact.due_dates.time_prices import price_time, rounding_margin
from bnb.parallel.exact.due_dates.tree import explore, new_tree

pytestmark = pytest.mark.kernels


def exact_bound(prices, jobs):
    """The bound in fractions, from every start and end."""

    def potential(time):
        period, rest = divmod(time, 2**prices.shift)
        before, after = map(Fraction, prices.potential[period : period + 2])
        return before + (after - before) * Fraction(rest, 2**prices.shift)

    bound = jobs.machines * (min(map(potential, range(prices.least_end, prices.most_end + 1))) - potential(0))
    for time, weight, slack, latest in np.transpose([*jobs[:3], prices.latest]).tolist():
        starts = range(latest + 1)
        bound += min(
            weight * max(0, start - slack) + potential(start) - potential(start + time) for start in starts
        )
    return bound


def test_the_breakpoints_give_the_exact_bound(canonical, priced):
    for case, (jobs, optimum, _) in enumerate(canonical):
        prices, bound = priced(jobs, case)
        exact = exact_bound(prices, jobs)
        assert abs(Fraction(bound) - exact) <= rounding_margin(prices, jobs) < 1e-6
        assert exact <= optimum


def test_the_slope_is_that_of_the_smoothed_bound(canonical, priced):
    for case, (jobs, _, _) in enumerate(canonical[:20]):
        prices, _ = priced(jobs, case)
        start = -np.diff(prices.potential)
        step = 1e-6 * np.random.default_rng(case).normal(size=len(start))
        gain = price_time(prices, jobs, start + step, 3.0) - price_time(prices, jobs, start, 3.0)
        assert gain == pytest.approx(np.cumsum(prices.slope[:-1]) @ step, abs=1e-9)


def test_depth_first_finds_the_optimum_at_any_prices(canonical, priced):
    for case, (jobs, optimum, _) in enumerate(canonical):
        prices, _ = priced(jobs, case)
        tree, cutoff = new_tree(jobs, prices), optimum + rounding_margin(prices, jobs)
        assert explore(tree, jobs, prices, optimum + 1, cutoff, 10**6)[0]
        assert jobs.weight @ np.maximum(0, tree.starts - jobs.slack) == optimum
