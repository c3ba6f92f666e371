"""Declares the parameters of `runtime/parameters.py` to ROS, and derives the joints' names from them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from sampled_regulator.errors import InputError
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.ros.unused import report_unused
from sampled_regulator.runtime.parameters import Parameter, flag


def declare(node: Node, parameters: Sequence[Parameter], shares_file: bool = False) -> dict[str, Any]:
    """Declare `parameters` as read-only, log those that are set, and return their values.

    A node that `shares_file` with the regulator passes over the parameters that it does not know.
    """
    names = [parameter.name for parameter in parameters]
    if not shares_file:
        report_unused(node, names)
    for name in filter(node.has_parameter, names):
        node.undeclare_parameter(name)
    values = {}
    for parameter in parameters:
        descriptor = ParameterDescriptor(description=parameter.description, dynamic_typing=True, read_only=True)
        values[parameter.name] = parameter.value(node.declare_parameter(*parameter[:2], descriptor).value)
    values["use_sim_time"] = flag(node.get_parameter("use_sim_time").value)
    usual = {"use_sim_time": False, **{parameter.name: parameter.value(None) for parameter in parameters}}
    changed = [f"{name}={value!r}" for name, value in values.items() if value != usual[name]]
    node.get_logger().info(f"parameters: {', '.join(changed) or 'none is set'}")
    node.add_on_set_parameters_callback(_keep_the_clock)
    return values


def _keep_the_clock(changes: Sequence[Any]) -> SetParametersResult:
    """Refuse a change of `use_sim_time`, which ROS declares as writable."""
    if any(change.name == "use_sim_time" for change in changes):
        return SetParametersResult(successful=False, reason="use_sim_time is read at start-up only: restart the node")
    return SetParametersResult(successful=True)


def require_a_file(node: Node, values: Mapping[str, Any]) -> None:
    """Raise `InputError` unless the parameters name a problem or a design."""
    if not values["problem"] and not values["design"]:
        raise InputError(
            "set the parameter `problem` or `design` to a file. If a parameter file does, check that its "
            f"key is `/**` or this node's name, {node.get_fully_qualified_name()}."
        )


def joint_names(problem: Problem, values: Mapping[str, Any]) -> list[str]:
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
