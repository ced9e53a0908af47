"""A schedule that is given as a list of jobs, in the order in which they start."""

import csv
import json
import re
from collections import Counter

from bnb.errors import InputError, ScheduleError
from bnb.formats.messages import Note, warn
from bnb.problem import Instance
from bnb.problem.decimals import number
from bnb.problem.orders import from_order
from bnb.result import Result

_LABEL = re.compile(r"\A\s*(job order|order|sequence|permutation|jobs?)[ \t]*(?:[:=]|\r?\n)", re.IGNORECASE)


def read_order(text: str, place: str, instance: Instance) -> Result | None:
    """The schedule of the jobs that `text` lists, by name or number; None if it is no such list."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = None
    if isinstance(value, dict):  # a program's answer
        if value.get("schedule") is not None or value.get("order") is None:
            return None
        result = from_answer(value["order"], instance)
        try:
            result.objective = None if value.get("objective") is None else number(value["objective"])
        except InputError as error:
            raise InputError(f"{place}: objective: {error}") from None
        return result
    if isinstance(value, list):
        if not value or any(isinstance(each, dict | list) for each in value):
            return None
        # As everywhere in JSON, a number is an index and only a text is a name.
        names = (instance.job_names or ()) if all(isinstance(each, str) for each in value) else ()
        return from_order(instance, _jobs(list(map(str, value)), list(names), place, instance))
    words = _words(_LABEL.sub("", text), instance)
    return (
        from_order(instance, _jobs(words, list(instance.job_names or ()), place, instance)) if words else None
    )


def from_answer(order: object, instance: Instance) -> Result:
    """The schedule of a program's `order`, which counts jobs from 0."""
    if not isinstance(order, list) or any(type(job) is not int for job in order):
        raise ScheduleError(f"an order is a list of whole numbers, not {order!r:.60}")
    return from_order(instance, order)


def _words(text: str, instance: Instance) -> list[str]:
    """The entries of a list. A table gives none: it has two headings or more, or too many numbers."""
    names = set(instance.job_names or ())
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    rows = [[line] if line in names else _cells(line, names) for line in lines[: instance.num_operations + 1]]
    words = [word for row in rows for word in row]
    strangers = sum(word not in names and not word.isdecimal() for word in words)
    in_line = len(rows) == 1 or all(len(row) == 1 for row in rows)
    is_list = in_line or len(words) in (instance.num_jobs, instance.num_operations)
    return words if is_list and strangers < min(2, len(words)) else []


def _cells(line: str, names: set[str]) -> list[str]:
    separator = next((mark for mark in "\t;," if mark in line), " ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    stripped = (cell.strip() if cell.strip() in names else cell.strip(" []()") for cell in cells)
    return list(filter(None, stripped))


def _jobs(words: list[str], names: list[str], place: str, instance: Instance) -> list[int]:
    """Words are numbers only if none is a name. Papers count from 1, which the highest number gives away."""
    index = {name: job for job, name in enumerate(names)}
    if index.keys().isdisjoint(words):
        first = int("0" not in words and str(instance.num_jobs) in words)
        index = {str(job + first): job for job in range(instance.num_jobs)}
        if first:
            warn(place, "the jobs are counted from 1", Note)
    counts = Counter(words)
    if strangers := [word for word in counts if word not in index]:
        raise ScheduleError(f"the instance has no job {strangers[0]!r:.40}")
    for (word, _), route in zip(index.items(), instance.routes(), strict=True):
        due = len(route) if instance.order_by_operation else 1
        if counts[word] != due:
            raise ScheduleError(f"job {word} is listed {counts[word]} times, not {due}")
    return [index[word] for word in words]
