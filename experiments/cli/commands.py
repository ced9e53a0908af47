"""The list of commands, and how their errors become exit codes."""

import os
import sys
import warnings
from contextlib import suppress
from copy import copy

import click

import bnb
from bnb.formats import Note
from experiments.cli import (
    bounding,
    checking,
    compiling,
    fetching,
    instances,
    listing,
    solving,
    studies,
    verifying,
)
from experiments.cli.common import BAD_INPUT, BROKEN_PIPE, say


class _Commands(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command:
            _refuse_repeats(command, arguments, ctx)
        return name, command, arguments


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(bnb.__version__, message="bnb-scheduling %(version)s")
def commands() -> None:
    """Exact solvers for four scheduling problems, and comparisons that check every answer.

    A SOURCE is a file, a folder, or a benchmark's name such as ta001 (see also bnb fetch).

    Exit codes: 0 done; 1 a conflict, an invalid schedule or a run in error; 2 bad usage or input;
    130 interrupted.
    """


for _command in (
    *(solving.solve, checking.check, studies.compare, studies.run, studies.report, studies.merge),
    *(verifying.verify, bounding.bounds, fetching.fetch, instances.generate, instances.convert),
    *(listing.methods, compiling.compile_solvers),
):
    commands.add_command(_command)


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit code."""
    with suppress(AttributeError):  # a name that the terminal can't show is no reason to fail
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    with warnings.catch_warnings():
        warnings.simplefilter("always", bnb.InputWarning)
        warnings.showwarning = _show_warning
        try:
            with commands.make_context("bnb", list(arguments), obj=arguments) as context:
                code = commands.invoke(context) or 0
            sys.stdout.flush()
            return code
        except click.exceptions.Exit as done:
            return done.exit_code
        except click.ClickException as error:
            error.show()
        except bnb.InputError as error:
            say(f"error: {error}")
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return BROKEN_PIPE
        except OSError as error:
            say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    return BAD_INPUT


def _refuse_repeats(command: click.Command, arguments: list[str], context: click.Context) -> None:
    """Click keeps the last value of a flag in silence. A twin in which every flag repeats sees them all."""
    twin = click.Command(command.name, params=list(map(copy, command.params)))
    single = [each for each in twin.params if isinstance(each, click.Option) and not each.multiple]
    for option in single:
        option.multiple = True
    # A context of its own: the group's would stop at the first word that is no flag.
    context = click.Context(twin, parent=context, info_name=command.name)
    try:
        given = twin.make_parser(context).parse_args(list(arguments))[0]
    except click.UsageError:  # the command itself reports it
        return
    for option in single:
        words = given.get(str(option.name))
        if not isinstance(words, list) or len(words) < 2:
            continue
        if len({option.type.convert(word, option, context) for word in words}) > 1:
            if option.is_flag:
                raise bnb.InputError(f"give {option.opts[0]} or {option.secondary_opts[0]}, not both")
            raise bnb.InputError(f"{option.opts[0]} takes one value, but was given {' and '.join(words)}")


def _show_warning(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    say(f"{'note' if issubclass(category, Note) else 'warning'}: {message}")
