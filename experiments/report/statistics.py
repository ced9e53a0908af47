"""The summary of a section, and paired comparisons of its methods' time to a proof."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from experiments.report import quality
from experiments.report.outcome import OWN_BEST, Section
from experiments.report.significance import holm, wilcoxon

SHIFT_SECONDS = 0.1
RESAMPLES = 2000
# The clock's resolution; keeps a ratio finite.
LEAST_SECONDS = 1e-6

COUNTING = (
    f"Mean seconds, the time to a proof, are shifted geometric means, with a shift of {SHIFT_SECONDS} s. "
    "An unproven run counts as its time limit, and so does one whose proof was refuted or came late. "
    "That understates the time of a method with unproven runs."
)

SUMMARY_COLUMNS = [
    *("problem", "group", "method", "runs", "proven", "mean_seconds", "max_seconds", "mean_gap"),
    *("above_best", "confirmed", "consistent", "conflict", "invalid", "error", "unsupported"),
    *quality.MEASURES,
    *("rpd_from", "own_best_instances", "own_best_rpd", "own_best_reached"),
]
RATIO_COLUMNS = ["problem", "group", "faster", "slower", "instances", "ratio", "low", "high", "p", "p_holm"]


def shifted_geometric_mean(seconds: Any) -> float:
    return float(_mean_of_logs(np.log(np.asarray(seconds, dtype=float) + SHIFT_SECONDS)))


def summary(sections: Sequence[Section]) -> pd.DataFrame:
    """A row per section and method."""
    rows = [
        {
            "problem": section.problem,
            "group": section.group,
            "method": method,
            "runs": len(runs),
            "proven": int(runs.proven.sum()),
            "mean_seconds": shifted_geometric_mean(runs.counted_seconds),
            "max_seconds": runs.counted_seconds.max(),
            "mean_gap": runs.gap[runs.verdict != "conflict"].mean(),
            **{
                each: int((runs.verdict == each).sum())
                for each in ("confirmed", "consistent", "conflict", "invalid")
            },
            **{each: int((runs.status == each).sum()) for each in ("error", "unsupported")},
            **quality.measures(runs),
            **_deviations(runs, section.rpd_from),
            "certified": int((runs.certified.notna() & (runs.certified == runs.objective)).sum()),
        }
        for section in sections
        for method, runs in section.runs.groupby("method", sort=False)
    ]
    certifying = any(section.runs.certify.any() for section in sections)
    return pd.DataFrame(rows, columns=SUMMARY_COLUMNS + ["certified"] * certifying)


def _deviations(runs: pd.DataFrame, rpd_from: str) -> dict[str, Any]:
    """The measures that depend on a best value: over one kind of runs, and again over the study's own."""
    alike = runs[runs.rpd_from == rpd_from]
    first, own = quality.measures(alike), quality.measures(runs[runs.rpd_from == OWN_BEST])
    return {
        **{key: first[key] for key in ("mean_rpd", "best_reached", "runs_at_best")},
        "above_best": alike.above_best.mean(),
        "rpd_from": rpd_from,
        "own_best_instances": own["instances"],
        "own_best_rpd": own["mean_rpd"],
        "own_best_reached": own["best_reached"],
    }


def ratios(sections: Sequence[Section]) -> pd.DataFrame:
    """A row per section and pair of methods, over the instances that both ran."""
    rows = []
    for section in sections:
        pairs = list(_pairs(section))
        for pair, corrected in zip(pairs, holm([pair["p"] for pair in pairs]), strict=True):
            rows.append({"problem": section.problem, "group": section.group, **pair, "p_holm": corrected})
    return pd.DataFrame(rows, columns=RATIO_COLUMNS)


def _pairs(section: Section) -> Iterator[dict[str, Any]]:
    if section.runs.empty:
        return
    runs = section.runs.assign(log=np.log(section.runs.counted_seconds + SHIFT_SECONDS))
    # Seeds of one instance are not independent samples, so they are averaged first.
    logs = runs.pivot_table(index="instance", columns="method", values="log", aggfunc="mean", sort=False)
    for pair in combinations(logs.columns, 2):
        both = logs[list(pair)].dropna()
        # Two methods that never prove anything both count as the limit throughout.
        if (both[pair[0]] != both[pair[1]]).any():
            faster, slower = both.mean().sort_values(kind="stable").index
            yield {
                "faster": faster,
                "slower": slower,
                **_compare(both[faster].to_numpy(), both[slower].to_numpy()),
            }


def _compare(faster: np.ndarray, slower: np.ndarray) -> dict[str, Any]:
    count = len(faster)
    row = {"instances": count, "ratio": _ratio(faster, slower), "low": np.nan, "high": np.nan, "p": 1.0}
    if count > 1:
        from scipy import stats  # slow to load

        row["low"], row["high"] = stats.bootstrap(
            (faster, slower),
            _ratio,
            paired=True,
            method="percentile",
            n_resamples=RESAMPLES,
            batch=100,  # bounds the memory, for a study of many instances
            random_state=np.random.default_rng(0),
        ).confidence_interval
        row["p"] = wilcoxon(slower - faster)
    return row


def _ratio(faster: np.ndarray, slower: np.ndarray, axis: int = -1) -> Any:
    return _mean_of_logs(slower, axis) / _mean_of_logs(faster, axis)


def _mean_of_logs(logs: np.ndarray, axis: int = -1) -> Any:
    return np.maximum(np.exp(logs.mean(axis=axis)) - SHIFT_SECONDS, LEAST_SECONDS)
