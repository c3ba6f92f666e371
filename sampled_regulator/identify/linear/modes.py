"""A linear system as a sum of modes, and its response at many frequencies at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampled_regulator.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Modes:
    """The A and C of y = C (x - A)^-1 B u, where x is `Spectra.variable`. A complex pair is listed once.

    Attributes:
        poles: (modes,), complex, in terms of x.
        shapes: (outputs, modes), complex: how each mode shows in the outputs.
        driven: The mask of the modes that u moves. The others are disturbances, such as tones.
    """

    poles: Array
    shapes: Array
    driven: Array

    def __getitem__(self, kept: Array) -> "Modes":
        return Modes(self.poles[kept], self.shapes[:, kept], self.driven[kept])

    def __add__(self, other: "Modes") -> "Modes":
        shapes = np.hstack([self.shapes, other.shapes])
        return Modes(np.append(self.poles, other.poles), shapes, np.append(self.driven, other.driven))

    @cached_property
    def owner(self) -> Array:
        """For each real state, its mode."""
        return np.repeat(np.arange(len(self.poles)), 1 + (self.poles.imag != 0))

    @cached_property
    def is_second(self) -> Array:
        """The mask of the states that are the second of a pair."""
        return np.diff(self.owner, prepend=-1) == 0

    @property
    def order(self) -> int:
        """The number of states that u moves."""
        return int(self.driven[self.owner].sum())

    @cached_property
    def rotation(self) -> Array:
        """The matrix that turns each pair of states by a right angle, and is zero for a real mode."""
        lower = np.diag(self.is_second[1:].astype(float), -1)[: len(self.owner), : len(self.owner)]
        return lower - lower.T

    @property
    def A(self) -> Array:
        """Real and block diagonal."""
        poles = self.poles[self.owner]
        return np.asarray(np.diag(poles.real) + poles.imag[:, None] * self.rotation)

    @property
    def C(self) -> Array:
        """(outputs, states), real."""
        shapes = self.shapes[:, self.owner]
        return np.where(self.is_second, -shapes.imag, shapes.real)

    def as_complex(self, values: Array) -> Array:
        """Return one number for each mode from one for each state, along the last axis: first + j second."""
        parts = values * np.where(self.is_second, 1j, 1)
        return np.asarray(parts @ (self.owner[:, None] == np.arange(len(self.poles))))


class Resolvent:
    """Multiplies by (x - A)^-1 at each of many x. Results have the points on their last axis."""

    def __init__(self, modes: Modes, x: Array) -> None:
        shifted, imaginary = x - modes.poles.real[:, None], modes.poles.imag[:, None]
        inverse = 1 / (shifted * shifted + imaginary**2)
        self._along, self._across = (shifted * inverse)[modes.owner], (imaginary * inverse)[modes.owner]
        self._modes = modes

    def times(self, B: Array, inputs: Array) -> Array:
        """Return the states (x - A)^-1 B u, as (states, points)."""
        return np.asarray(self._along * (B @ inputs) + self._across * (self._modes.rotation @ B @ inputs))

    def seen_through(self, C: Array) -> Array:
        """Return C (x - A)^-1, as (outputs, states, points)."""
        return np.asarray(self._along * C[:, :, None] + self._across * (C @ self._modes.rotation)[:, :, None])

    def fractions(self) -> Array:
        """Return (states, points) functions whose real combinations are all the responses with these poles."""
        return np.where(self._modes.is_second[:, None], self._across, self._along)
