"""Checks of whole sections: a dataclass's fields, and the mapping that stands for them."""

import difflib
from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields
from typing import Any

from sampled_regulator.values import limits
from sampled_regulator.values.refusal import BadValue, expected, shown, under
from sampled_regulator.values.scalars import Check, T


def coerce(instance: object, **checks: Check[Any]) -> None:
    """Replace each named field of a frozen dataclass by what its check returns."""
    for name, check in checks.items():
        try:
            object.__setattr__(instance, name, check(getattr(instance, name)))
        except BadValue as error:
            raise error.within(name) from None


def field_names(kind: Any) -> tuple[str, ...]:
    """Return the fields of a dataclass, which are the keys of its section."""
    return tuple(field.name for field in fields(kind))


def entries(value: Any, known: Collection[str]) -> dict[str, Any]:
    """Return a mapping's entries, refusing keys that are not `known`. A key with no value is left out."""
    if not isinstance(value, Mapping):
        raise expected(
            f"keys among {', '.join(known)}",
            shown(value),
            "Write `key: value`, with a space after the colon.",
        )
    for key in value:
        if key not in known:
            raise BadValue(f"unknown key {shown(key)}. {_advice(key, known)} Known here: {', '.join(known)}.")
    return {key: entry for key, entry in value.items() if entry is not None}


def build(kind: type[T], value: Any) -> T:
    """Return the dataclass `kind` with the fields in the mapping `value`."""
    dataclass: Any = kind
    given = entries(value, field_names(kind))
    required = [f.name for f in fields(dataclass) if f.default is MISSING and f.default_factory is MISSING]
    for name in required:
        if name not in given:
            raise expected("a value", "none", f"Required here: {', '.join(required)}.", name)
    return kind(**given)


def section(kind: type[T]) -> Check[T]:
    """Return the check of an instance of `kind`, or a mapping of its fields."""
    return lambda value: value if isinstance(value, kind) else build(kind, value)


def list_of(check: Check[T], most: int = limits.LIST_LENGTH) -> Check[tuple[T, ...]]:
    """Return the check of a list of at most `most` sections. A lone mapping is a list of one."""

    def check_all(value: Any) -> tuple[T, ...]:
        items = [value] if isinstance(value, Mapping) else value
        if not isinstance(items, list | tuple):
            raise expected("a list", shown(value), "Write it as [{key: value}, {key: value}].")
        if len(items) > most:
            raise expected(f"at most {most} entries", str(len(items)), "Keep those that matter most.")
        results = []
        for index, item in enumerate(items):
            with under(f"[{index}]"):
                results.append(check(item))
        return tuple(results)

    return check_all


def named_numbers(known: Collection[str], check: Check[float]) -> Check[dict[str, float]]:
    """Return the check of a mapping from `known` names to numbers that each pass `check`."""

    def check_all(value: Any) -> dict[str, float]:
        results = {}
        for name, entry in entries(value, known).items():
            with under(name):
                results[name] = check(entry)
        return results

    return check_all


def _advice(key: object, known: Collection[str]) -> str:
    if not isinstance(key, str):
        return "Keys are words."
    if ":" in key:
        return "Put a space after the colon."
    names = {name.lower(): name for name in known}
    word = key[:60].lower()
    nearest = max(names, key=lambda name: difflib.SequenceMatcher(None, word, name).ratio())
    return f"The nearest is '{names[nearest]}'."
