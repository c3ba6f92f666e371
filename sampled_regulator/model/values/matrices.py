"""Checks of matrices and lists of numbers, given as arrays, nested lists or MATLAB text."""

import re
from typing import Any

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.numerals import split_rows
from sampled_regulator.model.values.refusal import BadValue, expected, shown
from sampled_regulator.model.values.scalars import Check, number

_LISTS = (list, tuple, range, np.ndarray)
_TRANSPOSED = re.compile(r"(\[.*\])\.?';?", re.DOTALL)


def array(value: Any) -> Array:
    """Return a read-only float copy. It is flat if `value` is one number or one unnested row."""
    if hasattr(value, "toarray"):
        check_extent(value.shape)
        value = value.toarray()
    if isinstance(value, np.ndarray):
        result = _from_array(value)
    elif isinstance(value, str) and (transposed := _TRANSPOSED.fullmatch(value.strip())):
        result = _from_rows(split_rows(transposed[1])).T.copy()
    elif isinstance(value, str):
        rows = split_rows(value)
        result = _from_rows(rows)[0] if len(rows) == 1 else _from_rows(rows)
    elif isinstance(value, _LISTS):
        check_extent((len(value),))
        nested = any(isinstance(row, _LISTS) or _is_row_text(row) for row in value)
        result = _from_rows([_entries(row) for row in value]) if nested else _from_rows([value])[0]
    else:
        result = np.array([number(value)])
    result.setflags(write=False)
    return result


def check_extent(shape: tuple[int, ...]) -> None:
    """Refuse a shape that no matrix of a problem can have."""
    if len(shape) > 2:
        raise expected("a matrix", f"an array of {len(shape)} dimensions")
    if shape and max(shape) > limits.STATES:
        raise expected(f"at most {limits.STATES} rows and columns", str(max(shape)), "Reduce the model.")


def size(matrix: Array) -> str:
    """Return the shape in words."""
    return f"a flat list of {len(matrix)}" if matrix.ndim == 1 else "{} x {}".format(*matrix.shape)


def square(value: Any) -> Array:
    """Accept a square matrix. One number is a 1 x 1 matrix."""
    given = array(value)
    matrix = np.atleast_2d(given)
    if not matrix.size or matrix.shape[0] != matrix.shape[1]:
        raise expected("a square matrix", size(given), "Write it as [[0, 1], [-25, 0]] or [0 1; -25 0].")
    return matrix


def with_rows(given: Array, rows: int, each: str, key: str) -> Array:
    """Return `given` as a matrix with `rows` rows, one for `each`. A flat list takes the way that fits."""
    matrix = given if given.ndim == 2 else given[None, :] if rows == 1 else given[:, None]
    if len(matrix) != rows:
        raise _misfit(given, (rows, matrix.shape[1]), f"a row for each {each}", rows, key)
    return matrix


def with_columns(given: Array, columns: int, each: str, key: str) -> Array:
    """Return `given` as a matrix with `columns` columns, as `with_rows` does for rows."""
    matrix = given if given.ndim == 2 else given[:, None] if columns == 1 else given[None, :]
    if matrix.shape[1] != columns:
        raise _misfit(given, (len(matrix), columns), f"a column for each {each}", columns, key)
    return matrix


def numbers(check: Check[float] = number) -> Check[tuple[float, ...]]:
    """Return the check of one number, a row or a column, whose entries each pass `check`."""

    def check_all(value: Any) -> tuple[float, ...]:
        given = array(value)
        if given.ndim == 2 and min(given.shape) > 1:
            raise expected("a list of numbers", size(given), "Write it as [0.5, 2], with decimal points.")
        return tuple(check(entry) for entry in given.ravel().tolist())

    return check_all


def interval(check: Check[float] = number) -> Check[tuple[float, float]]:
    """Return the check of a range [low, high], whose ends each pass `check`."""

    def check_ends(value: Any) -> tuple[float, float]:
        ends = numbers(check)(value)
        if len(ends) != 2 or ends[0] > ends[1]:
            raise expected("a range [low, high]", shown(list(ends)), "Give two numbers, the lower first.")
        return ends[0], ends[1]

    return check_ends


def _misfit(given: Array, shape: tuple[int, int], rule: str, count: int, key: str) -> BadValue:
    remedy = "Is it transposed?" if count in given.shape else "Look for a missing entry or a decimal comma."
    return expected(f"{shape[0]} x {shape[1]} ({rule})", size(given), remedy, key)


def _from_array(value: Array) -> Array:
    if value.dtype.kind not in "fiu":
        found = {"c": "complex numbers", "b": "booleans"}.get(value.dtype.kind, f"type {value.dtype.name}")
        raise expected("real numbers", found, "Convert the array to real floating-point numbers.")
    check_extent(value.shape)
    result = np.array(value, dtype=float, order="C", ndmin=1)
    if not np.isfinite(result).all():
        _from_rows(np.atleast_2d(result).tolist())  # Raises, and names the entry.
    return result


def _is_row_text(value: Any) -> bool:
    return isinstance(value, str) and len(value.split(maxsplit=1)) > 1


def _entries(row: Any) -> Any:
    if isinstance(row, np.ndarray):
        return _from_array(row).tolist()
    if isinstance(row, str) and len(rows := split_rows(row)) == 1:
        return rows[0]
    return row if isinstance(row, _LISTS) else [row]


def _from_rows(rows: list[Any]) -> Array:
    width = len(rows[0]) if rows else 0
    check_extent((len(rows), width))
    result = np.empty((len(rows), width))
    for i, row in enumerate(rows):
        if len(row) != width:
            raise expected(
                "rows of equal length",
                f"{width} in row 1 and {len(row)} in row {i + 1}",
                "Look for a missing entry or a decimal comma.",
            )
        for j, entry in enumerate(row):
            try:
                result[i, j] = number(entry)
            except BadValue as error:
                place = f"row {i + 1}, column {j + 1}: " if len(rows) > 1 else f"entry {j + 1}: "
                raise BadValue((place if result.size > 1 else "") + error.reason) from None
    return result
