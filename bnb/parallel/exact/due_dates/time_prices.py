"""With slack: the Lagrangian bound that prices the machines' time, and lets each job pick its start alone.

Let `worth(t)` be any function, and let a job pay worth(start) - worth(end). A machine's payments add up to
worth(0) - worth(its end). So the sum of the jobs' least costs with payment, less machines x the most that a
machine can collect, is a lower bound. Here `worth` is linear between the points of a grid, so the work
doesn't depend on the times. The duals are the prices of the grid's periods.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.parallel.arrays import Jobs, job_cost
from bnb.parallel.exact.dominance import end_range
from bnb.parallel.exact.lbfgs import Fluid, Lbfgs, learn, propose, rounded_min, rounding_depth, share_of_new

# No job or machine takes more roundings than this on the way to a bound.
ROUNDINGS = 32


class TimePrices(NamedTuple):
    shift: int  # a period of the grid lasts 2^shift
    fraction: float  # 2^-shift
    least_end: int  # of a machine
    most_end: int
    latest: np.ndarray  # (jobs,) starts
    worth: np.ndarray  # (periods + 1,) at the grid's points
    duals: np.ndarray  # (jobs + 1,) each job's least cost with payment; then the least worth of an end
    mean: np.ndarray  # (jobs,) of each job's starts, in the smoothed bound
    slope: np.ndarray  # (periods + 1,) of that bound in `worth`
    corners: np.ndarray  # (2 x periods + 2,) scratch: the times at which one minimum may lie
    leads: np.ndarray  # the same: by how much each is cheaper than those before it


def new_time_prices(jobs: Jobs, most_periods: int) -> TimePrices:
    return time_prices_on(jobs, (end_range(jobs)[1] // most_periods).bit_length())


def time_prices_on(jobs: Jobs, shift: int) -> TimePrices:
    least_end, most_end = end_range(jobs)
    periods, count = (most_end >> shift) + 1, len(jobs.time)
    return TimePrices(
        shift,
        2.0**-shift,
        least_end,
        most_end,
        latest=(jobs.time.sum() - jobs.time) // jobs.machines,
        worth=np.zeros(periods + 1),
        duals=np.zeros(count + 1),
        mean=np.zeros(count),
        slope=np.zeros(periods + 1),
        corners=np.empty(2 * periods + 2, np.int64),
        leads=np.empty(2 * periods + 2),
    )


def fluid_periods(prices: TimePrices, jobs: Jobs) -> Fluid:
    """The periods as jobs, with the ratios that a steady fall from twice the mean would give them."""
    periods, length = len(prices.worth) - 1, 2.0**prices.shift
    ratios = np.linspace(2, 0, periods, endpoint=False) * jobs.weight.sum() / jobs.time.sum()
    return Fluid(np.arange(periods), np.full(periods, length), length * ratios, jobs.machines)


def rounding_margin(prices: TimePrices, jobs: Jobs) -> float:
    """By how much a bound from these prices may exceed the true one."""
    worst = float(jobs.weight.sum()) * prices.most_end
    payments = np.abs(np.diff(prices.worth)).max() * prices.fraction * jobs.time.sum()
    magnitude = worst + payments + 4 * jobs.machines * np.abs(prices.worth).max()
    return float(ROUNDINGS * (len(jobs.time) + jobs.machines) * magnitude * 2.0**-53)


@inlined
def worth_at(prices: TimePrices, time: int) -> float:
    period = time >> prices.shift
    share = (time - (period << prices.shift)) * prices.fraction
    return prices.worth[period] + share * (prices.worth[period + 1] - prices.worth[period])


@inlined
def priced_cost(prices: TimePrices, jobs: Jobs, job: int, start: int) -> float:
    return job_cost(jobs, job, start) + worth_at(prices, start) - worth_at(prices, start + jobs.time[job])


@subroutine
def list_corners(prices: TimePrices, jobs: Jobs, job: int) -> int:
    """Write the starts between which the job's priced cost is linear, and return their number."""
    corners, latest, period = prices.corners, prices.latest[job], 1 << prices.shift
    corners[0], corners[1], count = latest, min(latest, jobs.slack[job]), 2
    to_grid = -jobs.time[job] & (period - 1)
    for start in range(0, latest, period):
        corners[count], corners[count + 1] = start, min(latest, start + to_grid)
        count += 2
    return count


@kernel
def price_time(prices: TimePrices, jobs: Jobs, period_prices: np.ndarray, temperature: float) -> float:
    """The bound, which is exact at temperature 0. Above that it is smoothed, and has a `slope`."""
    for period in range(len(period_prices) - 1, -1, -1):
        prices.worth[period], prices.slope[period] = prices.worth[period + 1] + period_prices[period], 0.0
    prices.slope[0] = -jobs.machines
    depth, bound = rounding_depth(temperature), _price_ends(prices, jobs, temperature)
    for job in range(len(jobs.time)):
        count, least = list_corners(prices, jobs, job), np.inf
        for i in range(count):
            cost = priced_cost(prices, jobs, job, prices.corners[i])
            prices.leads[i], least = least - cost, rounded_min(least, cost, temperature, depth)
        prices.duals[job], bound = least, bound + least
        if temperature:
            prices.mean[job] = _share_out(prices, count, 1.0, jobs.time[job], temperature)
    return bound


@subroutine
def _price_ends(prices: TimePrices, jobs: Jobs, temperature: float) -> float:
    """Less the most that the machines can collect."""
    count, least = 0, np.inf
    for point in range(prices.least_end >> prices.shift, len(prices.worth)):
        end = prices.corners[count] = min(max(point << prices.shift, prices.least_end), prices.most_end)
        prices.leads[count], count = least - worth_at(prices, end), count + 1
        least = rounded_min(least, worth_at(prices, end), temperature, rounding_depth(temperature))
    if temperature:
        _share_out(prices, count, float(jobs.machines), 0, temperature)
    prices.duals[-1] = least
    return jobs.machines * (least - prices.worth[0])


@subroutine
def _share_out(prices: TimePrices, count: int, amount: float, time: int, temperature: float) -> float:
    """Add one minimum's part to the slope. Returns the mean of the corners that share it."""
    mean = 0.0
    for i in range(count - 1, -1, -1):
        if prices.leads[i] > -temperature and amount > 0:
            share = amount * share_of_new(prices.leads[i], temperature)
            amount, mean = amount - share, mean + share * prices.corners[i]
            _add_slope(prices, prices.corners[i], share)
            if time:
                _add_slope(prices, prices.corners[i] + time, -share)
    return mean


@inlined
def _add_slope(prices: TimePrices, time: int, amount: float) -> None:
    period = time >> prices.shift
    later = amount * (time - (period << prices.shift)) * prices.fraction
    prices.slope[period] += amount - later
    prices.slope[period + 1] += later


@kernel
def ascend(prices: TimePrices, jobs: Jobs, cutoff: float, lbfgs: Lbfgs, budget: int) -> tuple[bool, int]:
    """Ascend for about `budget`. Returns whether the ascent has ended, and the work."""
    work = 0
    while work < budget:
        propose(lbfgs)
        value, overload = price_time(prices, jobs, lbfgs.trial.duals, lbfgs.temperature), 0.0
        work += 8 * len(jobs.time) * len(prices.corners) + lbfgs.step_work
        for period in range(len(prices.worth) - 1):
            overload += prices.slope[period]
            lbfgs.trial.uncovered[period] = overload
        if learn(lbfgs, value, cutoff):
            return True, work
    return False, work
