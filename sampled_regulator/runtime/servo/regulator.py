"""The regulator of one joint in an array that the user's program commands."""

from collections.abc import Mapping, Sequence
from typing import Any

from sampled_regulator.model.designs.design import Design
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.loop import whole_nanoseconds
from sampled_regulator.runtime.regulation import Regulation
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits
from sampled_regulator.runtime.servo.feedback import ServoFeedback
from sampled_regulator.runtime.servo.shared_array import shared_array_for


class SharingRegulator(Regulator):
    """A `Regulator` whose commands are the target with u added to one joint, in whichever state it is.

    Args:
        values: Those of the parameters `joints`, `command_joints` and `target_timeout`.

    Raises:
        InputError: The plant cannot share an array, or a parameter is not valid.
    """

    def __init__(
        self, design: Design, limits: SafetyLimits, calibration: Calibration | None, values: Mapping[str, Any]
    ) -> None:
        super().__init__(design, limits, calibration)
        joint = values["joints"][0] if values["joints"] else design.problem.plant.sensors[0].joint
        self.array = shared_array_for(
            design.problem, self.drive, joint, values["command_joints"], values["target_timeout"]
        )
        self._runaway = self.feedback.runaway if isinstance(self.feedback, ServoFeedback) else None
        if self._runaway:
            self._runaway.tolerance = limits.model_tolerance

    def set_target(self, now: int, values: Sequence[float]) -> None:
        """Take in what the program would have sent at `now`: a value for each of `command_joints`. Then `poll`.

        Raises `InputError` for a wrong length or a value that is not finite, and goes on with the last target.
        """
        now = whole_nanoseconds(now)
        self._keep_time(now)
        self.array.set_target(now, values)

    def poll(self, now: int) -> Command | None:
        """Return the whole array, if a target or a correction is due. There is none before the first target."""
        now = whole_nanoseconds(now)
        if self._runaway and self._runaway.finding and self.engaged:
            self.trip(Fault.OSCILLATION, self._runaway.finding)
        return self.array.merge(now, super().poll(now))

    @property
    def next_wake(self) -> int:
        """When `poll` next has something to do, if no sample or target comes first."""
        own, other = super().next_wake, self.array.next_wake
        return own if other is None else min(own, other)

    def _offer_to_the_law(self, regulation: Regulation) -> None:
        if self.array.has_target:
            super()._offer_to_the_law(regulation)
        else:
            self.supervisor.wait_for("waiting for a target")
