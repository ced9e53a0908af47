"""Run the batches that the journal lacks, and print its counts. Fails on a wrong bound near the limits."""

import json
from itertools import product
from pathlib import Path
from typing import Any

import click
from tabulate import tabulate

from baselines.mip.driver import engine_named
from tools.calibration.trials import MODELS, batch

BATCH = 100
# By the least factor on the limits, how many batches. The first band must be clean; the others show where
# errors begin.
BANDS = {1: 200, 10: 5, 100: 2}

Journal = dict[str, dict[str, Any]]


@click.command()
@click.argument("path", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--solver", "solvers", multiple=True, default=["highs", "cbc"], show_default=True)
@click.option("--model", "models", multiple=True, default=list(MODELS), type=click.Choice(list(MODELS)))
@click.option("--count-only", is_flag=True, help="Run nothing.")
def main(path: Path, solvers: list[str], models: list[str], count_only: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    journal: Journal = dict(map(json.loads, path.read_text().splitlines()))
    # All bands advance together, so that an unfinished run already shows each.
    plan = sorted((number, factor) for factor, batches in BANDS.items() for number in range(batches))
    for (number, factor), model, solver in product([] if count_only else plan, models, solvers):
        if (key := _key(model, solver, factor, number)) not in journal:
            journal[key] = batch(model, solver, factor, number, BATCH)
            with path.open("a") as file:
                print(json.dumps([key, journal[key]]), file=file)

    rows, is_clean = [], True
    for model, solver in product(models, solvers):
        counts = [_counts(journal, model, solver, factor) for factor in BANDS]
        cells = [f"{wrong} of {cases:,}" for cases, _, wrong in counts]
        rows.append([model, solver, f"{counts[0][1]:,}", *cells])
        is_clean &= not counts[0][2]
    bands = [f"wrong at {factor:,}-{10 * factor:,}×" for factor in BANDS]
    print(tabulate(rows, ["model", "engine", "proven at 1-10×", *bands], "github"))
    if not is_clean:
        raise click.ClickException(f"a bound is wrong within ten times the limits: see {path}")


def _key(model: str, solver: str, factor: int, number: int) -> str:
    return f"{model}, {solver}, {engine_named(solver).precision} x {factor}, batch {number}"


def _counts(journal: Journal, model: str, solver: str, factor: int) -> tuple[int, int, int]:
    """The cases, the true proofs and the wrong bounds."""
    keys = (_key(model, solver, factor, number) for number in range(BANDS[factor]))
    done = [journal[key] for key in keys if key in journal]
    return (
        sum(each["cases"] for each in done),
        sum(each["proven"] for each in done),
        sum(len(each["wrong"]) for each in done),
    )


if __name__ == "__main__":
    main()
