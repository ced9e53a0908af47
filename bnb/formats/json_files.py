"""JSON: one value, a list of them, or one after the other as in a .jsonl file."""

import json
import re
from collections.abc import Iterator
from dataclasses import fields
from decimal import Decimal
from typing import Any

from bnb.errors import InputError
from bnb.formats.files import MAX_VALUES
from bnb.formats.headings import names_routes
from bnb.formats.hints import Hints
from bnb.formats.messages import check_limit, fault, located, quoted
from bnb.formats.numerals import whole_number
from bnb.formats.problem_files import all_files
from bnb.problem import PROBLEMS, Instance
from bnb.problem.limits import MAX_OPERATIONS

_CONTENT = re.compile(r"\S")
_START = re.compile(r'\s*(?:\{|\[\s*(?:[\[\]{"\d-]|\Z))')


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def values(text: str, path: str) -> Iterator[tuple[str, Any]]:
    """Each top-level value with its place. Decimals keep every digit."""
    check_limit(path, text.count(","), MAX_VALUES, "values")
    decoder = json.JSONDecoder(parse_float=Decimal, parse_int=whole_number, object_pairs_hook=_object)
    line, start, end = 1, 0, 0
    while content := _CONTENT.search(text, end):
        line, start = line + text.count("\n", start, content.start()), content.start()
        place = f"{path}, line {line}"
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise fault(f"{path}, line {error.lineno}, column {error.colno}", _syntax(error)) from None
        except InputError as error:
            raise fault(place, str(error)) from None
        except RecursionError:
            raise fault(place, "the JSON is nested too deeply") from None
        except (ValueError, ArithmeticError):
            raise fault(place, "a number has too many digits") from None
        yield place, value


def documents(text: str, path: str) -> Iterator[tuple[str, Any]]:
    """Each value that describes one instance, with its place."""
    _refuse_large_shop(text, path)
    found = list(values(text, path))
    if len(found) > 1 and all(_is_record(value) for _, value in found):
        found = [(path, [value for _, value in found])]  # a row of a table on each line
    for place, value in found:
        items = list(value.values()) if isinstance(value, dict) and "instance" not in value else []
        if isinstance(value, list) and all(map(_is_instance, value)):
            yield from ((f"{place}, item {k}", item) for k, item in enumerate(value, 1))
        elif items and all(map(_is_instance, items)):
            yield from ((f"{place}, {quoted(key)}", {"name": key} | item) for key, item in value.items())
        else:
            yield place, value


def _is_record(value: object) -> bool:
    is_flat = isinstance(value, dict) and not any(isinstance(each, list | dict) for each in value.values())
    return is_flat and not _is_instance(value)


def _is_instance(value: object) -> bool:
    """Rather than a job: it names its problem, wraps an instance, or has a matrix or several lists."""
    if not isinstance(value, dict):
        return False
    lists = [each for key, each in value.items() if isinstance(each, list) and each and key != "operations"]
    is_marked = "problem" in value or "schedule" in value or isinstance(value.get("instance"), dict)
    has_route = any(isinstance(each, list) and names_routes(key) for key, each in value.items())
    has_columns = len(lists) > 1 and not (has_route and len(lists) == 2)
    return is_marked or has_columns or any(isinstance(each[0], list) for each in lists)


def _refuse_large_shop(text: str, path: str) -> None:
    """Tell from the commas, as building millions of small lists takes seconds."""
    if text.count('"problem"') == 1 and '_names"' not in text:
        commas = text.count(",") - text.count('"')  # a few stand between fields
        for files in all_files():
            most = (files.json_numbers or MAX_VALUES) * MAX_OPERATIONS
            if commas > most and f'"{files.kind.problem}"' in text:
                raise fault(path, f"more than the limit of {MAX_OPERATIONS} operations")


def own_form(place: str, data: Any, hints: Hints) -> Instance | None:
    """The instance, unless the value has another program's form."""
    if not isinstance(data, dict):
        return None
    if "status" in data and "schedule" in data:
        raise fault(place, "this is a result, not an instance")
    if "problem" not in data:
        is_ours = hints.problem and set(data) <= set(_field_names(hints.problem))
        if not is_ours or hints.layout or hints.columns:
            return None
        data = data | {"problem": hints.problem}
    data = {key: value for key, value in data.items() if not hints.ignores(key)}
    if hints.machines and "machines" in _field_names(data["problem"]):
        data = {"machines": hints.machines} | data
    with located(place):
        return Instance.from_dict(data)


def check_names(place: str, instance: Instance) -> None:
    for name in (instance.name or "", *(instance.job_names or ()), *(instance.machine_names or ())):
        if not name.isascii() and re.search("[\ud800-\udfff]", name):
            raise fault(place, f"the name {quoted(name)} holds half a character")


def _field_names(problem: object) -> list[str]:
    return [each.name for each in fields(PROBLEMS.get(str(problem), Instance))]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the field {quoted(key)} appears twice")
        found[key] = value
    return found


def _syntax(error: json.JSONDecodeError) -> str:
    if not _CONTENT.search(error.doc, error.pos):
        return "the JSON is cut off"
    cause = error.msg.removesuffix(" at").removesuffix(" starting")
    return f"not valid JSON: {cause[0].lower()}{cause[1:]}"
