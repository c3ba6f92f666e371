"""A servo's error: its distance from its model, less what is slow and what the motion itself explains."""

import math

MEMORY = 1000.0
"""For how many of the servo's time constants a move counts in the fit of the motion's share."""
RIDGE = 1e-6
"""Keeps that fit solvable while its two terms are alike."""
LONGEST_UPSET = 100.0
"""For how many of the servo's time constants a large error is waited out."""


class ErrorFilter:
    """Filters a position that is given by its changes. It is exact for one that runs straight between samples.

    With a `low_pass` corner it takes the rate, and with a `high_pass` corner it removes what is slower. Both are in
    rad/s, and 0 leaves that stage out.
    """

    def __init__(self, high_pass: float, low_pass: float) -> None:
        self.high_pass, self.low_pass = high_pass, low_pass
        self._rate = self.value = 0.0

    def step(self, change: float, seconds: float) -> float:
        """Return the output after the input has changed by `change` in `seconds`."""
        if self.low_pass:
            change = -math.expm1(-self.low_pass * seconds) * (change / seconds - self._rate)
            self._rate += change
        if self.high_pass:
            change = -math.expm1(-self.high_pass * seconds) * (change / seconds / self.high_pass - self.value)
        self.value += change
        return self.value


class ServoError:
    """A real servo lags by more or less than its model, so on a move it is off by a * speed + b * acceleration.

    That is no error to cancel. a and b are fitted by least squares as the joint moves, and their share is left out.

    Args:
        corners: Those of `ErrorFilter`.
        time_scale: The servo's time constant, in s.
        bound: The largest correction.
        distance, speed: The joint's distance from its model at the start, and the model's speed.

    Attributes:
        is_upset: Whether nothing is to be learned from e. It has lately been larger than any correction, as when
            the servo is at its own limits or the joint is struck. If that goes on, it is a ripple after all.
    """

    def __init__(
        self, corners: tuple[float, float], time_scale: float, bound: float, distance: float, speed: float
    ) -> None:
        self._distance, self._speed = ErrorFilter(*corners), ErrorFilter(*corners)
        if not any(corners):  # a constant is then part of the error
            self._distance.value, self._speed.value = distance, speed
        self._time_scale, self._mean_speed, self._trailing = time_scale, speed, self._speed.value
        self._sums, self._a, self._b = [0.0] * 5, 0.0, 0.0
        self._bound, self._recovery = bound, recovery_time(corners[0], time_scale)
        self._recovering, self._upset_for, self.is_upset = 0.0, 0.0, False

    def step(self, travel: float, expected: float, seconds: float) -> float:
        """Return e after the joint has moved by `travel` in `seconds`, and its model by `expected`."""
        distance = self._distance.step(travel - expected, seconds)
        # The speed is smoothed, since a target comes in steps. Its lead over a slower copy shows the acceleration.
        smoothing = -math.expm1(-seconds / self._time_scale)
        change = smoothing * (expected / seconds - self._mean_speed)
        self._mean_speed += change
        speed = self._speed.step(change, seconds)
        self._trailing += smoothing * (speed - self._trailing)
        lead = speed - self._trailing

        is_large = min(abs(distance), abs(distance - self._a * speed - self._b * lead)) > self._bound
        self._recovering = self._recovery if is_large else self._recovering - seconds
        self._upset_for = self._upset_for + seconds if self._recovering > 0 else 0.0
        self.is_upset = 0 < self._upset_for < self._recovery + LONGEST_UPSET * self._time_scale
        if not self.is_upset:
            self._fit(distance, speed, lead, seconds)
        return distance - self._a * speed - self._b * lead

    def _fit(self, distance: float, speed: float, lead: float, seconds: float) -> None:
        kept = math.exp(-seconds / (MEMORY * self._time_scale))
        products = speed * speed, speed * lead, lead * lead, speed * distance, lead * distance
        self._sums = [kept * total + seconds * new for total, new in zip(self._sums, products, strict=True)]
        speeds, both, leads, on_speed, on_lead = self._sums
        determinant = (1 + RIDGE) * speeds * leads - both * both
        if determinant > 0:
            self._a = (leads * on_speed - both * on_lead) / determinant
            self._b = (speeds * on_lead - both * on_speed) / determinant


def recovery_time(high_pass: float, time_scale: float) -> float:
    """Return the seconds in which an upset leaves the servo and the filter: four time constants of each."""
    return 4 * (time_scale + (1 / high_pass if high_pass else 0.0))
