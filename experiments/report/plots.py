"""A section's three plots."""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from experiments.report.figures import rendered, short, styled
from experiments.report.outcome import Section
from experiments.report.statistics import shifted_geometric_mean

# Okabe and Ito's colours, and dashes for print.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_DASHES = ["-", "--", "-.", ":"]
# Times below this are drawn as this: they differ by noise.
_FLOOR_SECONDS = 1e-3

Style = dict[str, str]


def plots(section: Section) -> Iterator[tuple[str, dict[str, bytes]]]:
    """Each plot's name, with its picture as SVG and as PDF."""
    runs = _drawn(section)
    drawings: dict[str, Callable[[Axes, pd.DataFrame], None]] = {
        "profile": _performance_profile,
        "proven": _proven_over_time,
        "growth": _growth_with_size,
    }
    for name, draw in drawings.items():
        with styled():
            axes = _axes(runs.method.nunique())
            draw(axes, runs)
            labels = [short(method, 28) for method in runs.method.unique()]
            figure = axes.get_figure(root=True)
            assert figure
            figure.legend(axes.get_lines(), labels, loc="lower center", ncols=2, frameon=False)
            pictures = {kind: rendered(figure, kind) for kind in ("svg", "pdf")}
        yield name, pictures


def overview(sections: Sequence[Section]) -> bytes:
    """Runs proven over time, a panel per section, as SVG."""
    with styled():
        figure = Figure(figsize=(3 * len(sections), 3), layout="constrained")
        for axes, section in zip(
            figure.subplots(1, len(sections), squeeze=False).flat, sections, strict=True
        ):
            _proven_over_time(axes, _drawn(section))
            axes.set(title=section.problem)
            axes.grid()
            axes.legend(axes.get_lines(), section.runs.method.unique(), loc="lower right")
        return rendered(figure, "svg")


def _drawn(section: Section) -> pd.DataFrame:
    return section.runs.assign(seconds=section.runs.counted_seconds.clip(lower=_FLOOR_SECONDS))


def _axes(methods: int) -> Axes:
    """Margins are fixed, because a layout engine would double the time."""
    below = 0.65 + 0.2 * ((methods + 1) // 2)
    height = 2.6 + below
    axes = Figure(figsize=(4.8, height)).add_axes((0.15, below / height, 0.81, 2.3 / height))
    axes.grid()
    return axes


def _performance_profile(axes: Axes, runs: pd.DataFrame) -> None:
    """Dolan & Moré (2002). A run without a proof is within no factor."""
    fastest = runs.seconds.where(runs.proven).groupby([runs.instance, runs.seed]).transform("min")
    factors = (runs.seconds / fastest)[runs.proven]
    widest = max(2, 1.3 * factors.max()) if len(factors) else 2
    for own, style in _by_method(runs):
        _staircase(axes, factors[factors.index.isin(own.index)], 1, widest, 100 / len(own), style)
    _logarithmic(axes, "x")
    axes.set(title="Performance profile", xlabel="factor over the fastest method", ylabel="% of runs proven")
    axes.set_ylim(-3, 103)


def _proven_over_time(axes: Axes, runs: pd.DataFrame) -> None:
    latest = max(runs.time_limit.max(), runs.seconds.max(), 10 * _FLOOR_SECONDS)
    for own, style in _by_method(runs):
        _staircase(axes, own.seconds[own.proven], _FLOOR_SECONDS, latest, 1, style)
    _logarithmic(axes, "x")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.set(title="Proven over time", xlabel="seconds", ylabel="runs proven")


def _growth_with_size(axes: Axes, runs: pd.DataFrame) -> None:
    shop = runs.problem.iloc[0].endswith("shop")
    for own, style in _by_method(runs):
        means = own.seconds.groupby(own.jobs * own.machines if shop else own.jobs).agg(shifted_geometric_mean)
        axes.plot(means.index, means.to_numpy(), marker="o", markersize=4, **style)  # type: ignore[arg-type]
    _logarithmic(axes, "y")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.set(title="Growth with size", xlabel="jobs × machines" if shop else "jobs", ylabel="mean seconds")


def _by_method(runs: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, Style]]:
    styles = zip(runs.groupby("method", sort=False), cycle(_COLOURS), cycle(_DASHES))
    for (_, own), colour, dashes in styles:
        yield own, {"color": colour, "linestyle": dashes}


def _staircase(axes: Axes, rises: pd.Series, left: float, right: float, step: float, style: Style) -> None:
    heights = step * np.arange(len(rises) + 1)
    axes.step([left, *np.sort(rises), right], [*heights, heights[-1]], where="post", **style)  # type: ignore[arg-type]


def _logarithmic(axes: Axes, which: str) -> None:
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())
