"""The regulator node's parameters, and the design that they name."""

from typing import Any

from rclpy.node import Node

import sampled_regulator
from sampled_regulator.designs.design import Design
from sampled_regulator.errors import InputError
from sampled_regulator.files.design_file import load_design
from sampled_regulator.ros.parameters import SHARED, Parameter, flag, listed, number, sign, with_overrides
from sampled_regulator.runtime.safety import SafetyLimits

_DEFAULTS = SafetyLimits()
PARAMETERS = (
    *SHARED,
    Parameter("autostart", False, flag, "Arm at start."),
    Parameter("angle_offset", 0.0, number, "The pole joint's reading when upright, in rad."),
    Parameter("angle_sign", 1.0, sign, "-1 if that reading falls as the pole leans toward positive q."),
    Parameter("cart_offset", 0.0, number, "The cart joint's reading at q = 0, in m."),
    Parameter("cart_sign", 1.0, sign, "-1 if that reading falls when the command is positive."),
    Parameter("engage_angle", _DEFAULTS.engage_angle, number, "Engage only within this |theta|, in rad."),
    Parameter("engage_rate", _DEFAULTS.engage_rate, number, "Engage only within this rate of theta, in rad/s."),
    Parameter("angle_limit", _DEFAULTS.angle_limit, number, "Fault beyond this |theta|, in rad."),
    Parameter("track_limits", "", listed(number), "Fault outside [lowest q, highest q], in m."),
    Parameter("stale_timeout", 0.0, number, "Fault after so many seconds with no sample. 0: 4.4 T, at least 0.1."),
    Parameter("output_limits", "", listed(number), "Fault beyond this magnitude of each reading."),
    Parameter("model_tolerance", 1.0, number, "Loosens the checks of the readings against the model. 0: off."),
)


def limits_from(values: dict[str, Any]) -> SafetyLimits:
    """Return the safety limits that the parameters give."""
    alike = {name: values[name] for name in ("engage_angle", "engage_rate", "angle_limit", "model_tolerance")}
    return SafetyLimits(
        stale_timeout=values["stale_timeout"] or None,
        track=values["track_limits"] or None,
        outputs=values["output_limits"],
        **alike,
    )


def design_from(node: Node, values: dict[str, Any]) -> Design:
    """Load the design file, or design for the problem file."""
    if values["design"] and values["problem"]:
        raise InputError("set the parameter `problem` or `design`, not both.")
    if values["problem"]:
        problem = with_overrides(sampled_regulator.load_problem(values["problem"]), values)
        return sampled_regulator.design(problem, node.get_logger().info)
    design = load_design(values["design"])
    stored, asked = design.problem.output, with_overrides(design.problem, values).output
    if asked.mode != stored.mode or (asked.mode == "multirate" and asked.substeps != stored.substeps):
        raise InputError(
            f"{values['design']} was verified for mode {stored.mode} with N = {stored.substeps}, but the parameters "
            f"ask for {asked.mode} with N = {asked.substeps}. Set `output` in the problem file and design again."
        )
    return design
