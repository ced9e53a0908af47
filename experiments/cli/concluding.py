"""What the commands print of a finished study."""

from pathlib import Path

import click

from bnb.formats.messages import printable
from bnb.search.answers import CHECK_STOPPED
from experiments.cli import common
from experiments.harness import code
from experiments.harness.folder import Folder
from experiments.planning.study import Shard
from experiments.report import export, layouts
from experiments.report.outcome import Outcome

MOST_PRINTED_FAULTS = 10


def conclude(outcome: Outcome, folder: Path) -> int:
    """Print the summary, and return the exit code."""
    description = Folder(folder).description()
    for each in outcome.judgement.new_bests:
        found = f"{each.instance}: {each.objective} by {each.method}, seed {each.seed}"
        click.echo(printable(f"Better than {each.table}: {found}, against {each.previous}"))
    table = layouts.summary(outcome.sections).drop(columns="max_seconds", errors="ignore")
    click.echo(export.to_text(table))
    faults = [
        f"{each.verdict}: {each.instance}: {each.blamed}: {each.message}"
        for each in outcome.judgement.conflicts
    ]
    faults += [
        f"error: {each.instance}: {each.method}: {each.message}" for each in outcome.errors.itertuples()
    ]
    lines = faults[:MOST_PRINTED_FAULTS] or ["No conflicts and no errors."]
    if len(faults) > MOST_PRINTED_FAULTS:
        lines.append(f"... and {len(faults) - MOST_PRINTED_FAULTS} more")
    if shard := description.get("shard"):
        lines.append(_progress(outcome, Shard(*shard)))
    elif outcome.unfinished:
        lines.append(f"{outcome.unfinished} runs have not finished.")
    if stopped := sum(CHECK_STOPPED in each.get("details", {}) for each in outcome.records.values()):
        lines.append(f"The check of {stopped} of the certificates ran out of time; see --check-limit.")
    if "mean_seconds" in table:
        lines.append(
            "Mean seconds are shifted geometric means, in which an unproven run counts as its limit."
        )
    if "mean_rpd" in table or "own_best_rpd" in table:
        lines.append("RPD is 100 x (objective - best) / best; a best of 0 is in no mean.")
    if lacking := code.lacking(description):
        lines.append(f"To repeat the study, bnb run {folder} also needs {'; '.join(lacking)}.")
    lines.append(f"Report: {folder / 'report.html'}")
    click.echo("\n" + "\n".join(map(printable, lines)))
    return common.DONE if outcome.sound else common.FAULT


def _progress(outcome: Outcome, shard: Shard) -> str:
    """The other shares' runs are not this folder's to finish."""
    runs = outcome.study.dealt()[shard.number :: shard.shares]
    done = sum(run.key in outcome.records for run in runs)
    return f"Share {shard} has finished {done} of its {len(runs)} runs; bnb merge joins the shares."
