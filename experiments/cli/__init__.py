"""The `bnb` command. Each command imports what is heavy only when it runs, so that starting stays quick."""

import os
import sys
import warnings
from contextlib import suppress

import click

import bnb
from bnb.formats import Note
from experiments.cli import instances, listing, solving, studies, verifying
from experiments.cli.common import BAD_INPUT, BROKEN_PIPE, INTERRUPTED, say

__all__ = ["main"]


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(bnb.__version__, message="bnb-scheduling %(version)s")
def commands() -> None:
    """Exact solvers for four scheduling problems, and comparisons that check every answer.

    A SOURCE is a file, a folder, or a built-in name such as ta001.

    Exit codes: 0 done; 1 a conflict, an invalid schedule or a run in error; 2 bad usage or input;
    130 interrupted.
    """


for _command in (
    *(solving.solve, solving.check, studies.compare, studies.run, studies.report, verifying.verify),
    *(instances.generate, instances.convert, listing.methods),
):
    commands.add_command(_command)


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    arguments = sys.argv[1:] if arguments is None else arguments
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
        except KeyboardInterrupt:
            say("interrupted")
            return INTERRUPTED
    return BAD_INPUT


def _show_warning(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    say(f"{'note' if issubclass(category, Note) else 'warning'}: {message}")
