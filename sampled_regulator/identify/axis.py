"""Fits one joint."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sampled_regulator.files.recordings import Recording
from sampled_regulator.identify.data import pool, with_rest
from sampled_regulator.identify.excitation import check_input
from sampled_regulator.identify.joint.departure import departures
from sampled_regulator.identify.joint.estimate import JointEstimate
from sampled_regulator.identify.joint.machine import Scale, dead_zone_of, describe, relative_errors
from sampled_regulator.identify.joint.model import Joint, SwingingMass
from sampled_regulator.identify.joint.replay import cut, replay
from sampled_regulator.identify.joint.structure import Motion, choose_joint
from sampled_regulator.identify.result import Identified
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.plants.axis import Axis

_WINDOW = 30  # samples, until noise asks for more: a loop that is closed at this rate acts over about as many
_HORIZON = 8  # windows of a validation run, unless `_SHORTEST_HORIZON` is more
_SHORTEST_HORIZON = 2.0  # s
_PERIODS_PER_WINDOW = 3


def identify_axis(
    recordings: Sequence[Recording],
    drive: str = "force",
    total_mass: float | None = None,
    motor_gain: float | None = None,
) -> Identified:
    """Fit an `Axis` to recordings of (u, position), made in open or closed loop.

    Args:
        recordings: One or more. u is held from each sample to the next.
        drive: What u is: "force", "velocity" or "acceleration".
        total_mass: All that moves, in kg or kg m^2, if it is known.
        motor_gain: The force or torque per unit of u, if that is known in its place.

    Raises:
        InputError: The data cannot give a model. The message names the parameter and the experiment to run.
    """
    recordings, assumed = with_rest(recordings, 1)
    scale, data = Scale(drive, total_mass, motor_gain), pool(recordings, 1, 1)
    check_input(data, "mass, delay, viscous friction and Coulomb friction")
    motion = Motion.of(data, _WINDOW * data.dt)
    held, nothing = motion.windows.held_out(), SwingingMass(np.zeros(len(data.u)), np.zeros(len(data.u)))
    trained, windows = choose_joint(motion, nothing, drive, held)
    estimate = JointEstimate(motion, nothing, trained, windows)

    def keys(joint: Joint) -> dict[str, float]:
        return {"mass": scale.total_mass(joint), **scale.keys(joint, "viscous_friction")}

    def axis(joint: Joint) -> Axis:
        values = {key: rounded(value) for key, value in keys(joint).items()}
        return Axis(**values, dead_zone=dead_zone_of(joint), drive=drive)  # type: ignore[arg-type]

    pieces = cut(held, max(_HORIZON * windows.length, round(_SHORTEST_HORIZON / data.dt)))
    validation = replay(data, data.y, pieces, windows.length, axis(trained.joint), trained.joint)
    uncertainty = relative_errors(keys(estimate.joint), estimate.spread(keys))
    period = motion.windows.length * data.dt / _PERIODS_PER_WINDOW
    plant = axis(estimate.joint)
    found = describe(plant, estimate, scale, uncertainty, validation, period, partial(departures, data, plant))
    return replace(found, warnings=(*assumed, *found.warnings))
