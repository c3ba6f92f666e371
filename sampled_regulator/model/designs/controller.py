"""The regulator's matrices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampled_regulator.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Hold:
    """The generalized hold: u(kT + s) = L expm(F s) zeta + v_u, with F in real modal form."""

    F: Array
    L: Array

    @property
    def segment_size(self) -> int:
        """The length of a segment [v_u; zeta], which fixes u for one period."""
        return sum(self.L.shape)

    @property
    def frequencies(self) -> Array:
        """The frequency of each entry of zeta."""
        return np.abs(self.F).sum(axis=1)

    def retuned(self, frequencies: Sequence[float]) -> "Hold":
        """Return the hold that plays `frequencies`, in rad/s, in place of its non-zero ones in ascending order."""
        own = self.frequencies
        rank = np.searchsorted(np.unique(own[own > 0]), own)
        return Hold(np.sign(self.F) * np.array(frequencies)[rank], self.L)

    def advance(self, elapsed: float) -> Array:
        """Return expm(F * elapsed), which for a modal F is one rotation per frequency."""
        angles = self.frequencies * elapsed
        return np.diag(np.cos(angles)) + np.sign(self.F) * np.sin(angles)

    def output(self, elapsed: float) -> Array:
        """Return the matrix that maps a segment to u, `elapsed` seconds into it."""
        return np.hstack([np.eye(len(self.L)), self.L @ self.advance(elapsed)])


@dataclass(frozen=True, eq=False)
class Controller:
    """With y = [e; y_m] sampled at kT: [v_u; v_zeta] = Kz z + Lz y, z <- Az z + Bz y, zeta <- v_zeta.

    Three more matrices serve a real machine, and have no effect on the linear loop:

    - `prediction`: the sample that the controller expects is prediction @ z.
    - `anti_windup`: when a limit changes the segment by d, z gains anti_windup @ d.
    - `start`: z = start @ x makes the controller's estimate of the plant's state x.
    """

    hold: Hold
    Az: Array
    Bz: Array
    Kz: Array
    Lz: Array
    prediction: Array
    anti_windup: Array
    start: Array


@dataclass(frozen=True, eq=False)
class ContinuousController:
    """The regulator that emulation samples: dx_c/dt = Ac x_c + Bc y, u = Cc x_c."""

    Ac: Array
    Bc: Array
    Cc: Array
