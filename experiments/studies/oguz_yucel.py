"""The tables of the study `oguz-yucel`: the paper's Tables 1 to 6 beside ours, and missed optima."""

from itertools import product

import pandas as pd

from experiments.report.outcome import bound_gap
from experiments.report.searches import SPREAD, spread

DATES = ["alpha", "beta"]  # how widely the release dates and the due dates spread
CLASS = ["jobs", *DATES]
SEARCHES = {"oguz-yucel": "repaired", "printed": "printed"}

# The paper's least, greatest and mean values: a row per alpha, and three columns per beta. Its 0.92 in Table
# 3 lies above the greatest value, and stands here as printed.
_ALPHAS, _BETAS = (0, 0.5, 1, 1.5), (0.05, 0.25, 0.5)
_PAPER = {
    (20, "nodes"): [
        [21, 35, 25.2, 21, 143, 65.9, 21, 177, 78.5],
        [21, 147, 65.0, 21, 258, 157.8, 37, 689, 398.5],
        [22, 125, 47.6, 21, 138, 69.4, 21, 45, 30.2],
        [21, 30, 25.3, 21, 60, 30.3, 21, 40, 26.2],
    ],
    (20, "seconds"): [
        [0, 1, 0.5, 0, 5, 1.1, 0, 2, 0.9],
        [0, 3, 1.0, 0, 27, 5.7, 0, 165, 35.5],
        [0, 25, 4.9, 1, 6, 1.9, 0, 33, 15.1],
        [0, 2, 0.7, 0, 2, 0.3, 0, 1, 0.3],
    ],
    (20, "deviation"): [
        [0.062, 0.070, 0.065, 0.024, 0.091, 0.042, 0.080, 0.120, 0.92],
        [0.010, 0.060, 0.021, 0.000, 0.137, 0.070, 0.000, 0.175, 0.068],
        [0.000, 0.100, 0.070, 0.000, 0.137, 0.070, 0.000, 0.175, 0.164],
        [0.060, 0.096, 0.066, 0.058, 0.127, 0.090, 0.076, 0.158, 0.099],
    ],
    (20, "optimum"): [
        [422, 626, 503.2, 168, 647, 353.4, 118, 373, 259.3],
        [264, 483, 302.7, 162, 331, 248.2, 11, 176, 74.0],
        [0, 238, 92.4, 5, 387, 208.1, 32, 266, 128.7],
        [257, 1040, 470.5, 221, 1050, 489.0, 20, 477, 264.5],
    ],
    (30, "nodes"): [
        [31, 164, 54.7, 32, 348, 143.7, 61, 581, 207.9],
        [33, 271, 149.0, 76, 13668, 3587.8, 32, 57321, 25123.2],
        [94, 2482, 1182.6, 197, 1101, 490.8, 95, 4511, 1329.8],
        [84, 1839, 717.4, 31, 1199, 359.4, 31, 1028, 390.0],
    ],
    (30, "seconds"): [
        [0, 2, 0.9, 0, 9, 1.8, 0, 5, 2.1],
        [0, 3, 1.4, 1, 99, 48.4, 1, 834, 251.0],
        [2, 23, 10.8, 1, 8, 3.6, 1, 29, 9.2],
        [1, 15, 6.2, 0, 12, 3.6, 0, 8, 3.2],
    ],
    (30, "deviation"): [
        [0.045, 0.064, 0.058, 0.044, 0.072, 0.052, 0.051, 0.088, 0.068],
        [0.017, 0.052, 0.034, 0.000, 0.153, 0.097, 0.000, 0.080, 0.033],
        [0.010, 0.070, 0.051, 0.000, 0.110, 0.089, 0.000, 0.182, 0.171],
        [0.052, 0.112, 0.07, 0.049, 0.167, 0.113, 0.065, 0.098, 0.076],
    ],
    (30, "optimum"): [
        [797, 1484, 1193.5, 669, 1248, 914.9, 379, 735, 581.3],
        [533, 958, 837.0, 265, 512, 358.6, 12, 257, 127.3],
        [108, 879, 524.2, 28, 426, 184.4, 11, 340, 135.2],
        [524, 2030, 1199.2, 48, 619, 332.8, 335, 1624, 670.0],
    ],
}


def tables(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    runs = _with_measures(runs)
    made = {}
    for number, (jobs, measure) in enumerate(product((20, 30), ("nodes", "seconds", "deviation")), start=1):
        made[f"table_{number}_{measure}_{jobs}_jobs"] = _beside_the_paper(runs, jobs, measure)
    return made | {"missed_optima": _missed(runs)}


def _with_measures(runs: pd.DataFrame) -> pd.DataFrame:
    numbers = [*CLASS, "objective", "nodes", "seconds", "mean_bound", "exhausted"]
    runs = runs.reindex(columns=["instance", "method", "status", *numbers]).astype(
        dict.fromkeys(numbers, float)
    )
    optimum = runs["objective"].where(runs["status"] == "optimal").groupby(runs["instance"]).transform("min")
    return runs.assign(optimum=optimum, deviation=bound_gap(runs["mean_bound"], optimum))


def _beside_the_paper(runs: pd.DataFrame, jobs: int, measure: str) -> pd.DataFrame:
    """A stopped search counts with what it had used; `finished` says how many weren't stopped."""
    runs = runs[runs["jobs"] == jobs]
    columns = [_from_the_paper(jobs, measure).add_prefix("paper_")]
    for method, label in SEARCHES.items():
        own = runs[runs["method"] == method]
        summary = spread(own, DATES, measure)[SPREAD].assign(finished=own.groupby(DATES)["exhausted"].sum())
        columns.append(summary.add_prefix(f"{label}_"))
    if measure == "deviation":
        optima = spread(runs.drop_duplicates("instance"), DATES, "optimum")[SPREAD]
        columns += [
            _from_the_paper(jobs, "optimum").add_prefix("paper_optimum_"),
            optima.add_prefix("optimum_"),
        ]
    return columns[0].join(columns[1:]).round(4).reset_index()


def _from_the_paper(jobs: int, measure: str) -> pd.DataFrame:
    rows = [row[start : start + 3] for row in _PAPER[jobs, measure] for start in (0, 3, 6)]
    classes = pd.MultiIndex.from_product([_ALPHAS, _BETAS], names=DATES)
    return pd.DataFrame(rows, index=classes, columns=SPREAD)


def _missed(runs: pd.DataFrame) -> pd.DataFrame:
    """Of the finished runs whose optimum is known: how many end above it, and by how much."""
    finished = (runs["method"] == "ndprtt") | ((runs["method"] == "printed") & (runs["exhausted"] == 1))
    runs = runs[finished & runs["optimum"].notna()]
    runs = runs.assign(excess=runs["objective"] - runs["optimum"], missed=runs["objective"] > runs["optimum"])
    table = runs.groupby(["method", *CLASS], as_index=False).agg(
        runs=("instance", "size"),
        missed=("missed", "sum"),
        mean_excess=("excess", "mean"),
        max_excess=("excess", "max"),
    )
    return table.round(2)
