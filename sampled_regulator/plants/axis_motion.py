"""One joint's motion, with dry friction and end stops."""

from typing import TYPE_CHECKING

from sampled_regulator.plants.base import Contact
from sampled_regulator.plants.mechanism_motion import Input, SlidingMotion, State

if TYPE_CHECKING:
    from sampled_regulator.plants.axis import Axis


class AxisMotion(SlidingMotion):
    """Its loads all add to u, so the second entry of an input is unused."""

    def __init__(self, axis: "Axis", contact: Contact) -> None:
        super().__init__(contact._replace(friction=0.0) if axis.imposes_motion else contact)
        linear = axis.linear()
        self._on_speed, self._on_input = float(linear.A[1, 1]), float(linear.B[1, 0])
        self._gain, self._drag = axis.motor_gain, self._friction / axis.mass

    def _step(self, x: State, h: float, first: Input, middle: Input, last: Input, slip: float) -> State:
        if not slip:
            return x
        (q, v), a, b, drag = x, self._on_speed, self._on_input, slip * self._drag
        a1 = a * v + b * first[0] - drag
        a2 = a * (v + h / 2 * a1) + b * middle[0] - drag
        a3 = a * (v + h / 2 * a2) + b * middle[0] - drag
        a4 = a * (v + h * a3) + b * last[0] - drag
        return q + h * (v + h / 6 * (a1 + a2 + a3)), v + h / 6 * (a1 + 2 * (a2 + a3) + a4)

    def _pull(self, x: State, inputs: Input) -> float:
        return self._gain * inputs[0]

    def _halted(self, x: State, position: float) -> State:
        return position, 0.0
