"""How good the schedules are: by instance, by size, and in paired tests.

The measure is the relative percentage deviation (RPD) from the best known value, or from the study's own
best; the tables here take one of a section's `parts`, which has one kind. The seeds of an instance are no
independent samples, so they are averaged before anything else.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from experiments.report.outcome import Section
from experiments.report.significance import LEVEL, TIE_DECIMALS, friedman, holm, wilcoxon

MEASURES = ["instances", "mean_rpd", "best_reached", "runs_at_best", "real_seconds", "no_schedule", "late"]
INSTANCE_COLUMNS = [
    *("instance", "jobs", "machines", "best_known", "best_known_source", "method", "runs", "no_schedule"),
    *("best", "mean", "std", "best_rpd", "mean_rpd", "real_seconds", "bound", "bound_gap"),
]
SIZE_COLUMNS = ["jobs", "machines", "method", "runs", *MEASURES, "bound_gap"]
PAIR_COLUMNS = [
    *("better", "worse", "instances", "wins", "ties", "losses", "rpd_difference"),
    *("p", "p_holm", "significant"),
]
RANK_COLUMNS = ["method", "instances", "mean_rank", "chi_square", "p"]


def with_deviation(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that count in a mean RPD.

    Where the best is 0 only a run that reaches it has an RPD, so the instance is left out for all methods.
    """
    return runs[runs.rpd.notna() & (runs.best_known.astype(float) > 0)]


def measures(runs: pd.DataFrame) -> dict[str, Any]:
    """The `MEASURES` of one method's runs, and the gap of its bounds."""
    at_best = runs.instance[runs.excess == 0]
    return {
        "instances": runs.instance.nunique(),
        "mean_rpd": with_deviation(runs).groupby("instance").rpd.mean().mean(),
        "best_reached": at_best.nunique(),
        "runs_at_best": len(at_best),
        "real_seconds": runs.real_seconds.mean(),
        "no_schedule": int(runs.excess.isna().sum()),
        "late": int(runs.late.sum()),
        "bound_gap": runs.bound_gap.mean(),
    }


def by_instance(section: Section) -> pd.DataFrame:
    """A row per instance and method, over its seeds."""
    runs, keys = section.runs, ["instance", "method"]
    seeds = runs.groupby(keys, sort=False)
    table = seeds.agg(
        runs=("seed", "size"),
        solved=("excess", "count"),
        excess=("excess", "mean"),
        std=("excess", "std"),
        real_seconds=("real_seconds", "mean"),
        bound_gap=("bound_gap", "mean"),
    )
    # From the best run's own row, as an aggregate would round large costs to floats.
    best = runs.sort_values("excess", kind="stable").drop_duplicates(keys).set_index(keys)
    table = table.join(best[["jobs", "machines", "best_known", "best_known_source", "objective", "rpd"]])
    highest = runs.sort_values("bound", key=lambda bound: -bound.astype(float)).drop_duplicates(keys)
    table = table.join(highest.set_index(keys).bound)
    known = table.best_known.astype(float)
    return table.assign(
        no_schedule=table.runs - table.solved,
        best=table.objective,
        mean=known + table.excess,
        best_rpd=table.rpd,
        mean_rpd=(100 * table.excess / known.where(known > 0)).mask(table.excess == 0, 0.0),
    ).reset_index()[INSTANCE_COLUMNS]


def by_size(section: Section) -> pd.DataFrame:
    """A row per size and method, from the smallest size."""
    rows = [
        {"jobs": jobs, "machines": machines, "method": method, "runs": len(runs), **measures(runs)}
        for (jobs, machines), of_size in section.runs.groupby(["jobs", "machines"])
        for method, runs in of_size.groupby("method", sort=False)
    ]
    return pd.DataFrame(rows, columns=SIZE_COLUMNS)


def paired_tests(section: Section) -> pd.DataFrame:
    """A row per pair of methods: Wilcoxon's test on the RPD, over the instances where both have one."""
    table = pd.DataFrame(
        _pairs(instance_means(section.runs, "rpd", with_deviation(section.runs))), columns=PAIR_COLUMNS
    )
    corrected = np.array(holm(table.p.tolist()))
    return table.assign(p_holm=corrected, significant=np.where(corrected < LEVEL, "yes", "no"))


def mean_ranks(section: Section) -> pd.DataFrame:
    """Friedman's ranks of three methods or more, over the instances that all of them solved."""
    # Ranks need no percentage, so the instances whose best is 0 count too.
    means = instance_means(section.runs, "excess", section.runs).dropna(axis="columns", how="all").dropna()
    if means.empty or len(means.columns) < 3:
        return pd.DataFrame(columns=RANK_COLUMNS)
    ranks = means.round(TIE_DECIMALS).rank(axis="columns")
    test = friedman(ranks.to_numpy())
    ordered = ranks.mean().sort_values(kind="stable")
    return pd.DataFrame(
        [(method, len(ranks), rank, *test) for method, rank in ordered.items()], columns=RANK_COLUMNS
    )


def instance_means(runs: pd.DataFrame, column: str, counted: pd.DataFrame) -> pd.DataFrame:
    """A row per instance and a column per method. A mean is missing unless every seed's run is counted."""
    seeds = counted[column].reindex(runs.index).groupby([runs.instance, runs.method])
    means = seeds.mean().where(seeds.count() == seeds.size())
    return means.unstack()[runs.method.unique()]


def _pairs(means: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for better, worse in combinations(means.columns, 2):
        lead = (means[worse] - means[better]).dropna().round(TIE_DECIMALS)
        if lead.empty:
            continue
        # The test is about the signed ranks, so they say which is better; the mean only breaks a tie.
        decided = lead[lead != 0]
        if ((np.sign(decided) * decided.abs().rank()).sum(), lead.mean()) < (0, 0):
            better, worse, lead = worse, better, 0 - lead
        yield {
            "better": better,
            "worse": worse,
            "instances": len(lead),
            "wins": int((lead > 0).sum()),
            "ties": int((lead == 0).sum()),
            "losses": int((lead < 0).sum()),
            "rpd_difference": lead.mean(),
            "p": wilcoxon(lead.to_numpy()),
        }
