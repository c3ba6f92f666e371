"""Checks of whole sections: a dataclass's fields, and the mapping that stands for them."""

from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields
from typing import Any

from sampled_regulator.model.values import limits
from sampled_regulator.model.values.key_hints import advice, plain_key
from sampled_regulator.model.values.quantities import kinds_of, without_units
from sampled_regulator.model.values.refusal import BadValue, expected, shown, under
from sampled_regulator.model.values.scalars import Check, T, relative_error
from sampled_regulator.model.values.units import FRACTION


def coerce(instance: object, **checks: Check[Any]) -> None:
    """Replace each named field of a frozen dataclass by what its check returns, once any unit is converted."""
    for name, check in checks.items():
        try:
            value = without_units(getattr(instance, name), kinds_of(name, type(instance).__name__))
            object.__setattr__(instance, name, check(value))
        except BadValue as error:
            raise error.within(name) from None


def field_names(kind: Any) -> tuple[str, ...]:
    """Return the fields of a dataclass, which are the keys of its section."""
    return tuple(field.name for field in fields(kind))


def entries(value: Any, known: Collection[str]) -> dict[str, Any]:
    """Return a mapping's entries, under the `known` keys that they match in any case. Empty ones are left out."""
    if not isinstance(value, Mapping):
        raise expected(
            f"keys among {', '.join(known)}",
            shown(value),
            "Write `key: value`, with a space after the colon.",
        )
    by_plain_key = {plain_key(name): name for name in known}
    spelled: dict[str, str] = {}
    for key in value:
        name = key if key in known else by_plain_key.get(plain_key(key)) if isinstance(key, str) else None
        if name is None:
            hint = f"{advice(key, known)} Known here: {', '.join(known)}.".lstrip()
            raise BadValue(f"unknown key {shown(key)}. {hint}")
        if name in spelled:
            raise BadValue(f"duplicate key {shown(key)}, first given as {shown(spelled[name])}. Keep one.")
        spelled[name] = key
    return {name: value[key] for name, key in spelled.items() if value[key] is not None}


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
    """Return the check of an instance of `kind`, a mapping of its fields, or what its `from_system` takes."""

    def check(value: Any) -> T:
        if isinstance(value, kind):
            return value
        convert = None if isinstance(value, Mapping) else getattr(kind, "from_system", None)
        return convert(value) if convert else build(kind, value)

    return check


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
                results[name] = check(without_units(entry, (FRACTION,) if check is relative_error else kinds_of(name)))
        return results

    return check_all
