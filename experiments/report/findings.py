"""What a section of a study found, in a sentence or two."""

import pandas as pd

from experiments.report import quality, statistics
from experiments.report.export import shown
from experiments.report.outcome import BEST_KNOWN, OWN_BEST, Section
from experiments.report.significance import TIE_DECIMALS

# The tables have the others.
_MOST_NAMED = 3
_BASES = {BEST_KNOWN: "best known values", OWN_BEST: f"{OWN_BEST}, as no value is published,"}


def of(section: Section) -> str:
    sentences = [_proofs(section)] if section.provers else []
    if section.is_about_quality:
        sentences += filter(None, map(_deviations, section.parts()))
    gaps = section.among(section.bounders).runs.groupby("method").bound_gap.mean().dropna().sort_values()
    if claims := [f"{method} {shown('bound_gap', gap)}" for method, gap in gaps.items()]:
        sentences.append(f"Methods that only bound lie below the best value by: {_first_of(claims)}.")
    return " ".join(sentences)


def _proofs(section: Section) -> str:
    table = statistics.summary([section.among_provers()])
    table = table.assign(unproven=1 - table.proven / table.runs).sort_values(["unproven", "mean_seconds"])
    claims = [
        f"{row.method} {row.proven} of {row.runs}"
        + f" (mean {shown('seconds', row.mean_seconds)} s)" * (row.proven == row.runs)
        for row in table.itertuples()
    ]
    return f"Runs proven optimal: {_first_of(claims)}."


def _deviations(part: Section) -> str:
    """Only the methods with a schedule in every run on every instance: a mean over fewer can't be ranked."""
    scheduling = part.runs[~part.runs.method.isin(part.bounders)]
    if scheduling.empty:
        return ""
    rows = {method: quality.measures(runs) for method, runs in scheduling.groupby("method", sort=False)}
    table = pd.DataFrame(rows.values(), list(rows))
    complete = (table.instances == part.runs.instance.nunique()) & (table.no_schedule == 0)
    means = table.mean_rpd[complete].dropna().round(TIE_DECIMALS).sort_values(kind="stable")
    if means.empty:
        return ""
    count = quality.with_deviation(part.runs).instance.nunique()
    claims = [f"{method} {shown('mean_rpd', mean)}%" for method, mean in means.items()]
    text = f"Mean RPD from the {_BASES[part.rpd_from]} on {count} instance{'s' * (count > 1)}: "
    text += f"{_first_of(claims)}."
    if len(means) > 1 and count > 1 and means.iloc[0] < means.iloc[1]:
        text += _lead(part, *means.index[:2])
    if not complete.all():
        text += f" Not ranked, for lack of some schedules: {_first_of(list(table.index[~complete]))}."
    return text


def _lead(part: Section, first: str, second: str) -> str:
    tests = quality.paired_tests(part)
    (test,) = tests[tests.better.isin([first, second]) & tests.worse.isin([first, second])].itertuples()
    p = f"(p = {shown('p', test.p_holm)} after Holm's correction)"
    if test.significant == "yes":
        return f" {test.better} is significantly better than {test.worse} {p}."
    return f" The first two don't differ significantly {p}."


def _first_of(items: list[str]) -> str:
    more = len(items) - _MOST_NAMED
    return "; ".join(items[:_MOST_NAMED] + [f"and {more} more"] * (more > 0))
