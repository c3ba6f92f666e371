"""The regulator node's parameters."""

from typing import Any

from sampled_regulator.ros.parameters import MOUNTING, RIG, SHARED, Parameter, flag, listed, number
from sampled_regulator.runtime.safety import SafetyLimits

_DEFAULTS = SafetyLimits()
PARAMETERS = (
    *SHARED,
    *RIG,
    *MOUNTING,
    Parameter("autostart", False, flag, "Arm at start."),
    Parameter("home", False, flag, "On arming, with the pole hanging: find the angle's zero, the signs and the ends."),
    Parameter("swing_up", False, flag, "On arming, bring a hanging pole up and catch it."),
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
