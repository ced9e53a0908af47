"""`bnb compare`, `bnb run`, `bnb report` and `bnb merge`."""

from __future__ import annotations

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from experiments.api import comparison
from experiments.cli import common
from experiments.cli.common import PATH, say
from experiments.execution.workers import Workers
from experiments.planning.study import CONDITIONS, DEFAULT_METHODS, Group, PlannedRun, Shard, Study

if TYPE_CHECKING:
    from experiments.report.outcome import Outcome

MOST_PRINTED_RUNS = 10

_workers_flags = common.flags(
    click.option(
        "--out", type=PATH, metavar="DIR", help="The result folder. A repeat resumes from it.  [required]"
    ),
    click.option(
        "--reference", type=PATH, metavar="F.csv", help="Known bounds, with the columns name, lower, upper."
    ),
    click.option("--workers", type=int, default=1, show_default=True, help="Runs at a time on this machine."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."),
    click.option("--shard", metavar="I/N", help="Run only share I of N, counted from 0; see bnb merge."),
    click.option("--dry-run", is_flag=True, help="Only count the runs and their time. Needs no --out."),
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
    "--data",
    type=click.Path(True, False, path_type=Path),
    metavar="DIR",
    help="Public files, in place of the fetched ones.",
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
    """Run a study: a TOML file, a built-in one (see bnb methods), or that of a result folder.

    A result folder may hold code, which this runs.
    Methods given here are added to the study's; limits given here replace the study's.
    """
    from experiments.harness.repeating import read_folder
    from experiments.planning.known_bounds import add_reference
    from experiments.planning.study_file import Changes, built_in_studies, read_study

    settings = _conditions(given)
    checked = Group.under(settings, [])  # so that a wrong flag isn't blamed on the file
    if "seeds" in settings:
        settings["seeds"] = checked.seeds
    changes = Changes(settings, methods, groups, data)
    # A built-in study's results may well be in a folder of its name.
    if Path(study).is_dir() and study not in built_in_studies():
        planned = read_folder(Path(study), changes, loading=not given["dry_run"])
    else:
        planned = read_study(study, changes)
    if reference:
        add_reference(planned, reference)
    return _run(planned, given)


@click.command()
@click.argument("folder", type=PATH, metavar="DIR")
def report(folder: Path) -> int:
    """Rebuild a result folder's tables, plots and page from its journal."""
    from experiments.harness import rebuild

    return _conclude(rebuild(folder), folder)


@click.command()
@click.argument("folders", nargs=-1, required=True, type=PATH, metavar="DIR...")
@click.option("--out", type=PATH, required=True, metavar="ALL", help="The result folder that joins them.")
def merge(folders: tuple[Path, ...], out: Path) -> int:
    """Join the result folders of one study, such as its shares. If runs are missing, the exit code is 1."""
    from experiments import harness

    outcome, shares = harness.merge(folders, out, _command())
    code = _conclude(outcome, out)
    if not outcome.unfinished:
        return code
    if shares:
        say(f"missing: runs of the shares {', '.join(map(str, shares))}")
    missing = list({run.key: run for run in outcome.study.runs() if run.key not in outcome.records}.values())
    for each in missing[:MOST_PRINTED_RUNS]:
        say(f"missing: {each.instance.name}, {each.method.label}, seed {each.limits.seed}")
    if len(missing) > MOST_PRINTED_RUNS:
        say(f"... and {len(missing) - MOST_PRINTED_RUNS} more")
    return common.FAULT


def _conditions(given: dict[str, Any]) -> dict[str, Any]:
    return {key: given[key] for key in CONDITIONS if given[key] is not None}


def _command() -> str:
    return shlex.join(["bnb", *click.get_current_context().obj])


def _run(study: Study, given: dict[str, Any]) -> int:
    from experiments.harness import dry_run, run_study

    workers = Workers(given["workers"], given["scheduler"])
    study.shard = None if given["shard"] is None else Shard.parse(given["shard"])
    if given["dry_run"]:
        _print_plan(study, dry_run(study, given["out"]), workers.count)
        return common.DONE
    if given["out"] is None:
        raise click.UsageError("Missing option '--out'.")
    try:
        outcome = run_study(study, given["out"], workers, _command())
    except KeyboardInterrupt:
        say(f"interrupted; finished runs are kept in {given['out']}, and the same command goes on from there")
        return common.INTERRUPTED
    except OSError as error:
        place = error.filename or given["out"]
        say(f"error: {place}: {error.strerror or error}; once that is mended, the same command goes on")
        return common.BAD_INPUT
    return _conclude(outcome, given["out"])


def _print_plan(study: Study, owed: list[PlannedRun], workers: int) -> None:
    runs = study.share()
    limits = [run.limits.time_limit for run in owed if run.method.solves(run.instance.problem)]
    line = f"{len(runs)} runs" + (f" in share {study.shard}" if study.shard else "")
    if len(owed) < len(runs):
        line += f", of which {len(owed)} are still to run"
    click.echo(f"{line}. Their time limits add up to {_duration(sum(limits))}.")
    if workers > 1 and limits:
        # At worst, the longest run starts when all others have been shared out evenly.
        *others, longest = sorted(limits)
        click.echo(f"On {workers} workers: at most {_duration(sum(others) / workers + longest)}.")
    click.echo("Loading, compiling, checking and any overrun of a limit come on top.")


def _duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.10g} s"
    minutes, rest = divmod(math.ceil(round(seconds, 6)), 60)
    return f"{seconds:.10g} s ({minutes // 60}:{minutes % 60:02}:{rest:02})"


def _conclude(outcome: Outcome, folder: Path) -> int:
    from experiments.cli.concluding import conclude  # it loads pandas

    return conclude(outcome, folder)
