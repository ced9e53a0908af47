"""`bnb compare`, `bnb run` and `bnb report`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bnb.formats.messages import printable
from experiments.api import comparison
from experiments.cli import common
from experiments.cli.common import PATH, say
from experiments.planning.study import DEFAULT_METHODS, Study

if TYPE_CHECKING:
    from experiments.report.outcome import Outcome

MOST_PRINTED_FAULTS = 10

_workers_flags = common.flags(
    click.option(
        "--out", type=PATH, required=True, metavar="DIR", help="The result folder. A repeat resumes from it."
    ),
    click.option(
        "--reference", type=PATH, metavar="F.csv", help="Known bounds, with the columns name, lower, upper."
    ),
    click.option("--workers", type=int, default=1, show_default=True, help="Runs at a time on this machine."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."),
)


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@common.method_flag
@_workers_flags
@common.limit_flags
@common.reading_flags
def compare(sources: tuple[str, ...], methods: tuple[str, ...], reference: Path | None, **given: Any) -> int:
    """Run methods on instances, and cross-check them. By default: bnb, cpsat and mip."""
    instances = common.read_sources(sources, given)
    return _run(comparison(instances, methods or DEFAULT_METHODS, common.limits_of(given), reference), given)


@click.command()
@click.argument("study")
@click.option(
    "--data", type=click.Path(True, False, path_type=Path), metavar="DIR", help="Where public files are."
)
@click.option("--group", "groups", multiple=True, metavar="NAME", help="Run only this group. Repeatable.")
@common.method_flag
@_workers_flags
@common.limit_flags
def run(
    study: str,
    data: Path | None,
    groups: tuple[str, ...],
    methods: tuple[str, ...],
    reference: Path | None,
    **given: Any,
) -> int:
    """Run a study: a TOML file, or a built-in one (see bnb methods).

    Methods given here are added to the study's; limits given here replace the study's.
    """
    from experiments.planning.known_bounds import add_reference
    from experiments.planning.study_file import Changes, read_study

    settings = common.given_limits(given)
    common.limits_of(given)  # so that a wrong flag isn't blamed on the file
    if "seed" in settings:
        settings["seeds"] = [settings.pop("seed")]
    planned = read_study(study, Changes(settings, methods, groups, data))
    if reference:
        add_reference(planned, reference)
    return _run(planned, given)


@click.command()
@click.argument("folder", type=PATH, metavar="DIR")
def report(folder: Path) -> int:
    """Rebuild a result folder's tables, plots and page from its journal."""
    from experiments.harness import rebuild

    return _conclude(rebuild(folder), folder)


def _run(study: Study, given: dict[str, Any]) -> int:
    from experiments.harness import run_study
    from experiments.harness.runs import Workers

    command = shlex.join(["bnb", *click.get_current_context().obj])
    try:
        outcome = run_study(study, given["out"], Workers(given["workers"], given["scheduler"]), command)
    except KeyboardInterrupt:
        say(f"interrupted; finished runs are kept in {given['out']}, and the same command goes on from there")
        return common.INTERRUPTED
    except OSError as error:
        place = error.filename or given["out"]
        say(f"error: {place}: {error.strerror or error}; once that is mended, the same command goes on")
        return common.BAD_INPUT
    return _conclude(outcome, given["out"])


def _conclude(outcome: Outcome, folder: Path) -> int:
    from experiments.report import export, statistics

    table = statistics.summary(outcome.sections).drop(columns=["max_seconds", "above_best"])
    click.echo(export.to_text(statistics.without_idle_columns(table)))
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
    if outcome.unfinished:
        lines.append(f"{outcome.unfinished} runs have not finished.")
    lines.append("Mean seconds are shifted geometric means, in which an unproven run counts as its limit.")
    lines.append(f"Report: {folder / 'report.html'}")
    click.echo("\n" + "\n".join(map(printable, lines)))
    return common.DONE if outcome.sound else common.FAULT
