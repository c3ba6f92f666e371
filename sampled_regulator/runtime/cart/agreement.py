"""Checks that the two encoders and the drive agree with each other, at any angle of the pole."""

import math
from collections import deque
from typing import NamedTuple

from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Tick

_SPAN = 0.07  # s to each side, over which accelerations are averaged
_LOST = 2.5  # intervals without a tick, after which the drive may have been stopped
_MISMATCH = 0.15  # of the pole's acceleration when it is level: more than a load or an error in its length explains
_IGNORED = 0.2  # the share of the expected acceleration below which the cart does not answer
_REVERSED = -0.4  # and below which it goes the wrong way
_ROUNDING, _COARSEST = 1e-9, 0.02  # rad: less is no change of a reading, and no usable encoder has larger steps
_CONFIRM = 0.05  # s


class _Row(NamedTuple):
    time: float
    q: float
    theta: float
    expected: float


class Agreement:
    """Compares mean accelerations over the last moments. Its checks raise `Abort`."""

    def __init__(self, gravity: float) -> None:
        self._gravity, self._doubt_since = gravity, math.inf
        self._count = math.inf  # rad: the least change of theta so far, which is its encoder's step or more
        self._rows: deque[_Row] = deque()
        self._weights: list[float] = []  # they average as the second difference does. Empty while rows are too few.

    def update(self, tick: Tick, q: float, theta: float, expected: float = 0.0) -> None:
        """Take in q, the unwrapped angle from upright, and the cart's expected acceleration since the last tick."""
        rows, half = self._rows, max(round(_SPAN / tick.interval), 1)
        if rows and tick.time - rows[-1].time > _LOST * tick.interval:
            rows.clear()
        if rows and abs(theta - rows[-1].theta) > _ROUNDING:
            self._count = min(self._count, abs(theta - rows[-1].theta))
        rows.append(_Row(tick.time, q, theta, expected))
        while len(rows) > 2 * half + 1:
            rows.popleft()
        self._weights = [(half - abs(i - half)) / half**2 for i in range(len(rows))] if len(rows) > 2 * half else []

    def check_sensors(self, stiffness: float, damping: float) -> None:
        """Abort if a reading stands still while the other shows that it moves. The pole's w^2 and c are given."""
        if not self._weights:
            return
        first, last = self._rows[0], self._rows[-1]
        cart_is_still = all(row.q == first.q for row in self._rows)
        if not (cart_is_still or all(row.theta == first.theta for row in self._rows)):
            return
        sine = sum(weight * math.sin(row.theta) for weight, row in zip(self._weights, self._rows, strict=True))
        cosine = sum(weight * math.cos(row.theta) for weight, row in zip(self._weights, self._rows, strict=True))
        drag = damping * (last.theta - first.theta) / (last.time - first.time)
        left = (self._second(2) + drag) / stiffness - sine + cosine * self._second(1) / self._gravity
        quantization = 8 * min(self._count, _COARSEST) / (last.time - first.time) ** 2 / stiffness
        if abs(left) > _MISMATCH * (1 + abs(sine)) + quantization:
            still, other = ("q", "pole") if cart_is_still and first.theta != last.theta else ("theta", "cart")
            detail = f"{still} did not change for {last.time - first.time:.2f} s, although the {other} says it must."
            raise Abort(Fault.FROZEN_SENSOR, f"{detail} Check that sensor and its cable, and that the pole is free.")

    def check_drive(self, least: float) -> None:
        """Abort if the cart ignores or opposes an expected acceleration of more than `least` m/s^2."""
        rows, weights = list(self._rows), self._weights
        steps = zip(weights, weights[1:], rows[1:], strict=False)
        expected = sum((before + after) / 2 * row.expected for before, after, row in steps)
        share = self._second(1) / expected if abs(expected) > least else 1.0
        self._doubt_since = min(self._doubt_since, rows[-1].time) if share < _IGNORED else math.inf
        # Friction slows a cart whose drive has died, but only a reversed drive speeds it up the wrong way.
        if share < _REVERSED and rows[-1].time > self._doubt_since and (rows[-1].q - rows[0].q) * expected < 0:
            raise Abort(Fault.REVERSED_SIGN, "the cart goes the wrong way. Flip `cart_sign`, or set `home`.")
        # If q has only just stopped changing, `check_sensors` will shortly tell whether the cart has stopped too.
        if rows[-1].time - self._doubt_since > _CONFIRM and not rows[0].q != rows[-2].q == rows[-1].q:
            causes = "Is the drive powered, its controller active, the cart free, and its encoder counting?"
            raise Abort(Fault.DEAD_DRIVE, f"the cart does not answer u. {causes}")

    def _second(self, column: int) -> float:
        a, b, c = self._rows[0], self._rows[len(self._rows) // 2], self._rows[-1]
        slopes = (c[column] - b[column]) / (c.time - b.time) - (b[column] - a[column]) / (b.time - a.time)
        return 2 * slopes / (c.time - a.time)
