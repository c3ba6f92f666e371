"""Gramians and frequency responses of a discrete system, quick enough to call inside a search."""

from functools import cached_property

import numpy as np
from scipy.linalg import schur, solve_triangular

from sampled_regulator.model.arrays import Array, block_diagonal

_DOUBLINGS = 40
_VANISHED = 1e-8
_DIVERGED = 1e30
_TINY = 1e-70
_RESONANT = 0.8  # the modulus above which a pole can make a peak too narrow for a grid
_PANEL = 32  # rows of a back substitution that share one matrix product


def flushed(matrix: Array) -> Array:
    """Zero a large matrix's tiniest entries in place. Their products would be subnormal, which is very slow."""
    if matrix.shape[-1] > _PANEL:
        matrix[np.abs(matrix) < _TINY] = 0.0
    return matrix


def squarings(A: Array) -> list[Array] | None:
    """Return A, A^2, A^4, ... until they vanish, or None if they do not. A may be a stack of matrices."""
    powers = [A]
    for _ in range(_DOUBLINGS):
        size = np.abs(powers[-1]).max()
        if size < _VANISHED:
            return powers
        if not size < _DIVERGED:
            return None
        powers.append(flushed(powers[-1] @ powers[-1]))
    return None


def gramian(powers: list[Array], source: Array) -> Array:
    """Return W = A W A' + source from A's `squarings`, by Smith's doubling."""
    for power in powers[:-1]:
        source = source + power @ source @ power.swapaxes(-1, -2)
    return source


def _variances(powers: list[Array], C: Array, B: Array) -> Array:
    """Return the diagonal of C W C', for W = A W A' + B B'. While W's factor is narrow, that is doubled instead."""
    done = 0
    while done < len(powers) - 1 and B.shape[1] < 2 * len(B):
        B, done = np.concatenate([B, powers[done] @ B], axis=1), done + 1
    return np.abs(np.sum(C @ gramian(powers[done:], B @ B.T) * C, axis=1))


class SchurForm:
    """A matrix A in triangular form, where repeated poles and huge transients do little harm.

    With `split`, A must be zero below and left of that row and column, which saves most of the work.
    """

    def __init__(self, A: Array, split: int = 0) -> None:
        if split:
            (first, left), (last, right) = schur(A[:split, :split]), schur(A[split:, split:])
            form, basis = block_diagonal(first, last), block_diagonal(left, right)
            form[:split, split:] = left.T @ A[:split, split:] @ right
        else:
            form, basis = schur(A)
        self._real_form, self._real_basis = form, basis
        # LAPACK leaves each complex pair as a block [a b; c a], whose eigenvalues are a +- sqrt(b c).
        self._pairs = pairs = np.flatnonzero(np.diagonal(form, -1))
        above, below = form[pairs, pairs + 1], form[pairs + 1, pairs]
        imaginary = np.sqrt(-above * below)
        self._cosines, self._sines = np.array([above, imaginary])[:, :, None] / np.hypot(above, imaginary)[:, None]
        self.poles: Array = np.diag(form).astype(complex)
        self.poles[pairs] += 1j * imaginary
        self.poles[pairs + 1] -= 1j * imaginary
        self.radius = float(np.abs(self.poles).max())

    def _rotated(self, rows: Array, sign: int) -> Array:
        """Return Q* rows for sign -1 and Q rows for sign 1, where the symmetric Q makes each block triangular."""
        first, second, result = rows[self._pairs], rows[self._pairs + 1], rows.astype(complex)
        result[self._pairs] = self._cosines * first + sign * 1j * self._sines * second
        result[self._pairs + 1] = self._cosines * second + sign * 1j * self._sines * first
        return result

    @cached_property
    def _triangle(self) -> Array:
        return self._rotated(self._rotated(self._real_form.T, 1).T, -1)

    @cached_property
    def _powers(self) -> list[Array]:
        powers = squarings(self._real_form)
        if powers is None:
            raise np.linalg.LinAlgError("the loop does not decay")
        return powers

    def variances(self, C: Array, B: Array) -> Array:
        """Return the variance of each entry of C x, for x <- A x + B (unit white noise)."""
        return _variances(self._powers, C @ self._real_basis, self._real_basis.T @ B)

    def energies(self, C: Array, B: Array) -> Array:
        """Return the sum over time of |C x|^2, for x <- A x started at each column of B."""
        return _variances([power.T for power in self._powers], B.T @ self._real_basis, self._real_basis.T @ C.T)

    def response(self, C: Array, B: Array, points: Array) -> Array:
        """Return C (zI - A)^-1 B at each z in `points`, with shape (points, outputs, inputs)."""
        left = self._rotated(self._real_basis.T @ C.T, 1).T
        right, triangle = self._rotated(self._real_basis.T @ B, -1), self._triangle
        if len(C) < B.shape[1]:  # the transposed system, read backward, is triangular too and has fewer inputs
            return _substitute(right.T[:, ::-1], triangle.T[::-1, ::-1].copy(), left.T[::-1], points).swapaxes(1, 2)
        return _substitute(left, triangle, right, points)

    def solve(self, point: complex, source: Array) -> Array:
        """Return (point I - A)^-1 source, for one vector."""
        shifted = -self._triangle
        shifted[np.diag_indices_from(shifted)] += point
        right = self._rotated(self._real_basis.T @ np.column_stack([source.real, source.imag]), -1) @ [1, 1j]
        state = self._rotated(solve_triangular(shifted, right, check_finite=False)[:, None], 1)
        return self._real_basis @ np.hstack([state.real, state.imag]) @ [1, 1j]

    def angles(self, count: int) -> Array:
        """Return frequencies in rad/period that resolve every peak: a log grid and the poles' own."""
        slowest = np.abs(np.log(np.maximum(np.abs(self.poles), 1e-3))).min()
        lowest = min(max(slowest / 10, 1e-9), 0.01)
        grid = lowest * (np.pi / lowest) ** (np.arange(count) / (count - 1))
        resonant = np.angle(self.poles[(self.poles.imag > 0) & (np.abs(self.poles) > _RESONANT)])
        return np.sort(np.concatenate([grid, resonant]))


def _substitute(C: Array, triangle: Array, B: Array, points: Array) -> Array:
    """Return C (zI - triangle)^-1 B at all `points` at once, by back substitution."""
    inputs = B.shape[1]
    state = np.tile(B, len(points))
    gains = 1 / (np.repeat(points, inputs) - np.diagonal(triangle)[:, None])
    for end in range(len(state), 0, -_PANEL):
        start = max(end - _PANEL, 0)
        for row in reversed(range(start, end)):
            state[row] = (state[row] + triangle[row, row + 1 : end].dot(state[row + 1 : end])) * gains[row]
        state[:start] += triangle[:start, start:end] @ state[start:end]
    return (C @ state).reshape(len(C), len(points), inputs).swapaxes(0, 1)
