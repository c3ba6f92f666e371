"""Tries a design on the rig: it swings the pole up, holds it, and moves the set point."""

import math
from typing import NamedTuple

import numpy as np

from sampled_regulator.commission.stage import Stage
from sampled_regulator.model.arrays import Array
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.regulator import Regulator

_SETTLE, _HOLD, _MOVE = 6.0, 20.0, 6.0  # s after the catch: to settle, to be measured, and at another set point
_STEP = 0.3  # of the half track
_RINGING = 0.15  # of the input limit, rms. Play alone leaves a cycle of a third of that.
_WANDERING = 0.1  # of the half track, rms. A cart that roams further will find a limit sooner or later.
_MOST_TRACK = 0.85  # of it, at any moment after the catch
_FAST = 2.0  # times the pole's frequency. Balancing needs little of u above it.
_LAST_MOMENTS = 1.5  # s before a fault, in which a ringing is looked for
_BY_DESIGN = (Fault.OSCILLATION, Fault.ANGLE_LIMIT, Fault.TRACK_LIMIT, Fault.NOT_CAUGHT)


class Outcome(NamedTuple):
    """What a trial showed.

    Attributes:
        failure: Why the design is not fit to run, or nothing.
        text: What was measured.
        ringing: The frequency in rad/s at which it rang, or 0.
        has_run: Whether the design got to run. A failed swing-up says nothing about it.
    """

    failure: str
    text: str = ""
    ringing: float = 0.0
    has_run: bool = True


class Trial(Stage):
    """Runs a `regulator` that is set to swing up."""

    def __init__(self, regulator: Regulator) -> None:
        super().__init__("balance.csv", regulator, _BY_DESIGN)
        self._regulator, self._caught_at, self._has_moved = regulator, math.inf, False

    def check(self) -> None:
        if self._caught_at < math.inf and self.loop.state == "armed":  # a regulator would take the pole again
            self.end(f"{Fault.CLOCK.value}: it jumped while balancing")
        super().check()

    def outcome(self) -> Outcome:
        """Return the verdict, once it `is_over`."""
        if self._caught_at == math.inf:
            return Outcome(f"in the swing-up, {self.fault}", has_run=False)
        regulator, rows = self._regulator, np.array(self.rows)
        start = max(self.duration - _LAST_MOMENTS, self._caught_at) if self.fault else self._caught_at + _SETTLE
        _, u, q, theta = rows[(rows[:, 0] >= start) & (rows[:, 0] <= start + _HOLD)].T
        u, (low, high) = u / regulator.drive.bounds[0], regulator.supervisor.track
        (size, frequency), lean = self._fast_part(u), np.degrees(np.unwrap(theta))
        if size > _RINGING or regulator.supervisor.fault is Fault.OSCILLATION:
            ringing = (
                f"{Fault.OSCILLATION.value}: u rings at {frequency / math.tau:.2g} Hz, by {size:.0%} of its limit rms."
            )
            return Outcome(self.fault or ringing, ringing=frequency)
        if self.fault or q.std() > _WANDERING * (high - low) / 2:
            return Outcome(self.fault or f"the cart wanders by {1e3 * q.std():.0f} mm rms.")
        if (used := np.abs(2 * rows[rows[:, 0] >= self._caught_at, 2] - low - high).max() / (high - low)) > _MOST_TRACK:
            return Outcome(f"the regulator used {used:.0%} of the track, so another catch may run off it.")
        return Outcome(
            "",
            f"It swung up, held the cart to {1e3 * q.std():.2g} mm and the pole to {lean.std():.2g} "
            f"degrees rms for {_HOLD:g} s with u at {u.std():.0%} of its limit, and moved to another set point.",
        )

    def _fast_part(self, u: Array) -> tuple[float, float]:
        """Return the rms of what neither the pole nor a load asks of u, and its strongest frequency in rad/s."""
        problem = self._regulator.design.problem
        frequencies = math.tau * np.fft.rfftfreq(len(u), self.duration / len(self.rows))
        slowest = max(_FAST * problem.cart.pole.frequency, 1.1 * max(problem.exosystem.modes))
        fast = np.abs(np.fft.rfft(u)) * (frequencies > slowest) * math.sqrt(2) / len(u)
        return float(np.linalg.norm(fast)), float(frequencies[fast.argmax()])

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
