"""`bnb methods`."""

import inspect
import pkgutil
import tomllib
from collections.abc import Callable
from typing import Literal, get_args, get_origin

import click

from bnb.problem import PROBLEMS
from bnb.search.parameters import defaults_of
from experiments.cli import common
from experiments.methods import command
from experiments.methods.options import declared_options, takes_any_option
from experiments.methods.registry import methods_for


@click.command()
@click.option("--problem", type=common.PROBLEM, help="Only this problem's methods.")
def methods(problem: str | None) -> None:
    """List the methods with their options, and the built-in studies."""
    from experiments.planning.study_file import built_in_studies

    for each in [problem] if problem else PROBLEMS:
        click.echo(each)
        for entry in methods_for(each):
            _describe(entry.name, pkgutil.resolve_name(entry.target))
        click.echo()
    click.echo("your own")
    _describe("command", command.solve)
    _line("file.py:function", "A Python function that takes the instance and returns a bnb.Result.")
    click.echo(
        "\nEvery method takes name=, its label in tables. The first value of an option is its default."
    )
    if not problem:
        click.echo("\nstudies, for bnb run")
        for name, path in built_in_studies().items():
            _line(name, tomllib.loads(path.read_text(encoding="utf-8")).get("description", ""))


def _describe(name: str, function: Callable) -> None:
    _line(name, (inspect.getdoc(function) or "").partition("\n")[0])
    meanings = {option.name: option.meaning for option in defaults_of(function).options()}
    forms = {key: f"{key}={_values(parameter)}" for key, parameter in declared_options(function).items()}
    options = [form for key, form in forms.items() if key not in meanings]
    if function is command.solve:
        options.append("and any others, which the program gets")
    elif takes_any_option(function):
        options.append("and the engine's own parameters" if options else "the engine's own parameters")
    if options:
        _line("", "options: " + "  ".join(options))
    for key, meaning in meanings.items():
        _line("", f"  {forms[key]:<31} {meaning}")


def _values(parameter: inspect.Parameter) -> str:
    choices: tuple[object, ...] = ()
    if get_origin(parameter.annotation) is Literal:
        choices = get_args(parameter.annotation)
    elif parameter.annotation is bool:
        choices = (True, False)
    defaults = [] if parameter.default in (None, parameter.empty) else [parameter.default]
    return "|".join(dict.fromkeys(str(value).lower() for value in (*defaults, *choices))) or "..."


def _line(name: str, text: str) -> None:
    click.echo(f"  {name:<21}{text}")
