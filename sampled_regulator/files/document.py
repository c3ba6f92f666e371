"""YAML or JSON text as dicts, lists and strings, within limits that aliases cannot get around.

Scalars stay text, so YAML 1.1's guesses (`1e-3` a string, `010` eight, `no` false) never apply: the
key that receives a scalar decides how to read it.
"""

import re
from typing import Any

import yaml

from sampled_regulator.model.values import limits
from sampled_regulator.model.values.numerals import check_commas, decimal_comma
from sampled_regulator.model.values.refusal import BadValue, expected, shown

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("int", "float", "str", "null", "seq", "map"))}
_CHARACTERS_PER_VALUE = 32
# `[2,5]` is valid as one frequency and as two, so no check of a length would catch the wrong reading.
_AMBIGUOUS_FREQUENCY = re.compile(r"\[ *[1-9]\d*,\d+ *\]")
_NOT_YAML = (
    (r"^ *(```|//).*", ""),  # A Markdown fence, or a comment in JSON.
    (r"""^([^'"#\n]* )#.*""", r"\1"),  # YAML allows no comment between the rows of MATLAB text.
    (r"; *%.*", ";"),  # A MATLAB comment.
    (r"\]; *$", "]"),  # The end of a MATLAB statement.
)
# A list with MATLAB's transpose or a unit after it, which YAML takes only in quotes.
_WITH_SUFFIX = re.compile(
    r"""(?<=[:-] )( *\[(?:[^][{}'"]|\[[^][{}'"]*\])*\])"""
    r"""(\.?'| *(?:[^\W\d]|[%\xb0](?! *\w))[\w/^* ]{0,30}?);?(?= *([,}#%]|$))""",
    re.MULTILINE,
)


def _quoted(match: re.Match[str]) -> str:
    """Return such a list as one string of MATLAB text, on as many lines."""
    rows = re.sub(r"(?<!\S)#.*", "", match[1].strip()[1:-1])
    rows = re.sub(r"\]\s*?,?", ";", rows).replace("[", "").replace("\\", "/")
    return '"[' + rows.replace("\n", "\\n\n") + "]" + match[2] + '"'


def parse_document(text: str) -> Any:
    """Return the one document in `text`, or None if it has none."""
    for pattern, kept in _NOT_YAML:
        text = re.sub(pattern, kept, text, flags=re.MULTILINE)
    text = _WITH_SUFFIX.sub(_quoted, text)
    try:
        return _Reader(text).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        begun = error.context_mark.line + 1 if error.context_mark else line
        context = f" {error.context} from line {begun}" if error.context and begun != line else ""
        raise BadValue(
            f"line {line}: not valid YAML or JSON: {error.problem}{context}. Check the indentation, "
            "the brackets and quotes, and that each key is followed by a colon and a space."
        ) from None
    except (yaml.YAMLError, UnicodeError, OverflowError) as error:
        raise BadValue(f"not valid YAML or JSON: {error}") from None


class _Reader:
    """Builds values from the parser's events, and counts them as they come."""

    def __init__(self, text: str) -> None:
        self._lines = text.split("\n")
        self._events = yaml.parse(text, _LOADER)
        self._event: Any = None
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        found = None
        try:
            while not isinstance(self._next(), yaml.StreamEndEvent):
                if isinstance(self._event, yaml.NodeEvent) and (value := self._value(1)) is not None:
                    if found is not None:
                        raise expected("one document", "a second", "Remove the `---` between them.")
                    found = value
        except BadValue as error:
            raise BadValue(f"line {self._event.start_mark.line + 1}: {error}") from None
        return found

    def _next(self) -> Any:
        self._event = next(self._events)
        return self._event

    def _spend(self, values: int) -> None:
        self._count += values
        if self._count > limits.FILE_VALUES:
            wanted = f"at most {limits.FILE_VALUES} values with aliases expanded"
            raise expected(wanted, "more", "Use fewer aliases, or put matrices in a .mat or .npz file.")

    def _value(self, depth: int) -> Any:
        event, before = self._event, self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise expected("an alias of an earlier, finished value", shown(f"*{event.anchor}"))
            value, count = self._anchors[str(event.anchor)]
            self._spend(count)
            return value
        if event.tag not in _TAGS:
            raise expected("a plain value", f"the tag {shown(event.tag)}", "Write numbers and lists only.")
        if depth > limits.NESTING:
            raise expected(f"at most {limits.NESTING} levels of nesting", "more", "Check the brackets.")
        self._spend(1)
        if isinstance(event, yaml.ScalarEvent):
            self._spend(len(event.value) // _CHARACTERS_PER_VALUE)
            value = None if not event.style and event.value in _NULLS else event.value
        else:
            value = self._list(depth) if isinstance(event, yaml.SequenceStartEvent) else self._dict(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _list(self, depth: int) -> Any:
        start, items = self._event, []
        bare = start.flow_style
        while not isinstance(event := self._next(), yaml.SequenceEndEvent):
            bare = bare and isinstance(event, yaml.ScalarEvent) and not (event.style or event.tag or event.anchor)
            items.append(self._value(depth + 1))
            if len(items) > (limits.STATES**2 if bare else limits.LIST_LENGTH):
                raise expected(f"a list of at most {limits.LIST_LENGTH} entries", "more", "Shorten it.")
        if bare:
            source = self._source(start, event)
            if any(re.search(r"[\s;]", item or "") for item in items):
                return source  # MATLAB text, whose line ends YAML would fold away.
            check_commas(source.strip("[]"))
        return items

    def _dict(self, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        lines: dict[str, int] = {}
        while not isinstance(key_event := self._next(), yaml.MappingEndEvent):
            key = self._value(depth + 1)
            if not isinstance(key, str):
                raise expected("a word as key", shown(key), "Check the brackets and colons.")
            mark = key_event.start_mark
            before = self._lines[mark.line][max(mark.column - 20, 0) : mark.column]
            if key[:1].isdigit() and before.endswith(","):
                raise decimal_comma(before.split()[-1] + key)  # As in {pole_mass: 0,2}.
            if key in lines:
                raise BadValue(f"duplicate key {shown(key)}, first given on line {lines[key]}. Keep one.")
            lines[key] = mark.line + 1
            start = self._next()
            result[key] = self._value(depth + 1)
            if key.lower().startswith("frequencies") and not getattr(key_event, "style", None):
                source = self._source(start, self._event)
                if _AMBIGUOUS_FREQUENCY.fullmatch(source):
                    raise decimal_comma(source)
        return _merged(result)

    def _source(self, first: Any, last: Any) -> str:
        """Return the text from the last character of event `first` through event `last`, without comments."""
        start, end = first.end_mark, last.end_mark
        column = max(start.column - 1, 0)
        lines = self._lines[start.line : end.line + 1]
        if len(lines) == 1:
            return lines[0][column : end.column]
        if lines:
            lines[0], lines[-1] = lines[0][column:], lines[-1][: end.column]
        return re.sub(r"(?<!\S)#.*", "", "\n".join(lines))


def _merged(mapping: dict[str, Any]) -> dict[str, Any]:
    """Apply YAML's merge key: the mapping's own keys win, then the earlier of the merged mappings."""
    bases = mapping.pop("<<", [])
    for base in bases if isinstance(bases, list) else [bases]:
        if not isinstance(base, dict):
            raise expected("a mapping to merge after `<<`", shown(base))
        for key, value in base.items():
            mapping.setdefault(key, value)
    return mapping
