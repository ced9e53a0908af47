"""`bnb generate` and `bnb convert`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from bnb import Instance
from bnb.formats import distinct, to_text, write
from experiments.cli import common
from experiments.generators import GENERATORS, grid

_output_flags = common.flags(
    click.option(
        "--out", type=common.PATH, metavar="F", help="The file to write.  [default: standard output]"
    ),
    click.option(
        "--to", type=click.Choice(["json", "csv", "text"]), help="[default: by the file's extension, or json]"
    ),
)


@click.command()
@click.argument("generator", type=click.Choice(list(GENERATORS)))
@click.option("--jobs", type=int, multiple=True, required=True)
@click.option("--machines", type=int, multiple=True, help="For all but chu.")
@click.option("--alpha", type=float, multiple=True, help="chu: the spread of release dates.  [default: 0.5]")
@click.option("--beta", type=float, multiple=True, help="chu: the slack of due dates.  [default: 0.25]")
@click.option("--max-time", type=int, multiple=True, help="chu: the longest processing time.  [default: 10]")
@click.option("--kind", type=int, multiple=True, help="parallel: the class, 1 to 6.  [default: 1]")
@click.option("--count", type=int, default=1, show_default=True, help="Instances for each combination.")
@click.option("--seed", type=int, default=0, show_default=True, help="The first instance's seed.")
@_output_flags
def generate(generator: str, count: int, out: Path | None, to: str | None, **settings: Any) -> None:
    """Make random instances: chu for tardiness, Kowalczyk and Leus's parallel classes, or Taillard's shops.

    A repeated flag gives every combination.
    """
    given = {key: value for key, value in settings.items() if value != ()}
    _emit(distinct(instance for instance, _ in grid(generator, given, count)), out, to, [])


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@_output_flags
@common.reading_flags
def convert(sources: tuple[str, ...], out: Path | None, to: str | None, **given: Any) -> None:
    """Rewrite instances as JSON, CSV or the standard text layout."""
    _emit(common.read_sources(sources, given), out, to, sources)


def _emit(instances: list[Instance], out: Path | None, to: str | None, sources: Sequence[str]) -> None:
    if out is None:
        click.echo(to_text(instances, to or "json"), nl=False)
    else:
        common.require_writable(out, sources)
        write(instances, out, to)
