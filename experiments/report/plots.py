"""Plots: of the time and the nodes to a proof, of the quality of schedules, and of the strength of bounds."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import cycle
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from experiments.harness.folder import Record
from experiments.report.figures import plain_text, rendered, short, styled
from experiments.report.outcome import OWN_BEST, Section
from experiments.report.progress import progress
from experiments.report.quality import with_deviation
from experiments.report.statistics import NODES, SECONDS, Effort, shifted_geometric_mean

# Okabe and Ito's colours, and dashes for print.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_DASHES = ["-", "--", "-.", ":"]
# Times below this are drawn as this: they differ by noise.
_FLOOR_SECONDS = 1e-3

# More sizes than this leave no room for a box each, and are drawn as one.
_MOST_SIZES = 24
_CURVE_POINTS = 300

Style = dict[str, Any]


class Plot(NamedTuple):
    name: str
    files: dict[str, bytes]  # as SVG and as PDF
    telling: bool  # worth a place on the page, as a profile of one method or growth over one size is not


def plots(section: Section, records: Mapping[str, Record]) -> Iterator[Plot]:
    """Those for which the section has runs."""
    runs = _drawn(section)
    proving = runs[runs.method.isin(section.provers)]
    if len(proving):
        profile = partial(_performance_profile, unit="seconds", label="factor over the fastest method")
        yield _plot("profile", profile, proving, telling=len(section.provers) > 1)
        yield _plot("proven", _proven_over_time, proving)
        growth = partial(_growth_with_size, unit="seconds", effort=SECONDS)
        yield _plot("growth", growth, proving, telling=proving.operations.nunique() > 1)
    counting = proving[proving.method.isin(section.searchers) & proving.nodes.notna()]
    if counting.method.nunique() > 1:
        label = "factor over the fewest nodes, as each method counts"
        yield _plot("node_profile", partial(_performance_profile, unit="nodes", label=label), counting)
    if counting.operations.nunique() > 1:
        yield _plot("node_growth", partial(_growth_with_size, unit="nodes", effort=NODES), counting)
    for part in section.parts() if section.is_about_quality else ():
        if len(deviating := with_deviation(runs.loc[part.runs.index])):
            prefix = "" if part.rpd_from == section.rpd_from else "own_best-"
            differ = bool(deviating.rpd.any())
            traced = any(records[key].get("trace") for key in deviating.key)
            over_time = partial(_deviation_over_time, records=records)
            yield _plot(f"{prefix}deviation", over_time, deviating, differ or traced)
            yield _plot(f"{prefix}spread", _spread_by_size, deviating, differ)


def styles(section: Section) -> dict[str, Style]:
    """A method looks the same in all of a section's plots."""
    return _styles(section.runs.method)


def deviation_by_depth(table: pd.DataFrame) -> Plot:
    """Of a table with a row per depth and bound."""
    rows = table.assign(method=table.bound, look=table.bound.map(_styles(table.bound)))
    return _plot("deviation_by_depth", _deviation_by_depth, rows)


def _styles(names: pd.Series) -> dict[str, Style]:
    chosen = zip(names.unique(), cycle(_COLOURS), cycle(_DASHES))
    return {method: {"color": colour, "linestyle": dashes} for method, colour, dashes in chosen}


def _drawn(section: Section) -> pd.DataFrame:
    runs = section.runs
    return runs.assign(
        seconds=runs.counted_seconds.clip(lower=_FLOOR_SECONDS),
        nodes=runs.counted_nodes.clip(lower=1),
        look=runs.method.map(styles(section)),
    )


def _plot(
    name: str, draw: Callable[[Axes, pd.DataFrame], None], runs: pd.DataFrame, telling: bool = True
) -> Plot:
    with styled():
        labels = [short(method, 28) for method in runs.method.unique()]
        columns = 2 if max(map(len, labels)) <= 20 else 1
        axes = _axes(legend_rows=ceil(len(labels) / columns))
        draw(axes, runs)
        figure = axes.get_figure(root=True)
        assert figure
        lines = [Line2D([], [], **style) for _, style in _by_method(runs)]
        font = {"family": plain_text(labels)["fontfamily"]}
        figure.legend(lines, labels, loc="lower center", ncols=columns, frameon=False, prop=font)
        return Plot(name, {kind: rendered(figure, kind) for kind in ("svg", "pdf")}, telling)


def _axes(legend_rows: int) -> Axes:
    """Margins are fixed, because a layout engine would double the time."""
    below = 0.65 + 0.2 * legend_rows
    height = 2.6 + below
    axes = Figure(figsize=(4.8, height)).add_axes((0.18, below / height, 0.78, 2.3 / height))
    axes.grid()
    return axes


def _performance_profile(axes: Axes, runs: pd.DataFrame, unit: str, label: str) -> None:
    """Dolan & Moré (2002). A run without a proof is within no factor."""
    least = runs[unit].where(runs.proven).groupby([runs.instance, runs.seed]).transform("min")
    factors = (runs[unit] / least)[runs.proven]
    widest = max(2, 1.3 * factors.max()) if len(factors) else 2
    for own, style in _by_method(runs):
        _staircase(axes, factors[factors.index.isin(own.index)], 1, widest, 100 / len(own), style)
    _logarithmic(axes, "x")
    axes.set(title="Performance profile", xlabel=label, ylabel="% of runs proven")
    axes.set_ylim(-3, 103)


def _proven_over_time(axes: Axes, runs: pd.DataFrame) -> None:
    latest = max(runs.time_limit.max(), runs.seconds.max(), 10 * _FLOOR_SECONDS)
    for own, style in _by_method(runs):
        _staircase(axes, own.seconds[own.proven], _FLOOR_SECONDS, latest, 1, style)
    _logarithmic(axes, "x")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.set(title="Proven over time", xlabel="seconds", ylabel="runs proven")


def _growth_with_size(axes: Axes, runs: pd.DataFrame, unit: str, effort: Effort) -> None:
    for own, style in _by_method(runs):
        means = own[unit].groupby(own.operations).agg(shifted_geometric_mean, effort=effort)
        axes.plot(means.index, means.to_numpy(), marker="o", markersize=4, **style)
    _logarithmic(axes, "y")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    size = "jobs" if runs.operations.equals(runs.jobs) else "operations"
    axes.set(title="Growth with size", xlabel=size, ylabel=f"mean {unit}")


def _deviation_over_time(axes: Axes, runs: pd.DataFrame, records: Mapping[str, Record]) -> None:
    """A curve starts when all its runs have a schedule, so that it is a mean over the same runs throughout.

    A dot marks when the last of them ends.
    """
    # Where the limit grows with the instance, a second means something else on each.
    relative = runs.time_limit.nunique() > 1 and runs.time_limit.min() > 0
    runs = runs.assign(unit=runs.time_limit.astype(float) / 100 if relative else 1.0)
    ends = runs.real_seconds / runs.unit
    right = max(ends.max(), 10 * _FLOOR_SECONDS)
    for own, style in _by_method(runs):
        traces = [progress(records[run.key], run.real_seconds) for run in own.itertuples()]
        first = max(trace.first_schedule / unit for trace, unit in zip(traces, own.unit, strict=True))
        # A little later, so that rounding leaves no run without its schedule.
        times = np.geomspace(max(first, right / 10**5), right, _CURVE_POINTS) * (1 + 1e-9)
        objectives = [trace.objective_at(times * unit) for trace, unit in zip(traces, own.unit, strict=True)]
        deviations = pd.DataFrame(objectives, own.index).div(own.best_known.astype(float), axis="index") - 1
        means = 100 * deviations.groupby(own.instance).mean().mean().to_numpy()
        axes.step(times, means, where="post", **style)
        axes.plot(max(times[0], ends[own.index].max()), means[-1], "o", markersize=4, color=style["color"])
    _logarithmic(axes, "x")
    axes.update_datalim([(right, 0)])
    axes.autoscale_view()
    clock = "% of the time limit" if relative else "seconds"
    axes.set(title="Deviation over time", xlabel=clock, ylabel=f"mean {_measure(runs)}")


def _spread_by_size(axes: Axes, runs: pd.DataFrame) -> None:
    """A box per size and method, over its runs: the quartiles, with whiskers to the best and the worst."""
    sizes = runs.groupby(["jobs", "machines"])
    names = [f"{jobs}×{machines}" for jobs, machines in sorted(sizes.groups)]
    places = sizes.ngroup() if len(names) <= _MOST_SIZES else 0 * runs.jobs
    axes.use_sticky_edges = False  # or the axis would hide a median of 0
    width = 0.8 / runs.method.nunique()
    for index, (own, style) in enumerate(_by_method(runs)):
        marks = own.rpd.groupby(places).quantile(np.linspace(0, 1, 5)).unstack()
        x, colour = marks.index.to_numpy() - 0.4 + (index + 0.5) * width, style["color"]
        least, low, median, high, most = marks.to_numpy().T
        axes.vlines([*x, *x], [*least, *high], [*low, *most], colour, linewidth=0.8)
        axes.bar(x, high - low, 0.8 * width, low, facecolor=(colour, 0.3), edgecolor=colour, linewidth=0.8)
        axes.hlines(median, x - 0.4 * width, x + 0.4 * width, colour, linewidth=1.8)
    names = names if len(names) <= _MOST_SIZES else ["all sizes"]
    axes.set_xticks(range(len(names)), names, **({"rotation": 45, "fontsize": 7} if len(names) > 6 else {}))  # type: ignore[arg-type]
    axes.grid(False, axis="x")
    axes.set(title="Spread of the runs", xlabel="jobs × machines" * (len(names) <= 6), ylabel=_measure(runs))


def _deviation_by_depth(axes: Axes, rows: pd.DataFrame) -> None:
    for own, style in _by_method(rows):
        faces = ["white" if some_unproven else style["color"] for some_unproven in own.proven < own.nodes]
        axes.plot(own.depth, 100 * own.mean_deviation, **style)
        axes.scatter(own.depth, 100 * own.mean_deviation, 14, faces, edgecolors=style["color"], zorder=3)
    axes.update_datalim([(0, 0), (rows.depth.max(), 0)])
    axes.autoscale_view()
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    depth = "depth" + " (hollow: over the nodes with a proven optimum)" * bool(
        (rows.proven < rows.nodes).any()
    )
    axes.set(title="Deviation by depth", xlabel=depth, ylabel="mean % below the optimum")


def _measure(runs: pd.DataFrame) -> str:
    return f"RPD (%) from the\n{OWN_BEST}" if (runs.rpd_from == OWN_BEST).any() else "RPD (%)"


def _by_method(runs: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, Style]]:
    for _, own in runs.groupby("method", sort=False):
        yield own, own.look.iloc[0]


def _staircase(axes: Axes, rises: pd.Series, left: float, right: float, step: float, style: Style) -> None:
    heights = step * np.arange(len(rises) + 1)
    axes.step([left, *np.sort(rises), right], [*heights, heights[-1]], where="post", **style)


def _logarithmic(axes: Axes, which: str) -> None:
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())
