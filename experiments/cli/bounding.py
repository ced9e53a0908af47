"""`bnb bounds`."""

from __future__ import annotations

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bnb import InputError
from bnb.formats.messages import printable
from bnb.search import Limits
from experiments.cli import common
from experiments.cli.common import PATH, say

if TYPE_CHECKING:
    import pandas as pd

# The file that marks a folder as this command's, and says how it was made.
MARK = "bounds.json"
MOST_PRINTED_FAULTS = 10


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@click.option(
    "--bound",
    "named",
    multiple=True,
    metavar="NAME",
    help="A built-in bound or file.py:function; + joins several. Repeatable.  [default: all built-in ones]",
)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder for tables and the plot.")
@click.option(
    "--samples", type=click.IntRange(0, 10_000), default=10, show_default=True, help="Nodes of each depth."
)
@click.option(
    "--depths", type=click.IntRange(1), default=50, show_default=True, help="At most so many, evenly spaced."
)
@click.option("--seed", type=int, default=0, show_default=True, help="Of the samples.")
@click.option(
    "--time-limit",
    type=float,
    default=10,
    show_default=True,
    metavar="SECONDS",
    help="For each true optimum.",
)
@common.reading_flags
def bounds(
    sources: tuple[str, ...], named: tuple[str, ...], out: Path, samples: int, depths: int, **given: Any
) -> int:
    """Measure bounds against the true optimum, at the root and at random nodes of each depth."""
    limits, instances = Limits(given["time_limit"], seed=given["seed"]), common.read_sources(sources, given)
    if len(problems := dict.fromkeys(each.problem for each in instances)) > 1:
        raise InputError(f"a bound is for one problem, but the sources hold {' and '.join(problems)}")

    from bnb.tree.rules import built_in
    from experiments.harness.folder import Folder, claimed, environment
    from experiments.strength import calling, measuring, sampling, tables

    chosen = list(dict.fromkeys(named or built_in(instances[0], "bound")))
    if not chosen:
        raise InputError(f"{instances[0].problem} has no built-in bound; name yours with --bound")
    with claimed(out, MARK, "folder of bnb bounds"):
        sampled = [sampling.sample(each, samples, depths, limits.seed) for each in instances]
        try:
            rows = tables.rows_of(measuring.measure(sampled, chosen, limits.time_limit))
        except calling.Failed as failure:
            say(f"error: {failure}")
            return common.FAULT
        made = {"command": shlex.join(["bnb", *click.get_current_context().obj]), **environment()}
        Folder(out).replace_derived({MARK: json.dumps(made, indent=1) + "\n"} | tables.files(rows))
    return _conclude(rows, out)


def _conclude(rows: pd.DataFrame, out: Path) -> int:
    from experiments.report.export import to_text
    from experiments.strength import tables

    click.echo(to_text(tables.for_people(tables.strength(rows, ["at"]))))
    # The deepest nodes are the easiest to work through by hand.
    false = rows[rows.false].sort_values("depth", ascending=False, kind="stable")
    lines = [
        f"false: {each.instance}: {each.bound} gives {each.value} at the node {each.node}, "
        f"but the order {each.order} costs {each.objective}"
        for each in false.head(MOST_PRINTED_FAULTS).itertuples()
    ] or ["No bound lies above a schedule."]
    if len(false) > MOST_PRINTED_FAULTS:
        lines.append(f"... and {len(false) - MOST_PRINTED_FAULTS} more, in {out / 'false.csv'}")
    nodes = rows.drop_duplicates(["instance", "node"])
    if unproven := nodes.best.isna().sum():
        lines.append(
            f"{unproven} of {len(nodes)} nodes have no proven optimum, and so no deviation; see --time-limit."
        )
    lines.append("Deviation is (optimum - bound) / optimum; an optimum of 0 is in no mean.")
    lines.append(f"Tables and plot: {out}")
    click.echo("\n" + "\n".join(map(printable, lines)))
    return common.FAULT if len(false) else common.DONE
