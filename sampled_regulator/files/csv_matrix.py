"""One matrix in a text file. Unlike a recording, it may have no cell missing."""

import re

import numpy as np

from sampled_regulator.files.table import Table
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values.matrices import array, check_extent
from sampled_regulator.model.values.numerals import decimal_comma
from sampled_regulator.model.values.refusal import BadValue, expected, shown

_ONLY_NUMBERS = "Save only the matrix, with a number in every cell: with pandas, index=False and header=False."


def csv_matrix(content: bytes) -> Array:
    """Return the matrix in a table. A title, and names above the columns or before the rows, are passed over."""
    table = Table(content)
    check_extent((len(table), table.width))
    if table.skipped:
        raise BadValue(f"line {table.skipped[0]} has numbers, but is no whole row of {table.width}. {_ONLY_NUMBERS}")
    columns, lines, misfits = table.cells(range(table.width))
    if misfits:
        raise BadValue(f"line {misfits[0]} has other than {table.width} cells. {_ONLY_NUMBERS}")
    values = []
    for index, cells in enumerate(columns):
        numbers, unread = table.numbers(cells, lines)
        if index == 0 and table.width > 1 and all(re.match(r"[^\W\d]", cell.strip()) for cell in cells) and unread:
            continue
        for row in np.flatnonzero(~np.isfinite(numbers)):
            place = f"a number on line {lines[row]}, in column {index + 1}"
            raise expected(place, shown(cells[row].strip() or None), _ONLY_NUMBERS)
        if index and table.separator == ",":
            for before, cell in zip(columns[index - 1], cells, strict=True):
                if re.fullmatch(r"0\d+", cell):
                    raise decimal_comma(f"{before},{cell}")
        values.append(numbers)
    matrix = array(np.column_stack(values))
    return matrix[0] if len(matrix) == 1 else matrix
