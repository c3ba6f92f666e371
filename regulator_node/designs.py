"""The design that the node's parameters name."""

from typing import Any

from rclpy.node import Node

import sampled_regulator
from sampled_regulator.errors import InputError
from sampled_regulator.files.design_file import load_design
from sampled_regulator.model.designs.design import Design
from sampled_regulator.runtime.start import with_output, with_overrides


def design_from(node: Node, values: dict[str, Any]) -> Design:
    """Load the design file, or design for the problem file."""
    path, say = values["design"], node.get_logger().info
    if path and values["problem"]:
        raise InputError("set the parameter `problem` or `design`, not both.")
    if not path:
        problem = with_overrides(sampled_regulator.load_problem(values["problem"]), values)
        say(f"designing for {values['problem']}; a file from `sampled-regulator design -o` starts at once")
        return sampled_regulator.design(problem, say)
    return with_output(load_design(path), values, path, say)
