"""The equation of a pole on a moving pivot. It needs nothing of the cart but its acceleration."""

import math
from typing import NamedTuple, TypeVar

from sampled_regulator.model.arrays import Array

Values = TypeVar("Values", float, Array)


class Pole(NamedTuple):
    """theta'' = stiffness * sin(theta) - coupling * a * cos(theta) - damping * theta', with theta from upright.

    Attributes:
        stiffness: The square of a small swing's frequency, in 1/s^2.
        coupling: In 1/m. Gravity and the cart's acceleration a act through one lever, so it is stiffness / gravity.
        damping: In 1/s.
    """

    stiffness: float
    coupling: float
    damping: float = 0.0

    @property
    def frequency(self) -> float:
        """Of a small swing, in rad/s."""
        return math.sqrt(self.stiffness)

    @property
    def length(self) -> float:
        """Of the simple pendulum that swings alike, in m."""
        return 1 / abs(self.coupling)

    def acceleration(self, sine: Values, level: Values, rate: Values) -> Values:
        """Return theta'' from sin(theta), a * cos(theta) and theta'. It is linear in them, so means may be given."""
        return self.stiffness * sine - self.coupling * level - self.damping * rate
