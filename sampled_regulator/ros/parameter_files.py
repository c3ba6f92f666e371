"""What a ROS parameter file says to one node."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

_WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


def values_for(path: Path, node: str) -> dict[str, Any] | None:
    """Return the values for the node with this full name, as text, or None if no key of the file names it.

    A file that cannot be read gives no values: ROS itself says what is wrong with it.
    """
    try:
        content = yaml.load(path.read_bytes(), yaml.BaseLoader)
    except (OSError, yaml.YAMLError):
        return {}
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
