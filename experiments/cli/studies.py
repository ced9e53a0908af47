"""`bnb compare`, `bnb run` and `bnb report`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bnb.formats.messages import printable
from bnb.search.answers import CHECK_STOPPED
from experiments.api import comparison
from experiments.cli import common
from experiments.cli.common import PATH, say
from experiments.planning.study import CONDITIONS, DEFAULT_METHODS, Group, Study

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
_condition_flags = common.flags(
    common.limit_flags,
    click.option("--seeds", type=int, metavar="N", help="Repeat each run with the seeds 0 to N - 1."),
    click.option(
        "--time-per-operation",
        type=float,
        metavar="MS",
        help="A time limit of so many milliseconds for each operation (jobs x machines in a shop).",
    ),
    click.option(
        "--certify", is_flag=True, default=None, help="Ask for proofs of the bounds, and check them."
    ),
    click.option(
        "--check-limit",
        type=float,
        metavar="SECONDS",
        help="For checking each proof.  [default: 30, plus 10 times the run's]",
    ),
)


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@common.method_flag
@_workers_flags
@_condition_flags
@common.reading_flags
def compare(sources: tuple[str, ...], methods: tuple[str, ...], reference: Path | None, **given: Any) -> int:
    """Run methods on instances, and cross-check them. By default: bnb, cpsat and mip."""
    instances = common.read_sources(sources, given)
    study = comparison(instances, methods or DEFAULT_METHODS, _conditions(given), reference)
    study.inputs += common.source_files(sources)
    return _run(study, given)


@click.command()
@click.argument("study")
@click.option(
    "--data", type=click.Path(True, False, path_type=Path), metavar="DIR", help="Where public files are."
)
@click.option("--group", "groups", multiple=True, metavar="NAME", help="Run only this group. Repeatable.")
@common.method_flag
@_workers_flags
@_condition_flags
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

    settings = _conditions(given)
    checked = Group.under(settings, [])  # so that a wrong flag isn't blamed on the file
    if "seeds" in settings:
        settings["seeds"] = checked.seeds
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


def _conditions(given: dict[str, Any]) -> dict[str, Any]:
    return {key: given[key] for key in CONDITIONS if given[key] is not None}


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
    from experiments.report import export, layouts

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
    if outcome.unfinished:
        lines.append(f"{outcome.unfinished} runs have not finished.")
    if stopped := sum(CHECK_STOPPED in each.get("details", {}) for each in outcome.records.values()):
        lines.append(f"The check of {stopped} of the certificates ran out of time; see --check-limit.")
    if "mean_seconds" in table:
        lines.append(
            "Mean seconds are shifted geometric means, in which an unproven run counts as its limit."
        )
    if "mean_rpd" in table or "own_best_rpd" in table:
        lines.append("RPD is 100 x (objective - best) / best; a best of 0 is in no mean.")
    lines.append(f"Report: {folder / 'report.html'}")
    click.echo("\n" + "\n".join(map(printable, lines)))
    return common.DONE if outcome.sound else common.FAULT
