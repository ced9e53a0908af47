"""With slack: the Lagrangian bound that prices the machines' time, and lets each job pick its start alone.

Each period of a grid has a price, and `potential(t)` is the price of all time from t on. A job pays
potential(start) - potential(end), so a machine collects potential(0) - potential(its end). For any prices,
the sum of the jobs' least costs with payment, less machines x the most that a machine can collect, is a lower
bound. The potential is linear within a period, so the work doesn't depend on the size of the times.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.parallel.arrays import Jobs, job_cost
from bnb.parallel.exact.dominance import end_range, latest_starts
from bnb.parallel.exact.lbfgs import JOB_WORK, Lbfgs, learn, propose, share_of_new, smooth_min

# No job or machine takes more roundings than this on the way to a bound.
ROUNDINGS = 32


class TimePrices(NamedTuple):
    shift: int  # a period of the grid lasts 2^shift
    fraction: float  # 2^-shift
    least_end: int  # of a machine
    most_end: int
    latest: np.ndarray  # (jobs,) starts
    potential: np.ndarray  # (periods + 1,) at the grid's points
    duals: np.ndarray  # (jobs + 1,) each job's least cost with payment; then the least potential of an end
    mean: np.ndarray  # (jobs,) of each job's starts, in the smoothed bound
    slope: np.ndarray  # (periods + 1,) of that bound in `potential`
    breakpoints: np.ndarray  # (2 x periods + 2,) scratch: the times at which one minimum may lie
    savings: np.ndarray  # the same: by how much each is cheaper than those before it

    @property
    def periods(self) -> int:
        return len(self.potential) - 1


def new_time_prices(jobs: Jobs, shift: int) -> TimePrices:
    least_end, most_end = end_range(jobs)
    periods, count = (most_end >> shift) + 1, len(jobs.time)
    return TimePrices(
        shift,
        2.0**-shift,
        least_end,
        most_end,
        latest=latest_starts(jobs),
        potential=np.zeros(periods + 1),
        duals=np.zeros(count + 1),
        mean=np.zeros(count),
        slope=np.zeros(periods + 1),
        breakpoints=np.empty(2 * periods + 2, np.int64),
        savings=np.empty(2 * periods + 2),
    )


def rounding_margin(prices: TimePrices, jobs: Jobs) -> float:
    """By how much a bound from these prices may exceed the true one."""
    worst = float(jobs.weight.sum()) * prices.most_end
    payments = np.abs(np.diff(prices.potential)).max() * prices.fraction * jobs.time.sum()
    magnitude = worst + payments + 4 * jobs.machines * np.abs(prices.potential).max()
    return float(ROUNDINGS * (len(jobs.time) + jobs.machines) * magnitude * 2.0**-53)


@inlined
def potential_at(prices: TimePrices, time: int) -> float:
    period = time >> prices.shift
    share = (time - (period << prices.shift)) * prices.fraction
    return prices.potential[period] + share * (prices.potential[period + 1] - prices.potential[period])


@inlined
def priced_cost(prices: TimePrices, jobs: Jobs, job: int, start: int) -> float:
    end = start + jobs.time[job]
    return job_cost(jobs, job, start) + potential_at(prices, start) - potential_at(prices, end)


@subroutine
def list_breakpoints(prices: TimePrices, jobs: Jobs, job: int) -> int:
    """Write the starts between which the job's priced cost is linear, and return their number."""
    breakpoints, latest, period = prices.breakpoints, prices.latest[job], 1 << prices.shift
    breakpoints[0], breakpoints[1], count = latest, min(latest, jobs.slack[job]), 2
    to_grid = -jobs.time[job] & (period - 1)
    for start in range(0, latest, period):
        breakpoints[count], breakpoints[count + 1] = start, min(latest, start + to_grid)
        count += 2
    return count


@kernel
def price_time(prices: TimePrices, jobs: Jobs, period_prices: np.ndarray, temperature: float) -> float:
    """The bound, which is exact at temperature 0. Above that it is smoothed, and has a `slope`."""
    for period in range(len(period_prices) - 1, -1, -1):
        prices.potential[period] = prices.potential[period + 1] + period_prices[period]
        prices.slope[period] = 0.0
    prices.slope[0] = -jobs.machines
    bound = _price_ends(prices, jobs, temperature)
    for job in range(len(jobs.time)):
        count, least = list_breakpoints(prices, jobs, job), np.inf
        for i in range(count):
            cost = priced_cost(prices, jobs, job, prices.breakpoints[i])
            prices.savings[i], least = least - cost, smooth_min(least, cost, temperature)
        prices.duals[job], bound = least, bound + least
        if temperature:
            prices.mean[job] = _share_out(prices, count, 1.0, jobs.time[job], temperature)
    return bound


@subroutine
def _price_ends(prices: TimePrices, jobs: Jobs, temperature: float) -> float:
    """The machines' term of the bound: minus the most that they can collect."""
    count, least = 0, np.inf
    for point in range(prices.least_end >> prices.shift, len(prices.potential)):
        end = prices.breakpoints[count] = min(max(point << prices.shift, prices.least_end), prices.most_end)
        prices.savings[count], count = least - potential_at(prices, end), count + 1
        least = smooth_min(least, potential_at(prices, end), temperature)
    if temperature:
        _share_out(prices, count, float(jobs.machines), 0, temperature)
    prices.duals[-1] = least
    return jobs.machines * (least - prices.potential[0])


@subroutine
def _share_out(prices: TimePrices, count: int, amount: float, time: int, temperature: float) -> float:
    """Add one minimum's part to the slope. Returns the mean of the breakpoints that share it."""
    mean = 0.0
    for i in range(count - 1, -1, -1):
        if prices.savings[i] > -temperature and amount > 0:
            share = amount * share_of_new(prices.savings[i], temperature)
            amount, mean = amount - share, mean + share * prices.breakpoints[i]
            _add_slope(prices, prices.breakpoints[i], share)
            if time:
                _add_slope(prices, prices.breakpoints[i] + time, -share)
    return mean


@inlined
def _add_slope(prices: TimePrices, time: int, amount: float) -> None:
    period = time >> prices.shift
    later = amount * (time - (period << prices.shift)) * prices.fraction
    prices.slope[period] += amount - later
    prices.slope[period + 1] += later


@kernel
def ascend(prices: TimePrices, jobs: Jobs, lbfgs: Lbfgs, budget: int) -> tuple[bool, int]:
    """Ascend for about `budget`. Returns whether the ascent has ended, and the work."""
    work = 0
    while work < budget:
        propose(lbfgs)
        value, overload = price_time(prices, jobs, lbfgs.trial.duals, lbfgs.temperature), 0.0
        work += 8 * len(jobs.time) * len(prices.breakpoints) + JOB_WORK * len(lbfgs.direction)
        for period in range(len(prices.potential) - 1):
            overload += prices.slope[period]
            lbfgs.trial.uncovered[period] = overload
        if learn(lbfgs, value, np.inf):
            return True, work
    return False, work
