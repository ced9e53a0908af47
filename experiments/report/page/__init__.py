"""The report as one HTML page that needs no network and no other file."""

import base64
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from bnb import Instance, Operation
from bnb.problem.decimals import exact
from experiments.harness.folder import Record
from experiments.report import export, statistics
from experiments.report.gantt import has_job_rows, rows_of
from experiments.report.outcome import Outcome

# Charts are drawn in the browser from embedded schedules; these keep the page small enough to open.
MOST_OPERATIONS_PER_CHART = 10_000
MOST_OPERATIONS_IN_ALL = 200_000


def page(
    description: Mapping[str, Any],
    outcome: Outcome,
    summary: pd.DataFrame,
    ratios: pd.DataFrame,
    own_tables: Mapping[str, pd.DataFrame],
    pictures: Mapping[str, Mapping[str, Mapping[str, bytes]]],
) -> str:
    environment = Environment(
        loader=PackageLoader(__name__, "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.globals["export"] = export
    sections = [
        {
            "title": section.title,
            "summary": _rows_of_section(summary, section.problem, section.group),
            "ratios": _rows_of_section(ratios, section.problem, section.group),
            "plots": {
                name: base64.b64encode(kinds["svg"]).decode()
                for name, kinds in pictures[section.slug].items()
            },
        }
        for section in outcome.sections
    ]
    return environment.get_template("page.html").render(
        study=description,
        outcome=outcome,
        counting=statistics.COUNTING,
        by_own_clock=[method.label for method in outcome.study.methods if method.clock == "reported"],
        sections=sections,
        own_tables=own_tables,
        runs=outcome.listed_runs().drop(columns=["reported_seconds", "host"]),
        charts=_charts(outcome),
    )


def _rows_of_section(table: pd.DataFrame, problem: str, group: str) -> pd.DataFrame:
    rows = table[(table.problem == problem) & (table.group == group)]
    return statistics.without_idle_columns(rows.drop(columns=["problem", "group"]))


def _charts(outcome: Outcome) -> list[dict[str, Any]]:
    records: dict[str | None, dict[str, Record]] = defaultdict(dict)
    for run in outcome.finished:
        records[run.instance.name][run.key] = outcome.records[run.key]
    charts, room = [], MOST_OPERATIONS_IN_ALL
    for instance in outcome.study.instances:
        solved = [record for record in records[instance.name].values() if record.get("schedule")]
        chart: dict[str, Any] = {
            "name": instance.name,
            "gantt": None,
            "traces": [_trace(record) for record in solved],
        }
        if solved and instance.num_operations <= min(room, MOST_OPERATIONS_PER_CHART):
            room -= instance.num_operations
            chart["gantt"] = _gantt(instance, min(solved, key=lambda record: exact(record["objective"])))
        charts.append(chart)
    return charts


def _gantt(instance: Instance, record: Record) -> dict[str, Any]:
    schedule = [Operation(**step) for step in record["schedule"]]
    rows = rows_of(instance, schedule)
    bars = []
    for step, row in zip(schedule, rows.of_step, strict=True):
        dates = (
            (instance.release_date(step.job), instance.due_date(step.job)) if has_job_rows(instance) else ()
        )
        bars.append([row, step.job, *map(_drawable, (step.start, step.end, *dates))])
    return {
        "caption": f"Best schedule: {record['objective']}, by {record['method']}",
        "rows": rows.names,
        "jobs": [instance.job_name(job) for job in range(instance.num_jobs)],
        "bars": bars,
    }


def _trace(record: Record) -> dict[str, Any]:
    points = [*record.get("trace", []), (record["seconds"], record["objective"], record["bound"])]
    label = record["method"] + (f", seed {record['seed']}" if record["seed"] else "")
    return {"label": label, "points": [list(map(_drawable, point)) for point in points]}


def _drawable(value: Any) -> float | None:
    return value if value is None or isinstance(value, int) else float(value)
