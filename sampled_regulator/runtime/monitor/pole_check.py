"""Checks a cart's two encoders against each other, at any angle, by the pole's own equation.

The pole is an accelerometer: its motion tells what its pivot did. That needs no model of the drive or the cart, so
homing, commissioning, swing-up and the engaged regulator all use this one check.
"""

import math

from sampled_regulator.model.plants.pole import Pole
from sampled_regulator.runtime.faults import Fault, Finding

SMOOTHING = 0.2
"""The time constant of each of three filters, in units of 1 / the pole's frequency, as the two times below are."""
STILL, SLIPPING = 0.75, 0.4  # for how long a reading must not have changed, and the cart not have followed
MISMATCH = 0.15  # of gravity: more than a load, a rubbing pivot or an error in the pole's length explains
FOLLOWED = 0.4  # the share of a stepper's counted acceleration below which its cart has not followed


class Smoothed:
    """A rate through three like low-pass filters. It is fed the changes, so nothing is divided by a short gap."""

    def __init__(self, time_constant: float) -> None:
        self._time_constant, self._first, self._second, self.value = time_constant, 0.0, 0.0, 0.0

    def update(self, change: float, gap: float) -> float:
        """Take in the `change` over the last `gap` seconds, and return the smoothed rate."""
        share = gap / (self._time_constant + gap)
        self._first += (change - gap * self._first) / (self._time_constant + gap)
        self._second += share * (self._first - self._second)
        self.value += share * (self._second - self.value)
        return self.value


class PoleCheck:
    """Compares a cos(theta), for the cart's acceleration a, as each encoder tells it. Both are shares of gravity.

    Args:
        counts_steps: Whether the position may be a stepper's count, which runs on when the motor slips.
        tolerance: Loosens the check by that factor.
    """

    def __init__(self, pole: Pole, counts_steps: bool = False, tolerance: float = 1.0) -> None:
        self.pole, self._counts_steps, self._tolerance = pole, counts_steps, tolerance
        self._by_cart, self._by_pole, self._sine = (Smoothed(SMOOTHING / pole.frequency) for _ in range(3))
        self._last: tuple[float, float, float] | None = None  # time, q and theta
        self._speed = self._rate = self._gap = 0.0  # between the last two readings
        self._q_still = self._theta_still = self._slipping = 0.0  # s

    @property
    def mismatch(self) -> float:
        """What the pole tells less what the cart does. At rest, that is the sine of the error in the angle's zero."""
        return self._by_pole.value - self._by_cart.value

    def update(self, time: float, q: float, theta: float) -> Finding | None:
        """Take in a reading in m and rad from upright, taken at `time` in s. Return the fault that it shows, if any."""
        last, self._last = self._last, (time, q, theta)
        if last is None or time <= last[0]:
            return None
        gap, turn = time - last[0], math.remainder(theta - last[2], math.tau)
        speed, rate = (q - last[1]) / gap, turn / gap
        if self._gap:  # the changes of both speeds belong to the middle one of three readings
            pole, span, sine = self.pole, (gap + self._gap) / 2, math.sin(last[2])
            free = span * pole.acceleration(sine, 0.0, (rate + self._rate) / 2)
            self._by_pole.update((free - (rate - self._rate)) / pole.stiffness, span)
            self._by_cart.update(pole.coupling * math.cos(last[2]) * (speed - self._speed) / pole.stiffness, span)
            self._sine.update(span * sine, span)
        self._speed, self._rate, self._gap = speed, rate, gap
        self._q_still = 0.0 if speed else self._q_still + gap
        self._theta_still = 0.0 if rate else self._theta_still + gap
        return self._finding(gap)

    def _finding(self, gap: float) -> Finding | None:
        by_cart, frequency = self._by_cart.value, self.pole.frequency
        # An error in the pole's length shows as it leans, and jitter in the samples' times as it moves fast.
        least, pace = self._tolerance * MISMATCH, abs(self._rate) / frequency
        disagree = abs(self.mismatch) > least * (1 + abs(self._sine.value) + pace)
        # A reading that is still is evidence too, so a slow pole then gets hardly any room for jitter.
        contradict = abs(self.mismatch) > least * (1 + abs(self._sine.value) + pace**2 / 2)
        # A push on the pole also makes them disagree, but then the pole tells of more than the cart, and not less.
        is_left_behind = disagree and self._counts_steps and self._by_pole.value * by_cart < FOLLOWED * by_cart**2
        is_left_behind = is_left_behind and abs(by_cart) > MISMATCH
        self._slipping = self._slipping + gap if is_left_behind else max(self._slipping - gap / 2, 0.0)
        if contradict and self._theta_still * frequency > STILL:
            detail = f"theta did not change for {self._theta_still:.2f} s, although the cart says it must."
            return Fault.FROZEN_SENSOR, f"{detail} Check that sensor and its cable, and that the pole is free."
        if contradict and self._q_still * frequency > STILL:
            detail = f"q did not change for {self._q_still:.2f} s, although the pole says it must."
            return Fault.FROZEN_SENSOR, f"{detail} Check that sensor and its cable, and that nothing holds the pole."
        if self._slipping * frequency > self._tolerance * SLIPPING:
            detail = "the pole shows that the cart did not follow the motor, so q is now wrong."
            restart = "Put the cart at the middle of its track, and restart with `home`."
            remedy = "Lower `max_acceleration` or `input_limit`, or raise the motor's current."
            return Fault.SLIP, f"{detail} {remedy} {restart}"
        return None
