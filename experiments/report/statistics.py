"""The summary of a section, and paired comparisons of its methods' effort for a proof."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.report import quality
from experiments.report.outcome import OWN_BEST, Section
from experiments.report.significance import holm, wilcoxon

RESAMPLES = 2000


class Effort(NamedTuple):
    """What a proof costs, in one unit."""

    column: str  # of a section's runs
    shift: float  # of the geometric mean, so that the easiest instances don't decide it
    least: float  # keeps a ratio finite
    ranks: tuple[str, str]  # what the two methods of a pair are called


SECONDS = Effort("counted_seconds", 0.1, 1e-6, ("faster", "slower"))
# No limit can stand in for the nodes of a stopped search, so only proofs are compared.
NODES = Effort("proof_nodes", 10, 1, ("fewer", "more"))

COUNTING = (
    f"Mean seconds, the time to a proof, are shifted geometric means, with a shift of {SECONDS.shift} s. "
    "An unproven run counts as its time limit, and so does one whose proof was refuted or came late. "
    "That understates the time of a method with unproven runs."
)

SUMMARY_COLUMNS = [
    *("problem", "group", "method", "runs", "proven", "mean_seconds", "max_seconds", "mean_gap"),
    *("above_best", "confirmed", "consistent", "conflict", "invalid", "error", "unsupported"),
    *quality.MEASURES,
    *("rpd_from", "own_best_instances", "own_best_rpd", "own_best_reached"),
]
_SEARCH_COLUMNS = ["mean_nodes", "max_nodes", "root_gap", "bound_gap"]
_PAIR_COLUMNS = ["instances", "ratio", "low", "high", "p", "p_holm"]


def shifted_geometric_mean(values: Any, effort: Effort = SECONDS) -> float:
    return round(float(_mean_of_logs(np.log(np.asarray(values, dtype=float) + effort.shift), effort)), 9)


def search_measures(runs: pd.DataFrame) -> dict[str, Any]:
    """Of one method's runs. A stopped search counts with the nodes that it had made."""
    nodes = runs.counted_nodes.dropna()
    return {
        "runs": len(runs),
        "proven": int(runs.proven.sum()),
        "mean_seconds": shifted_geometric_mean(runs.counted_seconds),
        "max_seconds": runs.counted_seconds.max(),
        "mean_nodes": shifted_geometric_mean(nodes, NODES) if len(nodes) else np.nan,
        "max_nodes": nodes.max(),
        "root_gap": runs.root_gap.mean(),
    }


def summary(sections: Sequence[Section]) -> pd.DataFrame:
    """A row per section and method."""
    rows = [
        {
            "problem": section.problem,
            "group": section.group,
            "method": method,
            **search_measures(runs),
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
    return pd.DataFrame(rows, columns=SUMMARY_COLUMNS + ["certified"] * certifying + _SEARCH_COLUMNS)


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


def ratios(sections: Sequence[Section], effort: Effort = SECONDS) -> pd.DataFrame:
    """A row per section and pair of methods, over the instances on which the effort of both is known."""
    rows = []
    for section in sections:
        pairs = list(_pairs(section.runs, effort))
        for pair, corrected in zip(pairs, holm([pair["p"] for pair in pairs]), strict=True):
            rows.append({"problem": section.problem, "group": section.group, **pair, "p_holm": corrected})
    return pd.DataFrame(rows, columns=["problem", "group", *effort.ranks, *_PAIR_COLUMNS])


def _pairs(runs: pd.DataFrame, effort: Effort) -> Iterator[dict[str, Any]]:
    if runs.empty:
        return
    runs = runs.assign(log=np.log(runs[effort.column] + effort.shift))
    # Seeds of one instance are not independent samples, so they are averaged first.
    logs = quality.instance_means(runs, "log", runs).loc[runs.instance.unique()]
    for pair in combinations(logs.columns, 2):
        both = logs[list(pair)].dropna()
        # Two methods that never prove anything both count as the limit throughout.
        if len(both) and (effort is NODES or (both[pair[0]] != both[pair[1]]).any()):
            less, more = both.mean().sort_values(kind="stable").index
            names = dict(zip(effort.ranks, (less, more), strict=True))
            yield names | _compare(both[less].to_numpy(), both[more].to_numpy(), effort)


def _compare(less: np.ndarray, more: np.ndarray, effort: Effort) -> dict[str, Any]:
    def ratio(less: np.ndarray, more: np.ndarray, axis: int = -1) -> Any:
        below, above = (np.maximum(_mean_of_logs(logs, effort, axis), effort.least) for logs in (less, more))
        return above / below

    row = {"instances": len(less), "ratio": ratio(less, more), "low": np.nan, "high": np.nan, "p": 1.0}
    if len(less) > 1:
        from scipy import stats  # slow to load

        row["low"], row["high"] = stats.bootstrap(
            (less, more),
            ratio,
            paired=True,
            method="percentile",
            n_resamples=RESAMPLES,
            batch=100,  # bounds the memory, for a study of many instances
            random_state=np.random.default_rng(0),
        ).confidence_interval
        row["p"] = wilcoxon(more - less)
    return row


def _mean_of_logs(logs: np.ndarray, effort: Effort, axis: int = -1) -> Any:
    return np.maximum(np.exp(logs.mean(axis=axis)) - effort.shift, 0)
