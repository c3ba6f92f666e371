"""Settings that the user gave and that would have no effect. ROS says nothing of them."""

import difflib
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import fields
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml
from rclpy.node import Node

from sampled_regulator.errors import InputError
from sampled_regulator.problem.problem import Problem

_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")
_WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


def report_unused(node: Node, known: Sequence[str]) -> None:
    """Refuse a misspelt or misplaced parameter. Only warn of the rest, which may be for another node."""
    others = [name for name in node.get_parameters_by_prefix("") if name.split(".")[0] not in (*known, *_OF_ROS)]
    for name in others:
        if close := difflib.get_close_matches(name, known, 1, 0.85):
            raise InputError(f"unknown parameter `{name}`. Did you mean `{close[0]}`?")
        if name.split(".")[0] in (field.name for field in fields(Problem)):
            raise InputError(f"`{name}` is not a parameter. Set it in the problem file, and design again.")
    if others:
        node.get_logger().warning(f"ignoring unknown parameters: {', '.join(others)}")
    name = node.get_fully_qualified_name()
    for flag, path in pairwise(sys.argv):
        if flag == "--params-file" and not _applies(Path(path), name):
            node.get_logger().warning(f"ignoring {path}: none of its keys is `/**` or this node's name, {name}")


def _applies(path: Path, name: str) -> bool:
    try:
        content = yaml.load(path.read_bytes(), yaml.BaseLoader)
    except (OSError, yaml.YAMLError):  # ROS has accepted it, so there is nothing to add
        return True
    patterns = ("".join(_WILDCARDS.get(part, f"/{re.escape(part)}") for part in key) for key in _node_keys(content))
    return any(re.fullmatch(pattern, name) for pattern in patterns)


def _node_keys(content: Any, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Yield the parts of each node name in a parameter file, whose namespaces may be nested keys."""
    for key, value in content.items() if isinstance(content, dict) else ():
        if key == "ros__parameters":
            yield above
        else:
            yield from _node_keys(value, (*above, *filter(None, key.split("/"))))
