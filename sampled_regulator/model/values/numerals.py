"""Numbers and matrices written as text: `1e-3`, `[0 1; -25 0]`."""

import re

from sampled_regulator.model.values import limits
from sampled_regulator.model.values.refusal import BadValue, expected, shown
from sampled_regulator.model.values.units import parse_unit

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_COMMA_NUMBER = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_DIGIT_GROUP = re.compile(r"(?<![\d.eE])\d+(,0\d+| 0\d\d)(?![\d.])")
_COMMENT = re.compile(r"(?<!\S)(#|%(?! *([],;]|\Z))).*")  # A % that ends an entry is a percentage.
_CONTINUATION = re.compile(r"\.\.\..*\n?")


def parse_number(text: str) -> float:
    """Return the decimal number in `text`, which may be infinite. `010` is ten, and `1:30` is refused."""
    try:
        return float(text)
    except ValueError:
        word = text.strip().lower()
    if word.lstrip("+-") in (".inf", ".nan"):
        return float(word.replace(".", ""))
    quantity = re.fullmatch(rf"{NUMBER} *(.+)", text.strip())
    if _COMMA_NUMBER.match(word):
        raise decimal_comma(word)
    if "\xb7" in word:
        remedy = "Leave digits ungrouped (1000), and put ordinary spaces or commas between numbers."
    elif parse_unit(quantity[1] if quantity else text):
        remedy = "This key takes no unit here: give a plain number."
    else:
        remedy = "Write a decimal such as 0.25 or 1e-3, with no arithmetic, and any unit as in 10 ms or 50 Hz."
    raise expected("a number", shown(text), remedy)


def decimal_comma(text: str) -> BadValue:
    """Return the refusal of a comma that may be part of a number."""
    return BadValue(
        f"{shown(text)} may hold a decimal comma or a thousands separator. Throughout the file, write "
        "decimals with a point (0.5), leave digits ungrouped (1000), and put a space after each comma "
        "between numbers."
    )


def check_commas(row: str) -> None:
    """Refuse a row in which a comma may be decimal: `0,5 1,2` or `0,05`, but not `0,5` or `0,1,0`."""
    words = [word.rstrip(",") for word in row.split()]
    if len(words) > 1:
        for word in filter(_COMMA_NUMBER.fullmatch, words):
            raise decimal_comma(word)
    if group := _DIGIT_GROUP.search(row):
        raise decimal_comma(group[0])


def split_rows(text: str) -> list[list[str]]:
    """Return the entries of MATLAB text, row by row. A semicolon or a new line ends a row."""
    body = _CONTINUATION.sub(" ", _COMMENT.sub("", text)).strip().removesuffix(";")
    if _COMMA_NUMBER.fullmatch(body):
        raise decimal_comma(body)
    if body.startswith("[") and body.endswith("]"):
        body = body[1:-1]
    rows: list[list[str]] = []
    for match in re.finditer(r"[^;\n]+", body):
        row = match[0].strip().removesuffix(",").strip()
        if not row:
            continue
        entries = re.split(r"\s*,\s*|\s+", row, maxsplit=limits.STATES)
        if max(len(entries), len(rows) + 1) > limits.STATES:
            raise expected(f"at most {limits.STATES} rows and columns", "more", "Reduce the model.")
        check_commas(row)
        rows.append(entries)
    return rows
