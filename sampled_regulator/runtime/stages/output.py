"""The last stage before the drive: from the law's segment to the values that are sent."""

import math

import numpy as np

from sampled_regulator.arrays import Array
from sampled_regulator.designs.design import Design


class OutputStage:
    """Passes a segment on whole to a drive that plays the hold, and otherwise gives u for each substep."""

    def __init__(self, design: Design) -> None:
        problem, hold = design.problem, design.controller.hold
        self.sends_segments, count = problem.sends_segments, problem.commands_per_period
        self.drive = problem.plant.make_drive(np.broadcast_to(problem.input_limit or math.inf, len(hold.L)).tolist())
        self._to_u = [hold.output(index * problem.period / count) for index in range(count)]
        self._no_wave = [0.0] * len(hold.F) if self.sends_segments else []

    def values(self, segment: Array, substep: int) -> list[float] | None:
        """Return what to send in `substep` of the period that `segment` describes, or None if it is not finite."""
        values: list[float] = (segment if self.sends_segments else self._to_u[substep].dot(segment)).tolist()
        if not math.isfinite(sum(values)):
            return None
        # The law keeps u within the limit up to rounding, and this removes the rounding.
        return values if self.sends_segments else self.drive.limit(values)

    def stop(self, now: int) -> list[float]:
        """Return what to send at `now`, in nanoseconds, when the regulator is not engaged."""
        return self.drive.stop(now) + self._no_wave
