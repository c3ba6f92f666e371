"""The last stage before the drive: from the law's segment to the values that are sent."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.stages.friction import FrictionCompensator

if TYPE_CHECKING:
    from sampled_regulator.runtime.tracking.law import TrackingLaw

_LONGEST_WAIT = 0.25  # of a substep


class OutputStage:
    """Passes a segment on whole to a drive that plays the hold, and otherwise gives u for each substep.

    Times are in nanoseconds. `compensator` is None unless the design compensates dry friction.
    """

    def __init__(self, design: Design) -> None:
        problem, hold = design.problem, design.controller.hold
        self.sends_segments, count = problem.sends_segments, problem.commands_per_period
        self.drive = problem.plant.make_drive(np.broadcast_to(problem.input_limit or math.inf, len(hold.L)).tolist())
        self._to_u = [hold.output(index * problem.period / count) for index in range(count)]
        self._no_wave = [0.0] * len(hold.F) if self.sends_segments else []
        self._law: TrackingLaw | None = None
        bound, self._step = self.drive.bounds[0], problem.period * SECOND / count
        delivered = self.drive.delivered(-bound), self.drive.delivered(bound)
        self.compensator = design.compensation and FrictionCompensator(design.compensation, *delivered)
        self.reads_each_substep = self.compensator is not None
        self._newest: tuple[int, Sequence[float]] = (0, ())
        self._used = 0  # when the last reading that the compensator used was taken
        self._due: float | None = None  # when its current substep was due

    def observe(self, time: int, reading: Sequence[float]) -> None:
        """Take in a reading that was taken at `time`, whether or not the regulator is engaged."""
        if time > self._newest[0]:
            self._newest = time, reading

    def engage(self, time: int, reading: Array, rates: Array) -> None:
        """Start afresh from the reading that was taken at `time`, and its rates per second."""
        self.drive.engage(time, float(rates[0]))
        if self.compensator:
            self.compensator.start(reading.tolist(), rates.tolist())
            self._newest, self._used, self._due = (time, ()), time, None

    def wait_for_reading(self, start: int, substep: int, interval: int) -> int:
        """Return how long `substep` of the period from `start` should wait for a reading, if they are `interval` apart.

        A reading that came just after its substep's command would be a whole substep old when it is used.
        """
        is_expected = self._newest[0] + interval <= start + substep * self._step + _LONGEST_WAIT * min(
            self._step, interval
        )
        return round(_LONGEST_WAIT * self._step) if self.compensator and substep and is_expected else 0

    def values(self, now: int, start: int, substep: int, segment: Array) -> list[float] | None:
        """Return what to send at `now`, in `substep` of the period from `start`, or None if it is not finite."""
        values: list[float] = (segment if self.sends_segments else self._to_u[substep].dot(segment)).tolist()
        if not math.isfinite(sum(values)):
            return None
        if self.compensator:
            values = [self._compensated(self.compensator, values[0], start + substep * self._step)]
            if math.isnan(values[0]):
                return None
        # The law keeps u within the limit up to rounding, and the drive removes the rounding.
        return values + self._named() if self.sends_segments else self.drive.command(now, values)

    def no_wave(self) -> list[float]:
        """Return what follows a constant u in a command: nothing, or the rest of a segment that plays no wave."""
        return self._no_wave + self._named()

    def follow(self, law: "TrackingLaw") -> None:
        """Play each segment at the frequencies that `law` has for it, and name them in a segment that is sent."""
        self._to_u, self._law = list(law.to_u), law  # views, which the law keeps up to date

    def _named(self) -> list[float]:
        return self._law.frequencies if self._law and self.sends_segments else []

    def _compensated(self, compensator: FrictionCompensator, u: float, due: float) -> float:
        # No step passes if a late sample revises this substep, and several if some were missed.
        for _ in range(0 if self._due is None else round((due - self._due) / self._step)):
            compensator.advance()
        self._due, (time, reading) = due, self._newest
        if time > self._used:
            compensator.correct(reading, (time - self._used) / SECOND, (due - time) / SECOND)
            self._used = time
        return compensator.input(u)
