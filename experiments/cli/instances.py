"""`bnb generate` and `bnb convert`."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import click

from bnb import Instance
from bnb.formats import distinct, to_text, write_atomically
from bnb.formats.outputs import Output
from bnb.formats.writing import content_of
from experiments.cli import common
from experiments.planning.generators import all_generators, arguments_of, grid

_output_flags = common.flags(
    click.option(
        "--out", type=common.PATH, metavar="F", help="The file to write.  [default: standard output]"
    ),
    click.option(
        "--to", type=click.Choice(["json", "csv", "text"]), help="[default: by the file's extension, or json]"
    ),
    common.force_flag,
)


def _argument_flags() -> Iterator[Callable]:
    """A flag for each argument of any generator, with what its signature says of it."""
    kinds, notes = {}, defaultdict(list)
    for generator in all_generators():
        for name, argument in arguments_of(generator).items():
            kinds[name], *meaning = get_args(argument.annotation) or [argument.annotation]
            default = "" if argument.default in (None, argument.empty) else f" [default: {argument.default}]"
            notes[name].append(": ".join([generator, *meaning]) + default)
    for name in [name for name in kinds if name != "seed"]:
        text = None if name == "jobs" else f"For {'; '.join(notes[name])}."
        flag = f"--{name.replace('_', '-')}"
        yield click.option(flag, type=kinds[name], multiple=True, required=name == "jobs", help=text)


@click.command()
@click.argument("generator", type=click.Choice(list(all_generators())))
@common.flags(*_argument_flags())
@click.option("--count", type=int, default=1, show_default=True, help="Instances for each combination.")
@click.option("--seed", type=int, multiple=True, help="The first instance's seed.  [default: 0]")
@_output_flags
def generate(
    generator: str, count: int, out: Path | None, to: str | None, force: bool, **settings: Any
) -> None:
    """Make random instances of the kinds that the literature uses.

    A repeated flag gives every combination.
    """
    given = {key: value for key, value in settings.items() if value != ()}
    _emit(distinct(instance for instance, _ in grid(generator, given, count)), out, to, force, [])


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@_output_flags
@common.reading_flags
def convert(sources: tuple[str, ...], out: Path | None, to: str | None, force: bool, **given: Any) -> None:
    """Rewrite instances as JSON, CSV or the standard text layout."""
    _emit(common.read_sources(sources, given), out, to, force, sources)


def _emit(
    instances: list[Instance], out: Path | None, to: str | None, force: bool, sources: Sequence[str]
) -> None:
    if out is None:
        if force:
            common.say("warning: --force is not used: there is no --out")
        click.echo(to_text(instances, to or "json"), nl=False)
        return
    content = content_of(instances, out, to).encode(errors="backslashreplace")
    is_repeat = out.is_file() and out.stat().st_size == len(content) and out.read_bytes() == content
    Output(out, "file of instances", force or is_repeat).require_harmless(common.source_files(sources))
    write_atomically(out, content)
