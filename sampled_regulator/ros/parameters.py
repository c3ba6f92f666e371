"""Node parameters: each is declared once, with its description, and read forgivingly."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from sampled_regulator.errors import InputError
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.ros.unused import report_unused


class Parameter(NamedTuple):
    """A read-only parameter. `read` turns what the user gave into its value, or raises ValueError."""

    name: str
    default: Any
    read: Callable[[Any], Any]
    description: str


def number(value: Any) -> float:
    """Accept 50 for 50.0, and 5e-06, which ROS delivers as a string."""
    if isinstance(value, str) and "," in value:
        raise ValueError("expected a decimal point, not a comma")
    if isinstance(value, bool) or not isinstance(value, int | float | str) or not math.isfinite(float(value)):
        raise ValueError("expected a finite number")
    return float(value)


def sign(value: Any) -> float:
    """Accept 1 or -1."""
    if abs(number(value)) != 1:
        raise ValueError("expected 1 or -1")
    return number(value)


def flag(value: Any) -> bool:
    """Accept true or false, also as text."""
    if str(value).lower() not in ("true", "false"):
        raise ValueError("expected true or false")
    return str(value).lower() == "true"


def listed(read: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    """Return a reader for a list. Empty text is the empty list, which a parameter file cannot hold."""

    def read_all(value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            # Outside brackets, a comma between digits may be decimal, so it separates nothing.
            separator = r"[,\s]" if value.startswith("[") else r"(?<!\d),|,(?!\d)|\s"
            value = list(filter(None, re.split(separator, value.strip("[] "))))
        if isinstance(value, bool | int | float):
            raise ValueError("expected a list")
        return tuple(map(read, value))

    return read_all


JOINTS = (
    Parameter("cart_joint", "cart", str, "Name of the cart's joint."),
    Parameter("pole_joint", "pole", str, "Name of the pole's joint."),
    Parameter("joints", "", listed(str), "Other plants' joint names, for [e; y_m]. Default: e, y_m, numbered."),
)
MOUNTING = (
    Parameter("angle_offset", 0.0, number, "The pole joint's reading when upright, in rad."),
    Parameter("angle_sign", 1.0, sign, "-1 if that reading falls as the pole leans toward positive q."),
    Parameter("cart_offset", 0.0, number, "The cart joint's reading at q = 0, in m."),
    Parameter("cart_sign", 1.0, sign, "-1 if that reading falls when the command is positive."),
)
RIG = (Parameter("guard", True, flag, "Run a second process that stops the drive if this one is killed or frozen."),)
SHARED = (
    Parameter("problem", "", str, "Path of a problem file."),
    Parameter("design", "", str, "Path of a design file, which needs no synthesis."),
    Parameter("mode", "", str, "Overrides the problem's output mode: hold, multirate or emulation."),
    Parameter("substeps", 0, number, "Overrides the problem's N. 0 keeps it."),
    Parameter("stop_with_parent", False, flag, "Exit, with the drive at rest, when the parent process dies."),
    *JOINTS,
)


def declare(node: Node, parameters: Sequence[Parameter], shares_file: bool = False) -> dict[str, Any]:
    """Declare `parameters`, log their values and return them.

    A node that `shares_file` with the regulator passes over the parameters that it does not know.
    """
    names = [parameter.name for parameter in parameters]
    if not shares_file:
        report_unused(node, names)
    for name in filter(node.has_parameter, names):
        node.undeclare_parameter(name)
    values = {}
    for name, default, read, description in parameters:
        descriptor = ParameterDescriptor(description=description, dynamic_typing=True, read_only=True)
        given = node.declare_parameter(name, default, descriptor).value
        try:
            values[name] = read(default if given is None else given)
        except ValueError as error:
            raise InputError(f"parameter `{name}`: {error}, found {given!r}. {description}") from error
    values["use_sim_time"] = flag(node.get_parameter("use_sim_time").value)
    node.get_logger().info("parameters: " + ", ".join(f"{name}={value!r}" for name, value in values.items()))
    node.add_on_set_parameters_callback(_keep_the_clock)
    return values


def _keep_the_clock(changes: Sequence[Any]) -> SetParametersResult:
    """Refuse a change of `use_sim_time`, which ROS declares as writable."""
    if any(change.name == "use_sim_time" for change in changes):
        return SetParametersResult(successful=False, reason="use_sim_time is read at start-up only: restart the node")
    return SetParametersResult(successful=True)


def require_a_file(node: Node, values: dict[str, Any]) -> None:
    """Raise `InputError` unless the parameters name a problem or a design."""
    if not values["problem"] and not values["design"]:
        raise InputError(
            "set the parameter `problem` or `design` to a file. If a parameter file does, check that its "
            f"key is `/**` or this node's name, {node.get_fully_qualified_name()}."
        )


def with_overrides(problem: Problem, values: dict[str, Any]) -> Problem:
    """Return `problem` with the `mode` and `substeps` parameters applied."""
    changes = {name: values[name] for name in ("mode", "substeps") if values[name]}
    return replace(problem, output=replace(problem.output, **changes)) if changes else problem


def joint_names(problem: Problem, values: dict[str, Any]) -> list[str]:
    """Return the names of the joints that carry the sensors' readings, in order."""
    sensors = problem.plant.sensors
    # A joint with a parameter of its own, such as `pole_joint`, is named by that. `joints` names the others.
    own = [values[key] for sensor in sensors if (key := f"{sensor.joint}_joint") in values]
    names = own or list(values["joints"]) or [sensor.joint for sensor in sensors]
    if len(set(names)) != len(names) or len(names) != len(sensors):
        raise InputError(f"joint names: expected {len(sensors)} different ones, found {names}.")
    return names


def sensor_noise(problem: Problem) -> list[float]:
    """Return each sensor's rms noise, or nothing if it is not known."""
    noise = problem.sensor_noise or problem.plant.typical_noise()
    return [] if noise is None else np.broadcast_to(noise, len(problem.plant.sensors)).tolist()
