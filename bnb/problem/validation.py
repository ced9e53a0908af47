"""Turn the fields of an instance into tuples of plain numbers, or say what is wrong and where."""

from collections.abc import Mapping, Sized
from typing import Any

from bnb.errors import InputError
from bnb.problem.decimals import Number, number, places
from bnb.problem.limits import MAX_COST, MAX_DECIMALS, MAX_MACHINES, MAX_OPERATIONS


def quantity(place: str, value: object, *, signed: bool = False) -> Number:
    """A time or a weight."""
    try:
        plain = number(value)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if plain < 0 and not signed:
        raise InputError(f"{place}: {plain} is negative")
    if abs(plain) >= MAX_COST:
        raise InputError(f"{place}: {plain} is too large; the limit is 2^62")
    if places(plain) > MAX_DECIMALS:
        raise InputError(f"{place}: {plain} has more than {MAX_DECIMALS} decimals; round it")
    return plain


def machine_number(place: str, value: object, *, least: int = 0) -> int:
    plain = quantity(place, value)
    if not isinstance(plain, int) or not least <= plain <= MAX_MACHINES:
        raise InputError(f"{place}: {plain} is not a whole number from {least} to {MAX_MACHINES}")
    return plain


def vector(
    place: str, values: object, length: int | None = None, *, signed: bool = False
) -> tuple[Number, ...]:
    return tuple(
        value if _is_ordinary(value) else quantity(f"{place}[{i}]", value, signed=signed)
        for i, value in enumerate(_items(place, values, length))
    )


def matrix(place: str, values: object) -> tuple[tuple[Number, ...], ...]:
    rows = _rows(place, values)
    return tuple(vector(f"{place}[{i}]", row, len(rows[0])) for i, row in enumerate(rows))


def routes(place: str, values: object) -> tuple[tuple[tuple[int, Number], ...], ...]:
    return tuple(
        tuple(_step(f"{place}[{i}][{k}]", step) for k, step in enumerate(row))
        for i, row in enumerate(_rows(place, values))
    )


def names(place: str, values: object, length: int) -> tuple[str, ...] | None:
    if values is None:
        return None
    seen: dict[str, None] = {}
    for i, value in enumerate(_items(place, values, length)):
        if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
            raise InputError(f"{place}[{i}]: {value!r:.40} is not a name")
        if str(value) in seen:
            raise InputError(f"{place}[{i}]: the name {value!r:.40} is used twice")
        seen[str(value)] = None
    return tuple(seen)


def _is_ordinary(value: object) -> bool:
    """The common case, which skips building the text of a place."""
    return type(value) is int and 0 <= value < MAX_COST


def _step(place: str, step: object) -> tuple[int, Number]:
    machine, duration = _items(place, step, 2)
    if _is_ordinary(machine) and _is_ordinary(duration) and machine <= MAX_MACHINES:
        return machine, duration
    return machine_number(f"{place}, machine", machine), quantity(f"{place}, duration", duration)


def _rows(place: str, values: object) -> list[list[Any]]:
    rows, total = [], 0
    for i, row in enumerate(_items(place, values)):
        rows.append(_items(f"{place}[{i}]", row))
        total += len(rows[-1])
        if total > MAX_OPERATIONS:
            raise InputError(f"{place}: more than {MAX_OPERATIONS} operations")
    return rows


def _items(place: str, values: Any, length: int | None = None) -> list[Any]:
    is_list = isinstance(values, Sized) and not isinstance(values, str | bytes | Mapping | set | frozenset)
    if not is_list or getattr(values, "ndim", 1) == 0:
        raise InputError(f"{place}: expected a list, found {values!r:.40}")
    if length is not None and len(values) != length:
        raise InputError(f"{place}: expected {length} values, found {len(values)}")
    if not 0 < len(values) <= MAX_OPERATIONS:
        raise InputError(f"{place}: expected 1 to {MAX_OPERATIONS} values, found {len(values)}")
    # tolist() would widen a float32 0.1 to 0.10000000149.
    whole = getattr(getattr(values, "dtype", None), "kind", None) in ("i", "u")
    return values.tolist() if whole else list(values)
