"""Checks that a cart does what a manoeuvre's model of its drive expects, at any angle of the pole."""

import math

from sampled_regulator.runtime.faults import HOME_AGAIN, Fault, Finding
from sampled_regulator.runtime.monitor.pole_check import Smoothed

_IGNORED = 0.2  # the share of the expected acceleration below which the cart does not answer
_REVERSED = -0.4  # and below which it goes the wrong way
_BLOW = 0.6  # of `least`: how much harder than expected a cart is braked when it strikes an end
_CONFIRM, _LAST_WORD = 2.0, 5.0  # time constants: until a drive is dead, and until `PoleCheck` has had its say


class DriveCheck:
    """Compares the smoothed acceleration that q shows with the one that u should give. Units are SI.

    Args:
        smoothing: The filters' time constant.
        least: An acceleration so large that no friction or error in the model could swallow it.
    """

    def __init__(self, position: float, smoothing: float, least: float) -> None:
        self._position, self._smoothing, self._least = position, smoothing, least
        self._measured, self._expected, self._travel = (Smoothed(smoothing) for _ in range(3))
        self._speed = self._ignored = self._struck_at = 0.0
        self._since_blow = -math.inf

    def update(self, position: float, expected: float | None, gap: float) -> Finding | None:
        """Take in a reading, and the acceleration expected in the `gap` since the last, if known. Return any fault."""
        speed = (position - self._position) / gap
        measured = self._measured.update(speed - self._speed, gap)
        expected = self._expected.update(speed - self._speed if expected is None else expected * gap, gap)
        way = math.copysign(1.0, self._travel.update(speed * gap, gap))
        self._position, self._speed, self._since_blow = position, speed, self._since_blow + gap
        is_ignored = abs(expected) > self._least and measured / expected < _IGNORED
        self._ignored = self._ignored + gap if is_ignored else 0.0
        # What brakes the cart beyond u, whether the drive pushes the right way or the wrong one.
        if self._since_blow < 0 and -way * measured - abs(expected) > _BLOW * self._least:
            self._since_blow, self._struck_at = 0.0, position
        # Friction slows a cart whose drive has died, but only a reversed drive speeds it up the wrong way.
        goes_back = way * expected < 0 and speed * expected < 0
        if goes_back and abs(expected) > self._least / 2 and measured / expected < _REVERSED:
            return Fault.REVERSED_SIGN, "the cart goes the wrong way. Flip `position_sign`, or set `home`."
        # If q has stopped changing, `PoleCheck` will shortly tell whether the cart has stopped too.
        if self._ignored > (_CONFIRM if speed else _LAST_WORD) * self._smoothing:
            causes = "Is the drive powered, its controller active, the cart free, and its encoder counting?"
            return Fault.DEAD_DRIVE, f"the cart does not answer u. {causes} {HOME_AGAIN}"
        if self._since_blow > _LAST_WORD * self._smoothing:
            return Fault.NOT_HOMED, f"the cart struck something at q = {self._struck_at:.3f} m. {HOME_AGAIN}"
        return None
