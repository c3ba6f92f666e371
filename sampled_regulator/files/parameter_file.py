"""What a ROS parameter file says to one node."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from sampled_regulator.errors import InputError
from sampled_regulator.files.text import decode, read_bytes

_NODE = "regulator_node"
_WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


def values_for(path: Path, node: str) -> dict[str, Any] | None:
    """Return the values for the node with this full name, as text, or None if no key of the file names it.

    A file that cannot be read gives no values: ROS itself says what is wrong with it.
    """
    try:
        content = yaml.load(path.read_bytes(), yaml.BaseLoader)
    except (OSError, yaml.YAMLError):
        return {}
    return _values_for(content, node)


def read_parameters(path: str | Path) -> dict[str, Any]:
    """Return the regulator's values, as text, for a program that has no node name. Raises `InputError`.

    They are those under `/**` and under the name `regulator_node`, in whichever one namespace the file uses.
    """
    try:
        content = yaml.load(decode(read_bytes(Path(path))), yaml.BaseLoader)
    except (InputError, yaml.YAMLError) as error:
        raise InputError(f"params_file: {path}: {error}") from error
    named = {key for key, _ in _sections(content) if key[-1:] == (_NODE,) and not _WILDCARDS.keys() & key}
    values = _values_for(content, "/" + "/".join(named.pop() if len(named) == 1 else (_NODE,)))
    if values is None or len(named) > 1:
        raise InputError(f"params_file: {path}: expected `ros__parameters` under `/**`, or under one `{_NODE}`.")
    return values


def _values_for(content: Any, node: str) -> dict[str, Any] | None:
    found = [values for key, values in _sections(content) if re.fullmatch(_pattern(key), node)]
    return {name: value for values in found for name, value in values.items()} if found else None


def _pattern(key: tuple[str, ...]) -> str:
    return "".join(_WILDCARDS.get(part, f"/{re.escape(part)}") for part in key)


def _sections(content: Any, above: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
    """Yield the parts of each node name, whose namespaces may be nested keys, with its parameters."""
    for key, value in content.items() if isinstance(content, dict) else ():
        if key == "ros__parameters":
            yield above, value if isinstance(value, dict) else {}
        else:
            yield from _sections(value, (*above, *filter(None, key.split("/"))))
