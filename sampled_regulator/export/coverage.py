"""What the C code mirrors. Everything else is refused, so that no part of a design is ever dropped.

The lists name what is known, not what is missing: a key or class that is added later is refused until it is
mirrored in `c/` and listed here.
"""

from collections.abc import Iterator
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from sampled_regulator.errors import DesignError
from sampled_regulator.model.designs.design import Design
from sampled_regulator.runtime.feedback import feedback_for
from sampled_regulator.runtime.servo.feedback import servo_feedback
from sampled_regulator.runtime.stages.output import OutputStage

# The fields of each class that are mirrored, or that have no effect once the design is made.
_FIELDS = {
    "Design": "problem controller certificate continuous compensation tracking",
    "Controller": "hold Az Bz Kz Lz prediction anti_windup start",
    "Hold": "F L",
    "Problem": "plant exosystem period output delay input_limit sensor_noise stabilizer uncertainty reference "
    "simulation",
    "Exosystem": "frequencies S drift separation orders speeds",
    "Output": "mode substeps ripple_target",
    "Reference": "position amplitude frequency speed acceleration",
    "LinearPlant": "A B Ce Cm P Qe Qm dt",
    "CartPendulum": "cart_mass pole_mass pole_length pole_inertia cart_friction pivot_friction gravity motor_gain "
    "back_emf regulate coulomb_friction dead_zone drive drive_lag max_acceleration transmission",
    "Axis": "mass viscous_friction coulomb_friction motor_gain dead_zone drive drive_lag joint_limits transmission",
    "Servo": "bandwidth damping command num den high_pass low_pass",
    "Tracking": "transition from_input feedback gain from_hold residual_gain whitening fading_time schedules",
    "Compensation": "step delay on_speed on_input on_readings friction gains",
}
_RUNNING_CLASSES = (
    "Feedback",
    "PositionFeedback",
    "ServoFeedback",
    "OrderFeedback",
    "ServoDrive",
    "ControlLaw",
    "TrackingLaw",
    "ForceDrive",
    "VelocityDrive",
    "AccelerationDrive",
)


def _is_default(value: Any, default: Any) -> bool:
    return value is default or (default is not MISSING and np.array_equal(value, default))


def _unknown_fields(part: Any) -> Iterator[str]:
    kind = type(part).__name__
    if kind not in _FIELDS:
        yield kind
        return
    for field in fields(part):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if field.name not in _FIELDS[kind].split() and not _is_default(getattr(part, field.name), default):
            yield f"`{field.name}`"


def check_coverage(design: Design) -> None:
    """Raise `DesignError` if the Python runtime would do anything with `design` that the C code would not."""
    problem, controller = design.problem, design.controller
    parts = (design, controller, controller.hold, problem, problem.plant, problem.exosystem, problem.output)
    unknown = [
        name
        for part in (*parts, problem.reference, design.compensation, design.tracking)
        if part
        for name in _unknown_fields(part)
    ]
    if not unknown:
        drive = OutputStage(design).drive
        feedback = servo_feedback(design, drive) or feedback_for(design)
        running = (feedback, feedback.law, drive)
        unknown = [type(part).__name__ for part in running if type(part).__name__ not in _RUNNING_CLASSES]
    if unknown:
        raise DesignError(
            f"the C code has no counterpart of {', '.join(unknown)}, and would regulate differently without it. "
            "Run this design in the regulator node, or design again without that."
        )
