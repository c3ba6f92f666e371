"""The loop that runs a design."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from sampled_regulator.errors import InputError
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.mechanism import Mechanism
from sampled_regulator.runtime.braking import Brake
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.loop import Loop
from sampled_regulator.runtime.regulation import Regulation
from sampled_regulator.runtime.safety import SafetyLimits, Supervisor


class Regulator(Loop):
    """A `Loop` whose manoeuvres, drive and control law are those of `design`.

    Args:
        calibration: How the encoders are mounted. By default, readings are in the plant's coordinates.
        home, swing_up: The manoeuvres that a cart pendulum makes each time that it is armed.
        touch_ends: Whether homing feels for the track's ends.

    Raises:
        InputError: The period is too short, or a manoeuvre does not suit the plant.
    """

    def __init__(
        self,
        design: Design,
        limits: SafetyLimits,
        calibration: Calibration | None = None,
        home: bool = False,
        swing_up: bool = False,
        touch_ends: bool = True,
    ) -> None:
        self.design, problem, plant = design, design.problem, design.problem.plant
        supervisor = Supervisor(replace(limits, track=limits.track or plant.position_limits), plant.sensors)
        self.regulation = regulation = Regulation(design, supervisor)
        self.feedback, self.output = regulation.feedback, regulation.output
        self.clock, self.counters = regulation.clock, regulation.counters
        manoeuvres = []
        if home or swing_up:  # loaded only then, which shortens a robot's start-up
            from sampled_regulator.runtime.cart.plan import manoeuvres_for

            manoeuvres = manoeuvres_for(problem, limits.track, home, swing_up, touch_ends)
            calibration = calibration or Calibration.from_parameters(plant.sensors, {})  # which wraps the angle
        drive = self.output.drive
        coasts = isinstance(plant, Mechanism) and not plant.imposes_motion
        can_brake = limits.brake_on_fault and coasts and problem.input_limit and not problem.sends_segments
        brake = Brake(cast(Mechanism, plant), drive, problem.period, problem.delay) if can_brake else None
        super().__init__(supervisor, drive, problem.period, problem.delay, manoeuvres, calibration, regulation, brake)

    def set_reference(self, position: float) -> None:
        """Glide to this set point, in the units of e. Raises `InputError` if it cannot be held."""
        problem = self.design.problem
        if problem.plant.follows_target:
            raise InputError("a servo follows `target`, and has no reference")
        if not (problem.plant.tracks_reference and problem.holds_set_points):
            raise InputError("a reference needs `regulate: position`, or frequency 0")
        if not (math.isfinite(position) and self.supervisor.admit(position)):
            low, high = self.supervisor.track
            raise InputError(f"reference {position} is off the track, which runs from {low:.3f} to {high:.3f}")
        self.feedback.set_point = float(position)

    def set_target(self, now: int, values: Sequence[float]) -> None:
        """Take in the array that the user's program would have sent. Raises `InputError` unless one is shared."""
        raise InputError("a target needs a servo plant, or an axis with `command_joints`")

    def hold_position(self) -> None:
        """Make the place at which it engages the set point, each time. Raises `InputError` if it has none."""
        plant = self.design.problem.plant
        if not (plant.tracks_reference and plant.joints):
            raise InputError("hold_position: needs an axis, or a cart with `regulate: position`.")
        self.regulation.holds_position = True

    def set_frequencies(self, frequencies: Sequence[float]) -> bool:
        """Use measured frequencies, in rad/s, in place of the estimates. Return whether they are within the drift.

        Raises `InputError` if the design has no `exosystem.drift`, or these are not one for each of its ranges.
        """
        return self.feedback.measure_frequencies(frequencies)

    @property
    def segment(self) -> Array:
        """The law's last [v_u; zeta]."""
        return self.regulation.segment

    @property
    def listen_from(self) -> int:
        """The earliest that a sample can be expected which will be used."""
        earliest = self.regulation.listen_from
        return min(self.pilot.listen_from, earliest) if self.pilot.is_waiting else earliest
