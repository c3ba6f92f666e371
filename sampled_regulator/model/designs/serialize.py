"""Frozen dataclasses to and from the plain values that JSON holds."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import MappingProxyType, UnionType
from typing import Any, get_args, get_origin

import numpy as np

from sampled_regulator.model.arrays import Array


def serialize(value: Any) -> Any:
    """Return `value` as dicts, lists, strings and Python numbers."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: serialize(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return [serialize(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def deserialize(kind: Any, value: Any) -> Any:
    """Return the value of type `kind` that `serialize` turned into `value`.

    A field that `value` lacks takes its default, so a dataclass can gain fields and still read what was stored.
    """
    if value is None:
        return None
    origin, arguments = get_origin(kind), get_args(kind)
    if kind == Array:
        return np.array(value, dtype=float) if value else np.zeros((0, 0))
    if origin is UnionType:
        return deserialize(arguments[0], value)
    if origin is tuple:
        return tuple(deserialize(arguments[0], entry) for entry in value)
    if origin is Mapping:
        return MappingProxyType({key: deserialize(arguments[1], entry) for key, entry in value.items()})
    if is_dataclass(kind):
        stored = (field for field in fields(kind) if field.name in value)
        return kind(**{f.name: deserialize(f.type, value[f.name]) for f in stored})  # type: ignore[operator]
    return kind(value)
