"""Dry friction compensation: a feed-forward of learned size, around the inner loop."""

from collections.abc import Sequence

from sampled_regulator.model.designs.compensation import Compensation
from sampled_regulator.runtime.stages.inner_loop import InnerLoop

RAMP = 0.125
"""The feed-forward is full at this share of the speed that friction takes away in a substep."""
LEARNING = 0.1
"""The share of each change of the estimated load that is put down to friction, just after a reversal."""
FADING = 0.1
"""How fast a reversal stops counting as recent, in units of the inner loop's bandwidth."""
MOST_FRICTION = 2.0
"""The learned friction stays between zero and this many times the stated one."""


class FrictionCompensator:
    """Turns the law's u into the u that makes the real joint move as the frictionless one would.

    The feed-forward takes its sign from the speed that the joint would have at the substep's end without friction.
    Unlike the measured speed, that is neither late nor zero while the joint sticks. If the feed-forward is too small
    or too large, the estimated load jumps at each reversal, and that teaches it the true size.

    In each substep call `correct` if there is a new reading, then `input`, and at its end `advance`.

    Attributes:
        scale: The learned friction, over the stated one.
        cut: What the input limit added to the last u.
    """

    def __init__(self, compensation: Compensation, lowest: float, highest: float) -> None:
        """`lowest` and `highest` bound the u that the plant can get."""
        self._constants, self._lowest, self._highest = compensation, lowest, highest
        self._ramp = RAMP * abs(compensation.friction * compensation.on_input) * compensation.step
        self.inner = InnerLoop(compensation)
        self.start([0.0] * len(compensation.on_readings), [0.0] * len(compensation.on_readings))

    def start(self, reading: Sequence[float], rates: Sequence[float]) -> None:
        """Start afresh from a reading and its rates per second."""
        self.inner.start(reading, rates)
        self.scale, self.cut = 1.0, 0.0
        self._u = self._correction = self._direction = self._settled_direction = self._fading = 0.0

    def correct(self, reading: Sequence[float], gap: float, wait: float) -> None:
        """Take in a reading, taken `gap` seconds after the last and `wait` seconds before this substep was due."""
        change, constants = self.inner.correct(reading, gap, wait), self._constants
        if constants.friction:
            reversal = self._direction - self._settled_direction
            self.scale = min(max(self.scale - LEARNING * reversal * change / constants.friction, 0.0), MOST_FRICTION)
            self._fading = min(FADING * constants.gains_for(gap).bandwidth * constants.step, 1.0)

    def input(self, u: float) -> float:
        """Return the u that the plant should get in this substep, within the limits."""
        inner, constants = self.inner, self._constants
        self._correction = inner.correction()
        if constants.friction:
            change = (inner.acceleration(u) + inner.deviating(self._correction)) * constants.step
            speed = inner.speed + inner.deviation_speed + change
            self._direction = min(max(speed / (self._ramp + abs(change) / 2), -1.0), 1.0)
        wanted = u + self._correction + self.scale * constants.friction * self._direction
        limited = min(max(wanted, self._lowest), self._highest)
        # Anti-windup: the model goes without what the real joint cannot get, so the two do not part.
        self.cut = limited - wanted
        self._u = u + self.cut
        return limited

    def advance(self) -> None:
        """Move on by a substep, in which the last `input` acted."""
        self.inner.advance(self._u, self._correction)
        self._settled_direction += self._fading * (self._direction - self._settled_direction)
