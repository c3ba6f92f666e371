"""A linear plant, given by its matrices."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.base import Plant, Sensor
from sampled_regulator.model.plants.systems import split_outputs, system_matrices
from sampled_regulator.model.signals import numbered
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.matrices import array, square, with_columns, with_rows
from sampled_regulator.model.values.refusal import expected
from sampled_regulator.model.values.scalars import optional, positive
from sampled_regulator.model.values.sections import coerce

MATRICES = ("A", "B", "Ce", "Cm", "P", "Qe", "Qm")


def _absent() -> Array:
    return np.zeros((0, 0))


def _unless_empty(value: Any) -> Array | None:
    matrix = None if value is None else array(value)
    return matrix if matrix is not None and matrix.size else None


@dataclass(frozen=True, eq=False)
class LinearPlant(Plant):
    """dx/dt = A x + B u + P w, with errors e = Ce x + Qe w and extra measurements y_m = Cm x + Qm w.

    Each matrix may be an array, nested lists or MATLAB text, and a flat list is one row or column.

    Attributes:
        A: (n, n), per second.
        B: (n, m).
        Ce, Cm: (errors, n) and (extra measurements, n).
        P, Qe, Qm: A column for each state of the exosystem. They say which disturbance to simulate and report
            on, and never affect the design.
        dt: The step in seconds of a discrete model, x[k+1] = A x + B u + P w. None for a continuous one.

    Raises:
        InputError: A matrix has the wrong shape, or an entry that is not a finite real number.
    """

    A: Array
    B: Array
    Ce: Array
    Cm: Array = field(default_factory=_absent)
    P: Array | None = None
    Qe: Array | None = None
    Qm: Array | None = None
    dt: float | None = None

    def __post_init__(self) -> None:
        coerce(self, A=square, B=array, Ce=array, **dict.fromkeys(("Cm", "P", "Qe", "Qm"), _unless_empty))
        coerce(self, dt=optional(positive))
        states = len(self.A)
        if self.Cm is None:
            object.__setattr__(self, "Cm", array(np.zeros((0, states))))
        self._fit("B", with_rows, states, "state")
        self._fit("Ce", with_columns, states, "state")
        self._fit("Cm", with_columns, states, "state")
        self._fit("P", with_rows, states, "state")
        self._fit("Qe", with_rows, len(self.Ce), "row of Ce")
        self._fit("Qm", with_rows, len(self.Cm), "row of Cm")
        for key, signals, count, most in (
            ("B", "inputs", self.B.shape[1], limits.INPUTS),
            ("Ce", "errors", len(self.Ce), limits.OUTPUTS),
            ("Cm", "outputs with those of Ce", len(self.Ce) + len(self.Cm), limits.OUTPUTS),
        ):
            if not 1 <= count <= most:
                raise expected(f"1 to {most} {signals}", str(count), "Is it transposed?", key)

    def _fit(self, key: str, fit: Callable[[Array, int, str, str], Array], count: int, each: str) -> None:
        if (matrix := getattr(self, key)) is not None:
            object.__setattr__(self, key, fit(matrix, count, each, key))

    @classmethod
    def from_system(cls, system: Any, errors: int | None = None) -> "LinearPlant":
        """Return the plant of a python-control or scipy.signal system, continuous or discrete.

        Its first `errors` outputs are e, and the rest are y_m. By default there is an error for each input.

        Raises:
            InputError: It is no linear system, has feedthrough, or is discrete with no step in seconds.
        """
        (A, B, C), dt = system_matrices(system)
        return cls(A, B, *split_outputs(C, np.shape(B)[1], errors), dt=dt)

    @classmethod
    def from_state_space(cls, system: Any, errors: int = 1) -> "LinearPlant":
        """Return what `from_system` does, with one error by default."""
        return cls.from_system(system, errors)

    @property
    def C(self) -> Array:
        """The rows of y = [e; y_m]."""
        return np.vstack([self.Ce, self.Cm])

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        return tuple(Sensor(name, name) for name in numbered("e", len(self.Ce)) + numbered("y_m", len(self.Cm)))

    def linear(self) -> "LinearPlant":
        return self
