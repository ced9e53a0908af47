"""A schedule as a Gantt chart."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bnb import Instance, Operation, Result
from experiments.report.figures import rendered, short, styled

_PALETTE = [*colormaps["Set3"](range(12)), *colormaps["tab20"](range(1, 20, 2))]
_WIDTH_INCHES = 11
_ROW_INCHES = 0.3
_MOST_NAMED_ROWS = 80
_CHARACTERS_ACROSS = 150
# Beyond this, bars are too thin for an outline, and a vector file would be huge.
_MOST_VECTOR_BARS = 5000


class Rows(NamedTuple):
    names: list[str]
    of_step: list[int]  # the row of each operation


def has_job_rows(instance: Instance) -> bool:
    """On one machine a row per job gives its release and due date room. Otherwise rows are machines."""
    return instance.num_machines == 1 and instance.due_date(0) is not None


def rows_of(instance: Instance, schedule: Sequence[Operation]) -> Rows:
    if has_job_rows(instance):
        owners = [step.job for step in schedule]
        order = [step.job for step in sorted(schedule, key=lambda step: (step.start, step.end))]
        names = [instance.job_name(job) for job in order]
    else:
        owners = [step.machine for step in schedule]
        order = sorted(set(owners))
        names = [instance.machine_name(machine) for machine in order]
    row = {owner: index for index, owner in enumerate(order)}
    return Rows(names, [row[owner] for owner in owners])


def gantt(instance: Instance, result: Result, image_format: str) -> bytes:
    schedule = result.schedule or []
    rows = rows_of(instance, schedule)
    with styled():
        height = 2 + _ROW_INCHES * min(len(rows.names), _MOST_NAMED_ROWS)
        figure = Figure(figsize=(_WIDTH_INCHES, height), layout="constrained")
        axes = figure.add_subplot()
        _draw_bars(axes, schedule, rows)
        if has_job_rows(instance):
            _draw_dates(axes, instance, schedule, rows)
        else:
            _name_bars(axes, instance, schedule, rows)
            _add_key(figure, instance)
        named = range(0, len(rows.names), 1 + len(rows.names) // (_MOST_NAMED_ROWS + 1))
        axes.set_yticks(named, [short(rows.names[row]) for row in named])
        axes.set(xlabel="time", ylabel="job" if has_job_rows(instance) else "machine")
        axes.set_ylim(len(rows.names) - 0.4, -0.6)
        axes.set_title(
            f"{short(instance.name or instance.problem, 60)}: {result.objective} ({result.status})",
            loc="left",
        )
        axes.grid(axis="x")
        return rendered(figure, image_format)


def _draw_bars(axes: Axes, schedule: Sequence[Operation], rows: Rows) -> None:
    corners = [
        [
            (float(step.start), row - 0.4),
            (float(step.end), row - 0.4),
            (float(step.end), row + 0.4),
            (float(step.start), row + 0.4),
        ]
        for step, row in zip(schedule, rows.of_step, strict=True)
    ]
    crowded = len(schedule) > _MOST_VECTOR_BARS
    colours = [_PALETTE[step.job % len(_PALETTE)] for step in schedule]
    outline = 0 if crowded else 0.4
    axes.add_collection(
        PolyCollection(corners, facecolors=colours, edgecolors="#444", linewidths=outline, rasterized=crowded)
    )
    axes.margins(x=0.01)
    axes.autoscale_view()


def _draw_dates(axes: Axes, instance: Instance, schedule: Sequence[Operation], rows: Rows) -> None:
    release = [float(instance.release_date(step.job)) for step in schedule]
    due = [float(instance.due_date(step.job) or 0) for step in schedule]
    late_until = [max(date, float(step.end)) for date, step in zip(due, schedule, strict=True)]
    axes.scatter(release, rows.of_step, marker=">", color="#0072B2", s=22, label="release", zorder=3)
    axes.scatter(due, rows.of_step, marker="D", color="#000000", s=14, label="due", zorder=3)
    axes.hlines(rows.of_step, due, late_until, color="#D55E00", linewidth=1.5, label="tardiness")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)


def _name_bars(axes: Axes, instance: Instance, schedule: Sequence[Operation], rows: Rows) -> None:
    if len(rows.names) > _MOST_NAMED_ROWS:
        return
    character = float(max(step.end for step in schedule)) / _CHARACTERS_ACROSS
    for step, row in zip(schedule, rows.of_step, strict=True):
        name, start, end = short(instance.job_name(step.job)), float(step.start), float(step.end)
        if end - start >= len(name) * character:
            axes.text((start + end) / 2, row, name, ha="center", va="center", fontsize=8)


def _add_key(figure: Figure, instance: Instance) -> None:
    """A long name doesn't fit a short bar, so name the colours too, as long as each job has its own."""
    if instance.job_names and instance.num_jobs <= len(_PALETTE):
        patches = [Patch(facecolor=colour, edgecolor="#444") for colour in _PALETTE[: instance.num_jobs]]
        names = [short(name, 24) for name in instance.job_names]
        figure.legend(patches, names, loc="outside lower center", ncols=6, frameon=False)
