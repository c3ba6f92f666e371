"""Gramians and frequency responses of a discrete system, quick enough to call inside a search."""

from functools import cached_property

import numpy as np
from scipy.linalg import rsf2csf, schur

from sampled_regulator.arrays import Array

_DOUBLINGS = 40


def squarings(A: Array) -> list[Array] | None:
    """Return A, A^2, A^4, ... until they vanish, or None if they do not. A may be a stack of matrices."""
    powers = [A]
    for _ in range(_DOUBLINGS):
        size = np.abs(powers[-1]).max()
        if size < 1e-8:
            return powers
        if not size < 1e30:
            return None
        powers.append(powers[-1] @ powers[-1])
    return None


def gramian(powers: list[Array], source: Array) -> Array:
    """Return W = A W A' + source from A's `squarings`, by Smith's doubling."""
    for power in powers[:-1]:
        source = source + power @ source @ power.swapaxes(-1, -2)
    return source


class SchurForm:
    """A matrix A in triangular form, where repeated poles and huge transients do little harm."""

    def __init__(self, A: Array) -> None:
        self._real_form, self._real_basis = schur(A)
        self._triangle, self._basis = rsf2csf(self._real_form, self._real_basis, check_finite=False)
        self.poles: Array = np.diag(self._triangle)
        self.radius = float(np.abs(self.poles).max())

    @cached_property
    def _powers(self) -> list[Array]:
        powers = squarings(self._real_form)
        if powers is None:
            raise np.linalg.LinAlgError("the loop does not decay")
        return powers

    def variances(self, C: Array, B: Array) -> Array:
        """Return the variance of each entry of C x, for x <- A x + B (unit white noise)."""
        source, rows = self._real_basis.T @ B, C @ self._real_basis
        return np.abs(np.sum(rows @ gramian(self._powers, source @ source.T) * rows, axis=1))

    def response(self, C: Array, B: Array, points: Array) -> Array:
        """Return C (zI - A)^-1 B at each z in `points`, with shape (points, outputs, inputs)."""
        inputs = B.shape[1]
        state = np.tile(self._basis.conj().T @ B, len(points))
        shifts = np.repeat(points, inputs)
        for row in reversed(range(len(state))):
            state[row] += self._triangle[row, row + 1 :] @ state[row + 1 :]
            state[row] /= shifts - self.poles[row]
        return (C @ self._basis @ state).reshape(len(C), len(points), inputs).swapaxes(0, 1)

    def angles(self, count: int) -> Array:
        """Return frequencies in rad/period that resolve every peak: a log grid and the poles' own."""
        slowest = np.abs(np.log(np.maximum(np.abs(self.poles), 1e-3))).min()
        grid = np.geomspace(np.clip(slowest / 10, 1e-9, 0.01), np.pi, count)
        resonant = np.angle(self.poles[(self.poles.imag > 0) & (np.abs(self.poles) > 0.8)])
        return np.sort(np.concatenate([grid, resonant]))
