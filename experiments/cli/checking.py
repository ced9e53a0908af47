"""`bnb check`."""

from decimal import localcontext
from pathlib import Path
from typing import Any

import click

import bnb
from bnb import CertificateError, InputError, Result, ScheduleError
from bnb.formats import read_schedule
from bnb.problem.decimals import EXACT, Number, exact, number
from experiments.cli import common
from experiments.cli.common import PATH, say


@click.command()
@click.argument("source")
@click.argument("schedule", type=PATH)
@click.option("--certificate", type=PATH, metavar="F", help="Also check this proof of a lower bound.")
@common.reading_flags
def check(source: str, schedule: Path, certificate: Path | None, **given: Any) -> int:
    """Check a schedule (CSV, a result as JSON, or a list of jobs), and print its objective."""
    instance, *others = common.read_sources([source], given)
    if others:
        raise InputError(f"{source}: holds {1 + len(others)} instances; pick one with --only")
    try:
        claimed = read_schedule(schedule, instance)
        objective = bnb.check(instance, claimed.schedule)
        if claimed.objective is not None and claimed.objective != objective:
            raise ScheduleError(f"its objective is {objective}, not the {claimed.objective} claimed")
    except ScheduleError as violation:
        say(f"{schedule}: invalid: {violation}")
        return common.FAULT
    verdict = f"valid: {instance.describe(objective)}"
    if certificate:
        try:
            verdict += _distance(objective, bnb.check_certificate(instance, certificate))
        except CertificateError as failure:
            say(f"{certificate}: invalid: {failure}")
            return common.FAULT
    click.echo(verdict)
    return common.DONE


def _distance(objective: Number, bound: Number) -> str:
    with localcontext(EXACT):
        above = number(exact(objective) - exact(bound))
    if above < 0:  # only a fault in a checker could bring this about
        raise CertificateError(f"its bound {bound} lies above the schedule")
    if above == 0:
        return f", proven bound {bound}, optimal"
    gap = Result("feasible", objective, bound).gap or 0
    return f", proven bound {bound}, at most {above} too high (gap {100 * gap:.3g}%)"
