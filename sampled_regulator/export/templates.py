"""Fills in the C templates of `c/`, so that the result holds only what one design needs.

A template is C with three additions, all of which are resolved here and not by the compiler:

- `#include "part.c"` pastes in another template.
- `#ifdef HAS_FEATURE` or `#ifndef`, with `#else` and `#endif`, keeps or drops lines.
- `$name` stands for a value.
"""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from importlib.resources import files
from string import Template

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.model.arrays import Array

Value = bool | int | float | str | Array
"""A bool is a feature, named `HAS_...`. A float or an array is written as reals, and a str as it is."""
Values = dict[str, Value]

DEFAULT_PREFIX = "regulator"
_WIDTH = 120
_LONGEST_PREFIX = 32  # C99 tells identifiers apart by their first 63 characters
_OWN_HEADER = '#include "regulator.h"'
# A header of the same name would hide these from every file that is compiled with its folder on the path.
_SYSTEM_HEADERS = (
    "alloca|assert|complex|ctype|endian|errno|features|fenv|float|inttypes|iso646|limits|locale|math|newlib|pthread|"
    "sched|setjmp|signal|stdarg|stdbool|stddef|stdint|stdio|stdlib|string|strings|tgmath|time|unistd|wchar|wctype"
)


def comment_text(text: str) -> str:
    """Return `text` with only the characters that can neither end a C comment nor continue its line."""
    return re.sub(r"[^A-Za-z0-9 _.,+=()-]", "_", text)


def _number(value: float | int) -> str:
    if isinstance(value, int):
        return str(value)
    if math.isinf(value):
        return "REAL(INFINITY)" if value > 0 else "REAL(-INFINITY)"
    return f"REAL({value!r})" if value else "0"


def _table(table: Array, indent: str = "") -> str:
    """Return an initializer in which each innermost row starts a line."""
    inner = indent + "    "
    if table.ndim > 1:
        lines = [inner + _table(row, inner) + "," for row in table]
    else:
        row = ", ".join(map(_number, table.tolist()))
        if len(row) < _WIDTH // 2:
            return "{" + row + "}"
        lines = textwrap.wrap(row, _WIDTH, initial_indent=inner, subsequent_indent=inner, break_on_hyphens=False)
    return "\n".join(["{", *lines, indent + "}"])


def _text(value: Value) -> str:
    if isinstance(value, str):
        return value
    return _table(value) if isinstance(value, np.ndarray) else _number(np.asarray(value).item())


def _lines(template: str, values: Mapping[str, Value]) -> Iterator[str]:
    """Yield the lines that the features keep, with other templates pasted in."""
    conditions: list[bool | None] = []  # None stands for a condition that is left to the compiler
    for line in (files(__package__) / "c" / template).read_text(encoding="ascii").splitlines():
        is_kept = False not in conditions
        if line.startswith(("#ifdef HAS_", "#ifndef HAS_")):
            conditions.append(is_kept and bool(values[line.split()[1]]) == line.startswith("#ifdef"))
        elif line == "#else" and conditions[-1] is not None:
            conditions[-1] = not conditions[-1]
        elif line == "#endif" and conditions[-1] is not None:
            conditions.pop()
        else:
            if line.startswith("#if"):
                conditions.append(None)
            elif line == "#endif":
                conditions.pop()
            if is_kept and line.startswith('#include "') and line != _OWN_HEADER:
                yield from _lines(line.split('"')[1], values)
            elif is_kept:
                yield line


def _renamed(code: str, prefix: str) -> str:
    """Return `code` with `prefix` in place of `regulator` in every name."""
    code = re.sub(r'\bregulator(?=_\w|\.h")', prefix, code)
    return re.sub(r"\bREGULATOR(?=_\w)", prefix.upper(), code)


def check_prefix(prefix: str) -> None:
    """Raise `InputError` unless `prefix` can start the names in C and C++, and name the files."""
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", prefix) or len(prefix) > _LONGEST_PREFIX:
        raise InputError(
            f"--prefix: expected a letter and then letters, digits and single underscores, at most {_LONGEST_PREFIX} "
            f"in all, found {prefix!r}. Try left_cart."
        )
    if re.fullmatch(_SYSTEM_HEADERS, prefix.lower()):
        raise InputError(f"--prefix: {prefix}.h would hide the C library's header of that name. Choose another.")


def render(names: Mapping[str, str], values: Mapping[str, Value], prefix: str) -> dict[str, str]:
    """Return the text of each file, given its template's name. Both are by the file's name.

    Raises `InputError` if the prefix makes a name that the code already has.
    """
    templates = {name: "\n".join(_lines(template, values)) + "\n" for name, template in names.items()}
    code = re.sub(r"/\*.*?\*/|//[^\n]*", "", "".join(templates.values()), flags=re.DOTALL)
    words = set(re.findall(r"(?<![\w$])\w+", code))
    if taken := sorted(new for word in words if (new := _renamed(word, prefix)) != word and new in words):
        raise InputError(f"--prefix: the code has its own use for the name {taken[0]}. Choose another prefix.")
    texts = {name: _text(value) for name, value in values.items()}
    return {name: Template(_renamed(text, prefix)).substitute(texts) for name, text in templates.items()}
