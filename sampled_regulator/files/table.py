"""Tables of numbers as loggers and spreadsheets write them: any separator, encoding and decimal mark."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sampled_regulator.files.text import characters
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values.refusal import BadValue, expected, shown

_BLANKS = " "  # Stands for any run of spaces and tabs.
_SEPARATORS = ("\t", ";", ",", "|", _BLANKS)  # In order of preference, where two fit equally well.
_COMMENTS = ("#", "%", "//", "```")
_SAMPLED_LINES = 200  # How many lines, spread over the file, decide its layout.
_PLAIN_FORMS = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\u2212": "-", "\xa0": " ", "\u202f": " "}
_NUMERIC = re.compile(r"[-+]?(\d{1,3}([ ']\d{3})+|\d|[.,]\d)[\d.,]*([eEdD][-+]?\d+)?")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "?"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_WORD = re.compile(r"[^\W\d_]{2,}")
_WORDS = {"true": 1.0, "false": 0.0}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*([.,]\d+)?")


class Table:
    """The rows of a text file that hold numbers, and what stands above them.

    Attributes:
        separator: What parts the cells.
        messages: After `cells`, the numbers of the lines of text between the rows.
        skipped: The numbers of the lines above the data that look like damaged rows.
        width: The number of columns.
        headings: The lines above the data that have a cell for each column, top first. A comment counts if it is
            the last line there, as `numpy.savetxt` writes its header so.
    """

    def __init__(self, content: bytes | list[str]) -> None:
        self._lines = text_lines(content) if isinstance(content, bytes) else content
        self.messages: list[int] = []
        self._kept = [i for i, line in enumerate(self._lines) if _has_content(line)]
        sample = [self._lines[i] for i in self._kept[:: len(self._kept) // _SAMPLED_LINES + 1]]
        self.separator = max(_SEPARATORS, key=lambda separator: _fit(sample, separator))
        rows = [row for row in _split(sample, self.separator) if _has_number(row)]
        if not rows:
            raise expected("rows of numbers", "none", "Give a table with a row on each line.")
        self._cells = Counter(map(len, reversed(rows))).most_common(1)[0][0]
        rows = [row for row in rows if len(row) == self._cells]
        self.width = max(i + 1 for row in rows for i, cell in enumerate(row) if cell.strip())
        numeric = [i for i in range(self.width) if 2 * sum(_is_number(row[i]) for row in rows) > len(rows)]
        self._numeric, self._words = numeric, min(len(_WORD.findall(" ".join(row))) for row in rows)
        first = next(k for k, row in enumerate(self._rows()) if self._is_data(row, numeric))
        self.skipped = [
            i + 1 for i, row in zip(self._kept[:first], self._rows(), strict=False) if _is_mostly_numbers(row)
        ]
        above, self._kept = self._lines[: self._kept[first]], self._kept[first:]
        if self.separator == "," and self._cells == 2 and _is_one_column(above, rows):
            self.separator, self._cells, self.width = ";", 1, 1
        self.headings = self._headings(above)
        self.width = max([self.width, *map(len, self.headings)])
        self._marks = {_decimal_mark(cell.strip()) for row in _split(sample, self.separator) for cell in row}

    def __len__(self) -> int:
        return len(self._kept)

    def cells(self, columns: Sequence[int]) -> tuple[list[list[str]], list[int], list[int]]:
        """Return the cells of each column, the line number of each row, and those of the lines that do not fit.

        A misfit stays as a row of empty cells, since it stands for a sample. A message is no sample, and is dropped.
        """
        found: list[list[str]] = [[] for _ in columns]
        pairs, numbers, misfits = list(zip(found, columns, strict=True)), [], []
        self.messages = []
        for index, row in zip(self._kept, self._rows(), strict=True):
            fits = len(row) == self._cells or (len(row) >= self.width and not any(row[self.width :]))
            if not (fits and row[0][-1:].isdigit() and row[self.width - 1][-1:].isdigit()) and self._is_message(
                row, fits
            ):
                self.messages.append(index + 1)
                continue
            if not fits:
                misfits.append(index + 1)
                row = [""] * self.width
            numbers.append(index + 1)
            for cells, column in pairs:
                cells.append(row[column])
        return found, numbers, misfits

    def is_empty(self, column: int) -> bool:
        """Return whether the first row has nothing in a column."""
        return not next(self._rows())[column].strip()

    def _is_message(self, row: list[str], fits: bool) -> bool:
        """Return whether a row is words, with fewer numbers than a row of data has or in other places."""
        words = [word for word in _WORD.findall(" ".join(row).lower()) if word not in (*_MISSING, *_WORDS)]
        if fits:
            return len(words) > self._words + 1 and not all(_is_number(row[i]) for i in self._numeric)
        return not _has_number(row) or (len(words) > self._words and not _is_number(row[0]))

    def numbers(self, cells: list[str], lines: list[int]) -> tuple[Array, list[int]]:
        """Return a column's values, with NaN for a cell that is empty or no number, and the indices of the latter."""
        if "," not in self._marks:
            try:
                return np.array(cells, dtype=float), []
            except ValueError:
                pass
        values, unread = np.full(len(cells), math.nan), []
        for i, cell in enumerate(cells):
            word = cell.strip().lower()
            if word not in _MISSING:
                try:
                    values[i] = _WORDS[word] if word in _WORDS else float(self._plain(word, lines[i]))
                except BadValue:
                    raise
                except ValueError:
                    unread.append(i)
        return values, unread

    def _plain(self, word: str, line: int) -> str:
        """Return a number with a decimal point and no grouping. The rest of the table tells which mark is which."""
        if _GROUPED.fullmatch(word):
            word = word.replace(" ", "").replace("'", "")
            mark = _decimal_mark(word)
            if not mark and re.search("[.,]", word):
                marks = self._marks - {""} or ({"."} if "." in word else set())
                if len(marks) != 1:
                    raise BadValue(
                        f"line {line}: {shown(word)} may have a decimal mark or a thousands separator. "
                        "Save the file with decimal points and ungrouped digits."
                    )
                (mark,) = marks
            word = word.replace("." if mark == "," else ",", "")
        return word.replace(",", ".").replace("d", "e")

    def _rows(self) -> Iterator[list[str]]:
        return _split(map(self._lines.__getitem__, self._kept), self.separator)

    def _is_data(self, row: list[str], numeric: list[int]) -> bool:
        fits = self.width <= len(row) and not any(row[self._cells :]) and _has_number(row)
        return fits and all(_is_number(row[i]) or row[i].strip().lower() in _MISSING for i in numeric)

    def _headings(self, above: list[str]) -> list[list[str]]:
        above = [line for line in above if line.strip(' \t,;|"#%/-=')]
        for candidates in (filter(_has_content, above), (line.lstrip(" #%/") for line in above[-1:])):
            rows = [self._heading(line) for line in candidates]
            if rows := [row for row in rows if self.width <= len(row) <= self._cells]:
                return [rows[0], *(row for row in rows[1:] if not _is_mostly_numbers(row))]
        return []

    def _heading(self, line: str) -> list[str]:
        """Return a line's cells. Its separator need not be the data's, and a unit in brackets stays with its name."""
        for separator in (self.separator, *_SEPARATORS[:-1]):
            if separator == _BLANKS:
                row = [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^\s,;]+(?: [(\[][^)\]]*[)\]])?', line)]
            else:
                row = [cell.strip() for cell in next(_split([line], separator))]
            while len(row) > self.width and not row[-1]:
                row.pop()
            if self.width <= len(row) <= self._cells and 2 * sum(map(bool, row)) >= len(row):
                return row
        return []


def text_lines(content: bytes) -> list[str]:
    """Return the lines of a text file in any encoding."""
    text = characters(content).rstrip("\0\x1a")
    if "\0" in text or re.search(r"[\x01-\x08]", text[:4096]):
        raise expected("a table in text", "binary data", "Export it as CSV.")
    for form, plain in _PLAIN_FORMS.items():
        text = text.replace(form, plain)
    return text.split("\n")


def _has_content(line: str) -> bool:
    start = line.lstrip(' \t,;|"')
    return bool(start) and (not start.startswith(_COMMENTS) or bool(_SPREADSHEET_ERROR.match(start)))


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    for line in lines:
        if '"' not in line:
            yield line.split(None if separator == _BLANKS else separator)
        else:  # A reader for each line keeps a stray quote from swallowing the lines after it.
            bounded = line[: csv.field_size_limit()].strip(" ")
            yield next(csv.reader([bounded], delimiter=separator, skipinitialspace=True))


def _is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell.strip()) is not None


def _has_number(row: list[str]) -> bool:
    return any(map(_is_number, row))


def _is_mostly_numbers(row: list[str]) -> bool:
    return 2 * sum(map(_is_number, row)) >= max(sum(bool(cell.strip()) for cell in row), 1)


def _fit(lines: list[str], separator: str) -> float:
    """Rank a separator by the numbers that it yields, less the cells in which it leaves numbers run together."""
    rows = [[cell.strip() for cell in row] for row in _split(lines, separator)]
    numbers = sum(_is_number(cell) for row in rows for cell in row)
    joined = sum(not _is_number(cell) and bool(re.fullmatch(r"[-+]?\d.*\d", cell)) for row in rows for cell in row)
    # A comma or a space may also stand within a number. The others can only be separators.
    certain = separator not in (",", _BLANKS) and 2 * sum(len(row) > 1 for row in rows) > len(rows)
    return numbers * (2 if certain else 1) - joined / 2


def _is_one_column(above: list[str], rows: list[list[str]]) -> bool:
    """Return whether rows such as 0,25 stand under a single name, and so have a decimal comma."""
    names = [line for line in above if _has_content(line)]
    split = all(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", ",".join(row)) for row in rows)
    return split and bool(names) and "," not in names[-1]


def _decimal_mark(cell: str) -> str:
    """Return the decimal mark that a number proves, or "" if it proves none, as 1,250 does not."""
    marks = re.findall("[.,]", cell) if _is_number(cell) else []
    if len(set(marks)) == 2 or (len(marks) == 1 and not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell)):
        return str(marks[-1])
    return {".": ",", ",": "."}[marks[0]] if len(marks) > 1 else ""
