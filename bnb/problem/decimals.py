"""Exact decimal numbers, in the plainest type that holds them.

A whole number is an int. A fraction is a float, which stands for the decimal that it prints as,
or a Decimal where no float prints as it.
"""

from array import array
from decimal import Context, Decimal
from numbers import Integral, Real
from typing import Any, TypeAlias

import simplejson

from bnb.errors import InputError
from bnb.problem.limits import MAX_DECIMALS

# int, float or Decimal. Methods only ever see int, so a union would make every one of them cast.
Number: TypeAlias = Any

_MAX_DIGITS = 40
# A blurred float prints with at least so many digits; a shorter number was meant as it stands.
_FLOAT_DIGITS = 13
# Wide enough that a sum of products of two numbers of _MAX_DIGITS is never rounded.
EXACT = Context(prec=5 * _MAX_DIGITS)


def exact(value: Number) -> int | Decimal:
    """The number in a type whose arithmetic, under `EXACT`, doesn't round."""
    return Decimal(repr(value)) if isinstance(value, float) else value


def number(value: object) -> Number:
    """Any finite number, numpy's included, in its plainest type."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{value!r:.40} is not a number")
    if isinstance(value, Integral):
        if abs(int(value)) >= 10**_MAX_DIGITS:
            raise InputError(f"a number has more than {_MAX_DIGITS} digits")
        return int(value)
    try:
        decimal = Decimal(str(value))
    except ArithmeticError:
        raise InputError(f"{value!s:.40} is not a decimal number") from None
    if not decimal.is_finite():
        raise InputError(f"{value} is not a finite number")
    if decimal and (abs(decimal.adjusted()) >= _MAX_DIGITS or len(decimal.as_tuple().digits) > _MAX_DIGITS):
        raise InputError(f"{value!s:.40} has more than {_MAX_DIGITS} digits")
    if decimal == int(decimal):
        return int(decimal)
    return float(decimal) if exact(float(decimal)) == decimal else decimal


def places(value: Number) -> int:
    """How many digits follow the decimal point."""
    if isinstance(value, int):
        return 0
    return max(0, -int(Decimal(exact(value)).normalize(EXACT).as_tuple().exponent))


def without_noise(value: Number) -> Number | None:
    """The short number that binary arithmetic blurred into `value`, such as 0.3 for 0.1 + 0.2, or None."""
    decimal = Decimal(exact(value))
    if len(decimal.as_tuple().digits) < _FLOAT_DIGITS:
        return None
    near = decimal.quantize(Decimal(1).scaleb(-MAX_DECIMALS), context=EXACT)
    # By chance, five zeros or nines follow the last digit in about one number of 10,000.
    if abs(decimal - near) <= Decimal(1).scaleb(-places(near) - 5 if near else -12):
        return number(near)
    single = Decimal(f"{decimal:.6g}")  # a 32-bit float is good for six digits
    widened = array("f", [float(single)])[0] == float(decimal)
    return number(single) if widened and places(single) <= MAX_DECIMALS else None


def shifted(value: Number, digits: int) -> Number:
    """`value` times ten to the power of `digits`, without rounding."""
    return number(Decimal(exact(value)).scaleb(digits, EXACT)) if digits else value


def to_json(data: object) -> str:
    """One line of JSON, with every digit of a Decimal."""
    return simplejson.dumps(data, use_decimal=True, namedtuple_as_object=True)
