"""The running regulator's parameters, for the node and `start_regulator` alike. Each is read forgivingly."""

import math
import os
import re
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from sampled_regulator.errors import InputError
from sampled_regulator.runtime.safety import SafetyLimits


class Parameter(NamedTuple):
    """`read` turns what the user gave into its value, or raises ValueError."""

    name: str
    default: Any
    read: Callable[[Any], Any]
    description: str

    def value(self, given: Any) -> Any:
        """Return the value of what was `given`, or the default's for None. Raises `InputError`."""
        try:
            return self.read(self.default if given is None else given)
        except (ValueError, TypeError) as error:
            raise InputError(f"parameter `{self.name}`: {error}, found {given!r}. {self.description}") from error


def number(value: Any) -> float:
    """Accept 50 for 50.0, and 5e-06, which ROS delivers as a string."""
    if isinstance(value, str) and "," in value:
        raise ValueError("expected a decimal point, not a comma")
    if isinstance(value, bool) or not isinstance(value, Real | str) or not math.isfinite(float(value)):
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


def _priority(value: Any) -> int:
    if number(value) not in range(99):  # the guard takes the next
        raise ValueError("expected a whole number from 0 to 98")
    return int(number(value))


_DEFAULTS = SafetyLimits()
FILES = (
    Parameter("problem", "", os.fspath, "Path of a problem file."),
    Parameter("design", "", os.fspath, "Path of a design file, which needs no synthesis."),
    Parameter("mode", "", str, "Overrides the problem's output mode: hold, multirate or emulation."),
    Parameter("substeps", 0, number, "Overrides the problem's N. 0 keeps it."),
)
JOINTS = (
    Parameter("cart_joint", "cart", str, "Name of the cart's joint."),
    Parameter("pole_joint", "pole", str, "Name of the pole's joint."),
    Parameter("joints", "", listed(str), "Other plants' joint names, for [e; y_m]. Default: e, y_m, numbered."),
)
MOUNTING = (
    Parameter("position_offset", 0.0, number, "The driven joint's reading at q = 0, in m or rad."),
    Parameter("position_sign", 1.0, sign, "-1 if that reading falls when the command is positive."),
    Parameter("cart_offset", 0.0, number, "A cart's name for `position_offset`."),
    Parameter("cart_sign", 1.0, sign, "A cart's name for `position_sign`."),
    Parameter("angle_offset", 0.0, number, "The pole joint's reading when upright, in rad."),
    Parameter("angle_sign", 1.0, sign, "-1 if that reading falls as the pole leans toward positive q."),
)
LIMITS = (
    Parameter("engage_angle", _DEFAULTS.engage_angle, number, "Engage only within this |theta|, in rad."),
    Parameter("engage_rate", _DEFAULTS.engage_rate, number, "Engage only within this rate of theta, in rad/s."),
    Parameter("angle_limit", _DEFAULTS.angle_limit, number, "Fault beyond this |theta|, in rad."),
    Parameter("track_limits", "", listed(number), "Fault outside [lowest q, highest q], in m or rad."),
    Parameter("stale_timeout", 0.0, number, "Fault after so many seconds with no sample. 0: 4.4 T, at least 0.1."),
    Parameter("output_limits", "", listed(number), "Fault beyond this magnitude of each reading."),
    Parameter("model_tolerance", 1.0, number, "Loosens the checks of the readings against the model. 0: off."),
    Parameter("brake_on_fault", False, flag, "Slow a force-driven joint with one pulse, after a limit or oscillation."),
)
ARMING = (
    Parameter("autostart", False, flag, "Arm at start."),
    Parameter("home", False, flag, "On arming, with the pole hanging: find the angle's zero, the signs and the ends."),
    Parameter("touch_ends", True, flag, "If false, homing takes the cart's start as the middle of `track_limits`."),
    Parameter("swing_up", False, flag, "On arming, bring a hanging pole up and catch it."),
)
SHARING = (
    Parameter("command_joints", "", listed(str), "The joints of `target` and `commands`, in order. Default: ours."),
    Parameter("target_timeout", 0.5, number, "A target of velocities or efforts becomes zero after so many seconds."),
    Parameter(
        "hold_position",
        "",
        lambda value: None if value == "" else flag(value),
        "An axis holds the place where it engages. Default: if it shares an array and has no reference.",
    ),
)
PROCESS = (
    Parameter("guard", True, flag, "Run a second process that stops the drive if this one is killed or frozen."),
    Parameter("stop_with_parent", False, flag, "Exit, with the drive at rest, when the parent process dies."),
    Parameter("realtime_priority", 40, _priority, "The SCHED_FIFO priority to ask for. 0: none."),
)
REGULATOR = (*FILES, *JOINTS, *MOUNTING, *LIMITS, *ARMING, *SHARING, *PROCESS)
"""All of the regulator node's. Without ROS, `PROCESS` has no effect, and `JOINTS` only serves `command_joints`."""


def limits_from(values: Mapping[str, Any]) -> SafetyLimits:
    """Return the safety limits that the values of `LIMITS` give."""
    alike = ("engage_angle", "engage_rate", "angle_limit", "model_tolerance", "brake_on_fault")
    return SafetyLimits(
        stale_timeout=values["stale_timeout"] or None,
        track=values["track_limits"] or None,
        outputs=values["output_limits"],
        **{name: values[name] for name in alike},
    )
