"""Where a servo's model says that the target takes the joint."""

import cmath
import math
from collections import deque

import numpy as np

from sampled_regulator.model.arrays import Array

_APART = 1e-4  # relative distance at which equal poles are placed, so that each has a mode of its own
WRAP = 0.5  # rad: a position target that jumps by a full turn, give or take this, has only wrapped
_MOST_WAITING = 10_000  # targets, while no sample comes


class ServoModel:
    """Exact for a target that is held between its changes. Times are in nanoseconds.

    The step response is `gain` + sum(residue * exp(pole * t)). So a change of the target adds to each mode's
    amplitude, which then decays. Only changes of position are formed, and a joint may turn without end.

    Attributes:
        delay: From a target to its effect.
        target: The one that acts, or None before the first.
        speed: The joint's expected speed at the last `advance`.
        time_scale: The time constant of the slowest pole's magnitude, in s.
    """

    def __init__(self, num: Array, den: Array, is_velocity: bool) -> None:
        poles = np.roots(den).astype(complex)
        for index, pole in enumerate(poles):
            while (np.abs(poles[:index] - poles[index]) < _APART * abs(pole)).any():
                poles[index] += _APART * pole
        others = poles[:, None] - poles + np.eye(len(poles))
        scale = den[-1] / np.prod(-poles)  # the leading coefficient that keeps the steady gain
        self.poles: list[complex] = poles.tolist()
        self.residues: list[complex] = (np.polyval(num, poles) / (scale * poles * others.prod(axis=1))).tolist()
        self.gain, self.is_velocity = float(num[-1] / den[-1]), is_velocity
        self.time_scale, self.delay = float(1 / np.abs(poles).min()), 0
        self._waiting: deque[tuple[int, float]] = deque()
        self.target: float | None = None
        self.settle(0)

    def settle(self, now: int) -> None:
        """Take the joint to have settled on the newest target at `now`."""
        self.target = self._waiting[-1][1] if self._waiting else self.target
        self._waiting.clear()
        self._modes, self._time, self._travel, self.speed = [0j] * len(self.poles), now, 0.0, 0.0

    def retarget(self, now: int, target: float) -> None:
        """Take in the target that is sent at `now`. The joint is taken to have settled on the first."""
        if self.target is None:
            self._time, self.target = now, target
        elif len(self._waiting) >= _MOST_WAITING:
            self._act(*self._waiting.popleft())
        self._waiting.append((now + self.delay, target))

    def advance(self, time: int) -> float:
        """Move on to `time`, and return the joint's expected travel since the last call."""
        while self._waiting and self._waiting[0][0] <= time:
            self._act(*self._waiting.popleft())
        self._decay(time)
        if self.is_velocity:
            self.speed = self.gain * (self.target or 0.0) + sum(self._modes).real
        else:
            self.speed = sum(pole * mode for pole, mode in zip(self.poles, self._modes, strict=True)).real
        travel, self._travel = self._travel, 0.0
        return travel

    @property
    def position(self) -> float:
        """The expected position at the last `advance`, for a position servo."""
        return (self.target or 0.0) + sum(self._modes).real

    def _act(self, time: int, target: float) -> None:
        self._decay(time)
        change, self.target = target - (self.target or 0.0), target
        if not self.is_velocity and abs(abs(change) - math.tau) < WRAP:
            change = math.remainder(change, math.tau)
        self._modes = [mode + residue * change for mode, residue in zip(self._modes, self.residues, strict=True)]

    def _decay(self, time: int) -> None:
        if time <= self._time:
            return
        seconds, self._time = (time - self._time) * 1e-9, time
        for index, pole in enumerate(self.poles):
            before = self._modes[index]
            self._modes[index] = after = before * cmath.exp(pole * seconds)
            self._travel += ((after - before) / pole if self.is_velocity else after - before).real
        if self.is_velocity:
            self._travel += self.gain * (self.target or 0.0) * seconds
