"""Frozen dataclasses to and from the plain values that JSON holds."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import MappingProxyType, UnionType
from typing import Any, get_args, get_origin

import numpy as np

from sampled_regulator.arrays import Array


def to_plain(value: Any) -> Any:
    """Return `value` as dicts, lists, strings and Python numbers."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: to_plain(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return [to_plain(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def from_plain(kind: Any, value: Any) -> Any:
    """Return the value of type `kind` that `to_plain` turned into `value`."""
    if value is None:
        return None
    origin, arguments = get_origin(kind), get_args(kind)
    if kind == Array:
        return np.array(value, dtype=float) if value else np.zeros((0, 0))
    if origin is UnionType:
        return from_plain(arguments[0], value)
    if origin is tuple:
        return tuple(from_plain(arguments[0], entry) for entry in value)
    if origin is Mapping:
        return MappingProxyType({key: from_plain(arguments[1], entry) for key, entry in value.items()})
    if is_dataclass(kind):
        return kind(**{f.name: from_plain(f.type, value[f.name]) for f in fields(kind)})  # type: ignore[operator]
    return kind(value)
