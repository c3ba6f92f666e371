"""Tries a design on the rig: it swings the pole up, holds it, and moves the set point."""

import math
from typing import NamedTuple

import numpy as np

from sampled_regulator.commission.stage import Stage
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.regulator import Regulator

_SETTLE, _HOLD, _MOVE = 6.0, 20.0, 6.0  # s after the catch: to settle, to be measured, and at another set point
_STEP = 0.3  # of the half track
_RINGING = 0.15  # of the input limit, rms. Play alone leaves a cycle of a third of that.
_WANDERING = 0.1  # of the half track, rms. A cart that roams further will find a limit sooner or later.
_FAST = 2.0  # times the pole's frequency. Balancing needs little of u above it.
_LAST_MOMENTS = 1.5  # s before a fault, in which a ringing is looked for
_BY_DESIGN = (Fault.OSCILLATION, Fault.ANGLE_LIMIT, Fault.TRACK_LIMIT, Fault.NOT_CAUGHT)


class Outcome(NamedTuple):
    """What a trial showed. The rms values are over the hold, or over the last moments before a failure.

    Attributes:
        failure: Why the design is not fit to run, or nothing.
        position, angle, effort: The rms motion in m and rad, and that of u as a share of its limit.
        ringing: The frequency in rad/s at which it rang, or 0.
    """

    failure: str
    position: float = math.nan
    angle: float = math.nan
    effort: float = math.nan
    ringing: float = 0.0


class Trial(Stage):
    """Runs a `regulator` that is set to swing up."""

    def __init__(self, regulator: Regulator) -> None:
        super().__init__("balance.csv", regulator, _BY_DESIGN)
        self._regulator, self._caught_at, self._has_moved = regulator, math.inf, False

    def outcome(self) -> Outcome:
        """Return the verdict, once it `is_over`."""
        if self._caught_at == math.inf:
            return Outcome(self.fault)
        problem, (time, u, q, theta) = self._regulator.design.problem, np.array(self.rows).T
        start = max(time[-1] - _LAST_MOMENTS, self._caught_at) if self.fault else self._caught_at + _SETTLE
        kept = (time >= start) & (time <= start + _HOLD)
        assert problem.input_limit
        u, lean = u[kept] / problem.input_limit[0], (theta[kept] + math.pi) % math.tau
        frequencies = math.tau * np.fft.rfftfreq(len(u), np.diff(time).mean())
        slowest = max(_FAST * problem.cart.pole.frequency, 1.1 * max(problem.exosystem.modes))
        fast = np.abs(np.fft.rfft(u)) * (frequencies > slowest) * math.sqrt(2) / len(u)
        size, peak = float(np.linalg.norm(fast)), float(frequencies[fast.argmax()])
        rings = size > _RINGING or self.fault.startswith(Fault.OSCILLATION.value)
        complaint = f"{Fault.OSCILLATION.value}: u rings at {peak / math.tau:.2g} Hz, with {size:.0%} of its limit rms."
        position, (low, high) = float(q[kept].std()), self._regulator.supervisor.track
        wandering = f"the cart wanders by {1e3 * position:.0f} mm rms." * (position > _WANDERING * (high - low) / 2)
        failure = self.fault or complaint * rings or wandering
        return Outcome(failure, position, float(lean.std()), float(u.std()), peak * rings)

    def _has_finished(self) -> bool:
        return self.duration >= self._caught_at + _SETTLE + _HOLD + _MOVE

    def _on_row(self) -> None:
        regulator = self._regulator
        if regulator.engaged:
            self._caught_at = min(self._caught_at, self.duration)
        if not self._has_moved and self.duration > self._caught_at + _SETTLE + _HOLD:
            low, high = regulator.supervisor.track
            regulator.set_reference((low + high) / 2 + _STEP * (high - low) / 2)
            self._has_moved = True
