"""Settings that the user gave and that would have no effect. ROS says nothing of them."""

import difflib
import sys
from collections.abc import Sequence
from dataclasses import fields
from itertools import pairwise
from pathlib import Path

from rclpy.node import Node

from sampled_regulator.errors import InputError
from sampled_regulator.files.parameter_file import values_for
from sampled_regulator.model.problem.problem import Problem

_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")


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
        if flag == "--params-file" and values_for(Path(path), name) is None:
            node.get_logger().warning(f"ignoring {path}: none of its keys is `/**` or this node's name, {name}")
