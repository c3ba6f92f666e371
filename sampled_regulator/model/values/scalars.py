"""Checks of single values. Each returns the value in its stored type, or raises `BadValue`."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from sampled_regulator.model.values.numerals import parse_number
from sampled_regulator.model.values.refusal import expected, shown

T = TypeVar("T")
Check = Callable[[Any], T]


def number(value: Any) -> float:
    """Accept a finite real number, or its text."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        result = parse_number(value)
    elif isinstance(value, float | Real) and not isinstance(value, bool):
        try:
            result = float(value)
        except OverflowError:
            result = math.inf
    else:
        raise expected("a real number", shown(value))
    if not math.isfinite(result):
        raise expected("a finite number", shown(value), "Give a real value, or leave out an optional key.")
    return result


def number_that(holds: Callable[[float], bool], wanted: str, remedy: str = "") -> Check[float]:
    """Return the check of a number for which `holds` is true."""

    def check(value: Any) -> float:
        result = number(value)
        if not holds(result):
            raise expected(wanted, shown(result), remedy)
        return result

    return check


positive = number_that(lambda x: x > 0, "a number above 0")
nonnegative = number_that(lambda x: x >= 0, "a number of at least 0")
nonzero = number_that(lambda x: x != 0, "a number other than 0")
relative_error = number_that(lambda x: 0 <= x < 1, "a relative error of at least 0 and below 1", "Write 0.2 for 20%.")
probability = number_that(lambda x: 0 <= x <= 1, "a probability from 0 to 1", "Write 0.02 for 2%.")


def whole(lowest: int, highest: int) -> Check[int]:
    """Return the check of an integer from `lowest` to `highest`."""
    check = number_that(
        lambda x: x.is_integer() and lowest <= x <= highest, f"a whole number from {lowest} to {highest}"
    )
    return lambda value: int(check(value))


def one_of(*words: str) -> Check[str]:
    """Return the check of one of `words`, in any case."""

    def check(value: Any) -> str:
        word = value.strip().lower() if isinstance(value, str) else None
        if word not in words:
            raise expected(f"{', '.join(words[:-1])} or {words[-1]}", shown(value))
        return str(word)

    return check


def optional(check: Check[T]) -> Check[T | None]:
    """Return `check`, made to accept None as well."""
    return lambda value: None if value is None else check(value)
