"""Checks on the numbers that users pass."""

from numbers import Integral, Real

from flexplugin.errors import InputError


def whole(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")
    return int(value)


def fraction(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must be above 0 and below 1, such as 0.9, not {value!r}.")
    return float(value)
