"""What serial monitors and instruments put around a table. Each is undone here, with every line left in its place."""

import re
from collections import Counter

from sampled_regulator.model.values.units import RATE, TIME, factor

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ARROW = re.compile(r"\s*(?:(\d\d?:\d\d:\d\d(?:[.,]\d+)?) ?->|\[(\d\d?:\d\d:\d\d(?:[.,]\d+)?)\]) ?")
_LABELLED = re.compile(
    rf"[\s,;|>]*([^\W\d][\w ./()\[\]-]*?)\s*[:=]\s*(?:({_NUMBER})|-?[^\W\d]\w*\b)"
    r"(?: ?([^\W\d]+)(?=\s*[,;|\t]|\s*$|\s+[^\W\d]))?"
)
_STEP_KEYS = r"delta[ _]?[xt]|dt|x?[ _]?incr(?:ement)?|(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|step)"
_RATE_KEYS = r"fs|(?:sampl(?:e|ing)|scan)[ _]?(?:rate|frequency)"
_SETTING = re.compile(
    rf'[\s#%/"]*(?:({_STEP_KEYS})|{_RATE_KEYS}) ?(?:[(\[]([^)\]]+)[)\]])?["\s,;:=]+(?:CH\d:)?'
    r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?) ?([^\W\d][\w/]*)?",
    re.IGNORECASE,
)
# Rigol's oscilloscopes name the step among the columns, and give it among their units.
_RIGOL = re.compile(rf"(.*),Start,Increment,? *\n(.*),{_NUMBER},({_NUMBER}),? *")
_END_OF_HEADER = "***End_of_Header***"
_TOP = 100  # lines, within which a header ends and by which a dialect is known


def without_arrival_stamps(lines: list[str]) -> tuple[list[str], list[str] | None]:
    """Return the lines less the `12:01:02.123 ->` that a serial monitor puts first, and each one's stamp."""
    top = [line for line in lines[:_TOP] if line.strip()]
    if 2 * sum(bool(_ARROW.match(line)) for line in top) <= len(top):
        return lines, None
    matches = [_ARROW.match(line) for line in lines]
    rest = [line[match.end() :] if match else line for line, match in zip(lines, matches, strict=True)]
    return rest, [match[1] or match[2] if match else "" for match in matches]


def without_labels(lines: list[str]) -> tuple[list[str], list[str] | None]:
    """Return lines such as `t:1500,u:1.78` as rows of numbers, and the columns' names.

    A sample may take several lines: a row ends when one of its names comes again.
    """
    sample = [line for line in lines[:: len(lines) // _TOP + 1] if re.search(r"\d", line)]
    if 2 * sum(bool(_pairs(line)) for line in sample) <= len(sample):
        return lines, None
    rows: dict[int, dict[str, str]] = {}
    row: dict[str, str] = {}
    for index, pairs in enumerate(map(_pairs, lines)):
        if pairs and (not row or row.keys() & pairs.keys()):
            row = rows[index] = {}
        row.update(pairs)
    counts = Counter(name for row in rows.values() for name in row)
    names = [name for name, count in counts.items() if count > 1]  # a lone one is a message, or a line cut short
    cells = {index: "\t".join(row.get(name, "nan") for name in names) for index, row in rows.items()}
    return [cells.get(index, "") for index in range(len(lines))], names


def _pairs(line: str) -> dict[str, str]:
    """Return the values of a line that holds nothing but labelled ones. A word is NaN, and a unit joins the name."""
    pairs, end = {}, 0
    while match := _LABELLED.match(line, end):
        pairs[f"{match[1]} ({match[3]})" if match[3] else match[1]], end = match[2] or "nan", match.end()
    return {} if line[end:].strip(" \t,;|") or set(pairs.values()) == {"nan"} else pairs


def without_instrument_header(lines: list[str]) -> tuple[list[str], float | None]:
    """Return the lines less an instrument's settings, and the step between samples in s if those state it."""
    lines, step = list(lines), None
    for index, line in enumerate(lines[:_TOP]):
        if match := _SETTING.match(line):
            step = step or _step(match)
            if line[match.end() :].strip(' \t,;"') == "":  # some oscilloscopes write samples beside their settings
                lines[index] = ""
        elif match := _RIGOL.fullmatch("\n".join(lines[index : index + 2])):
            lines[index], lines[index + 1], step = match[1], match[2], float(match[3])
    if any(line.startswith(_END_OF_HEADER) for line in lines[:_TOP]):
        _remove_labview_headers(lines)
    return lines, step


def _step(setting: re.Match[str]) -> float | None:
    value, unit = float(setting[3].replace(",", ".")), setting[2] or setting[4]
    if setting[1]:
        return value * (factor(unit or "s", TIME) or 0.0) or None
    rate = value * (factor(re.sub(r"Sa?/s$", "Hz", unit or "Hz"), RATE) or 0.0)
    return 1 / rate if rate else None


def _remove_labview_headers(lines: list[str]) -> None:
    """Blank the file's header and each segment's, and keep the first line of names, with its units."""
    in_header, is_named, units = True, False, [""]
    for index, line in enumerate(lines):
        separator = "\t" if "\t" in line else ","
        cells = line.rstrip().split(separator)
        in_header = in_header or cells[0] == "Channels"
        units = ["", *cells[1:]] if cells[0] == "Y_Unit_Label" else units
        if cells[0] == "X_Value" and not is_named:
            names = zip(cells, [*units, *[""] * len(cells)], strict=False)
            lines[index] = separator.join(f"{n} ({unit})" if unit else n for n, unit in names if n != "Comment")
            is_named = True
        elif in_header or cells[0] == "X_Value":
            lines[index] = ""
        in_header = in_header and cells[0] not in (_END_OF_HEADER, "X_Value")
