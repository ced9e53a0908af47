"""Tests of whether methods differ. scipy is slow to load, so it is imported only where a test needs it."""

from collections.abc import Sequence

import numpy as np

LEVEL = 0.05
# Values that agree to so many decimals are tied: the rest is the rounding of their means.
TIE_DECIMALS = 10


def wilcoxon(differences: np.ndarray) -> float:
    """The two-sided p of Wilcoxon's (1945) signed-rank test.

    Differences of 0 go first. Given them, scipy would use its normal approximation however few others remain.
    """
    differences = np.round(differences, TIE_DECIMALS)
    if np.count_nonzero(differences) < 2:
        return 1.0
    from scipy import stats

    return float(stats.wilcoxon(differences[differences != 0]).pvalue)


def friedman(ranks: np.ndarray) -> tuple[float, float]:
    """The statistic and the p of Friedman's (1937) test, from a row per instance and a column per method."""
    if len(ranks) < 2:
        return np.nan, np.nan
    if (ranks == ranks[:, :1]).all():  # the correction for ties would divide by 0
        return 0.0, 1.0
    from scipy import stats

    statistic, p = stats.friedmanchisquare(*ranks.T)
    return float(statistic), float(p)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's (1979) correction for testing several pairs at once."""
    order = np.argsort(p_values)
    scaled = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(scaled, 1)[np.argsort(order)].tolist()
