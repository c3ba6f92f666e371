"""A linear plant, given by its matrices."""

from dataclasses import dataclass, field

import numpy as np

from sampled_regulator.arrays import Array


def _absent() -> Array:
    return np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class LinearPlant:
    """dx/dt = A x + B u + P w, with errors e = Ce x + Qe w and extra measurements y_m = Cm x + Qm w.

    P, Qe and Qm never affect the design. They say which disturbance to simulate and report on.
    """

    A: Array
    B: Array
    Ce: Array
    Cm: Array = field(default_factory=_absent)
    P: Array | None = None
    Qe: Array | None = None
    Qm: Array | None = None

    def __post_init__(self) -> None:
        if not self.Cm.size:
            object.__setattr__(self, "Cm", np.zeros((0, len(self.A))))

    @property
    def C(self) -> Array:
        """The rows of y = [e; y_m]."""
        return np.vstack([self.Ce, self.Cm])

    def linear(self) -> "LinearPlant":
        """Return the plant itself, as `CartPendulum.linear` returns the cart's."""
        return self
