"""`uncertainty.response`: a bound on the error of the plant's frequency response, as a table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.numerals import split_rows
from sampled_regulator.model.values.quantities import GAIN, without_units
from sampled_regulator.model.values.refusal import BadValue, expected, shown, under
from sampled_regulator.model.values.scalars import number_that
from sampled_regulator.model.values.units import FRACTION, FREQUENCY

_EXAMPLE = "Write it as [[40 Hz, 15%], [110 Hz, 40]]."
_frequency = number_that(lambda x: x > 0, "a frequency above 0", "The first row holds down to 0.")
_error = number_that(lambda x: x >= 0, "an error of at least 0", "It is a size: write 15% for +-15%.")


class Row(NamedTuple):
    """At `frequency`, in rad/s, a response G is off by at most `relative` * |G| + `absolute`."""

    frequency: float
    relative: float
    absolute: float = 0.0


Table = tuple[Row, ...]


def bound_at(table: Table, frequencies: Array) -> tuple[Array, Array]:
    """Return the relative and the absolute error at `frequencies`, in rad/s, with their shape.

    Rows are joined by straight lines on logarithmic axes, and the first and last hold beyond the ends. But beyond
    the last row the absolute error falls as 1 / frequency, as the response of any machine does at least.
    """
    listed, relative, absolute = np.array(table).T
    inside = np.clip(frequencies, listed[0], listed[-1])
    place = np.interp(np.log(inside), np.log(listed), np.arange(len(listed)))
    below = place.astype(int)
    above, share = np.minimum(below + 1, len(listed) - 1), place - below

    def joined(errors: Array) -> Array:
        low, high = errors[below], errors[above]
        # A zero has no logarithm, so next to one the error's axis is linear.
        return np.where(low * high > 0, low ** (1 - share) * high**share, low + share * (high - low))

    return joined(relative), joined(absolute) * listed[-1] / np.maximum(frequencies, listed[-1])


def check_below_one(table: Table, low: float, high: float) -> None:
    """Refuse a relative error of 1 or more for a tone from `low` to `high` rad/s, and name the row that causes it."""
    places = np.array([low, high, *(row.frequency for row in table if low < row.frequency < high)])
    errors = bound_at(table, places)[0]
    if errors.max() >= 1:
        tone = places[errors.argmax()]
        after = int(np.searchsorted([row.frequency for row in table], tone))
        index = max(max(after - 1, 0), min(after, len(table) - 1), key=lambda each: table[each].relative)
        remedy = "drop the tone" if low == high else "narrow the range that the tone drifts over"
        raise BadValue(
            f"row {index + 1} allows an error of {errors.max():.0%} at the tone of {tone:.6g} rad/s "
            f"({tone / (2 * np.pi):.4g} Hz). From 100% on the plant may not respond there at all, and no regulator can "
            f"reject the tone. Measure the plant there, or {remedy}. For 15%, write 15% or 0.15, not 15."
        )


def tables(value: Any) -> tuple[Table, ...]:
    """Accept one table, or a list of them. One row is a table too, and so is one error for all frequencies."""
    value = _as_lists(value)
    if not isinstance(value, list):
        return (_table([[1.0, value]]),)
    if not any(isinstance(row, list) for row in value):
        return (_table([value] if value else []),)
    if not all(isinstance(table, list) and any(isinstance(row, list) for row in table) for table in value):
        return (_table(value),)
    found = []
    for index, table in enumerate(value):
        with under(f"[{index}]"):
            found.append(_table(table))
    return tuple(found)


def _as_lists(value: Any, depth: int = 3) -> Any:
    """Return arrays, tuples and MATLAB text as nested lists."""
    if isinstance(value, str) and "[" in value:
        rows = split_rows(without_units(value, (FREQUENCY,), (FRACTION, GAIN)))
        return rows[0] if len(rows) == 1 else rows
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [_as_lists(entry, depth - 1) for entry in value] if isinstance(value, list | tuple) and depth else value


def _table(rows: Sequence[Any]) -> Table:
    if not 0 < len(rows) <= limits.LIST_LENGTH:
        raise expected(f"1 to {limits.LIST_LENGTH} rows", str(len(rows)), _EXAMPLE)
    table: list[Row] = []
    for count, given in enumerate(rows, 1):
        try:
            row = _row(given)
            if table and row.frequency <= table[-1].frequency:
                wanted = f"a frequency above row {count - 1}'s {table[-1].frequency:.6g} rad/s"
                raise expected(wanted, f"{row.frequency:.6g} rad/s", "Sort the rows. A bare number is in rad/s.")
        except BadValue as error:
            raise BadValue(f"row {count}: {error.reason}") from None
        table.append(row)
    return tuple(table)


def _row(given: Any) -> Row:
    if not isinstance(given, list) or len(given) not in (2, 3):
        raise expected("[frequency, relative error], and perhaps an absolute error", shown(given), _EXAMPLE)
    frequency, relative = without_units(given[0], (FREQUENCY,)), without_units(given[1], (FRACTION, GAIN))
    return Row(_frequency(frequency), _error(relative), _error(given[2]) if given[2:] else 0.0)
