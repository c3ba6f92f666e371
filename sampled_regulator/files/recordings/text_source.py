"""Recordings in CSV and its kin."""

import re
from collections.abc import Sequence

import numpy as np

from sampled_regulator.files.recordings.clocks import ARRIVAL
from sampled_regulator.files.recordings.dialects import (
    without_arrival_stamps,
    without_instrument_header,
    without_labels,
)
from sampled_regulator.files.recordings.source import Signal, Source, check_length
from sampled_regulator.files.table import Table, text_lines
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values.refusal import BadValue, shown

_MOST_UNREAD = 0.05  # The share of rows that may be garbled, as by a serial line, before the file is refused.
_DAY = 86_400  # s
_CLOCK = re.compile(r"(?:(\d{4})[-/](\d\d)[-/](\d\d)[T ])?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?(Z|[-+]\d\d:?\d\d)?")
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|[mu\xb5\u03bcn]?s|secs?|seconds?|min|[mc]m|rad|deg|volts?|m/s", re.IGNORECASE)


class TextSource(Source):
    """A table whose columns have the names in its header, and the numbers 1, 2, ... in any case."""

    def __init__(self, content: bytes) -> None:
        check_length(content.count(b"\n") - 1)
        lines, self._arrivals = without_arrival_stamps(text_lines(content))
        lines, labels = without_labels(lines)
        lines, self.step = without_instrument_header(lines)
        self._table = table = Table(lines)
        # Among cells that blanks separate, a serial monitor's stamp and its arrow count as the first two.
        first = 3 if self._arrivals and table.separator == " " else 1
        numbers = [str(column + first) for column in range(table.width)]
        header, units = labels or (table.headings or [numbers])[-1], []
        if len(table.headings) > 1 and any(map(_UNIT_CELL.fullmatch, header)):
            header, units = table.headings[-2:]
        header = [*header, *numbers[len(header) :]]
        # A name that repeats gets its column's number, so that neither is taken for the other.
        names = [f"{n}.{i}" if n and header.count(n) > 1 else n or i for n, i in zip(header, numbers, strict=True)]
        self._columns = {name: column for column, name in enumerate(names)}
        unused = names[:1] if names[0] == "X_Value" and table.is_empty(0) else []  # LabVIEW's, when it gives the step
        super().__init__([name for name in names if name not in unused] + [ARRIVAL] * bool(self._arrivals))
        self.aliases = dict(zip(numbers, names, strict=True)) | ({"1": ARRIVAL} if first > 1 else {})
        self.units.update({name: unit.strip("()[] ") for name, unit in zip(names, units, strict=False) if unit})

    def read(self, names: Sequence[str], time: str | None) -> list[Signal]:
        columns, lines, misfits = self._table.cells([self._columns.get(name, 0) for name in names])
        if self._arrivals and ARRIVAL in names:
            columns[names.index(ARRIVAL)] = [self._arrivals[line - 1] for line in lines]
        if messages := self._table.messages:
            self.notes.append(f"{len(messages)} line(s) of text between the rows, first line {messages[0]}: left out.")
        if misfits:
            self._report(misfits, f"has other than {self._table.width} cells", "Is a cell missing, or a comma decimal?")
        if skipped := self._table.skipped:
            self.notes.append(
                f"line {skipped[0]} has numbers, but is no whole row of them, so it is not taken as a sample."
            )
        signals = []
        for name, cells in zip(names, columns, strict=True):
            if name == time and any(_CLOCK.fullmatch(cell.strip()) for cell in cells[:2]):
                self.units[name] = "s"
                signals.append(Signal(_seconds(cells)))
                continue
            values, unread = self._table.numbers(cells, lines)
            if unread:
                remedy = "Give seconds, or dates as 2024-01-31 12:00:00.5." if name == time else "Give plain numbers."
                self._report([lines[i] for i in unread], f"has {shown(cells[unread[0]])} under {name}", remedy)
            signals.append(Signal(values))
        return signals

    def _report(self, lines: list[int], fault: str, remedy: str) -> None:
        count = f"line {lines[0]} {fault}" + (f", and {len(lines) - 1} more lines are like it" if lines[1:] else "")
        if len(lines) > max(_MOST_UNREAD * len(self._table), 1):
            raise BadValue(f"{count}. {remedy}")
        self.notes.append(f"{count}: taken as missing.")


def _seconds(cells: list[str]) -> Array:
    """Return the seconds since the first day's midnight of times of day, with or without an ISO date."""
    times, days = np.full(len(cells), np.nan), {}
    for i, cell in enumerate(cells):
        if match := _CLOCK.fullmatch(cell.strip()):
            year, month, day, hour, minute, second, zone = match.groups()
            if (date := f"{year}-{month}-{day}") not in days:
                days[date] = int(np.datetime64(date).astype(int)) if year else 0
            minutes = 1440 * (days[date] - next(iter(days.values()))) + 60 * int(hour) + int(minute)
            if zone and zone != "Z":
                minutes -= int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[-2:]))
            times[i] = 60 * minutes + float(second.replace(",", "."))
    known = np.isfinite(times)
    if days.keys() == {"None-None-None"}:  # times of day alone start again at midnight
        times[known] = np.unwrap(times[known], period=_DAY)
    return times
