"""A discrete linear system as a sum of modes, each of which a first-order filter simulates at C speed."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.signal import lfilter

from sampled_regulator.model.arrays import Array

_FLOOR = 1e-150  # smaller values become denormal numbers, which are slow


@dataclass(frozen=True, eq=False)
class Modes:
    """x[k + 1] = poles * x[k] + b u[k] and y[k] = Re(c x[k]). A complex pair is kept once.

    Attributes:
        poles: (modes,), complex.
        b, c: (modes, inputs) and (outputs, modes), complex. A real pole has real ones.
    """

    poles: Array
    b: Array
    c: Array

    @classmethod
    def of(cls, A: Array, B: Array, C: Array) -> "Modes":
        """Return the modes of x[k + 1] = A x + B u, y = C x."""
        poles, vectors = np.linalg.eig(A)
        b, c, kept = np.linalg.pinv(vectors) @ B, C @ vectors, poles.imag >= 0
        is_pair = poles.imag != 0
        b, c = np.where(is_pair[:, None], 2 * b, b.real), np.where(is_pair, c, c.real)
        return cls(poles[kept] + 0j, b[kept] + 0j, c[:, kept] + 0j)

    @property
    def is_pair(self) -> Array:
        """The mask of the complex modes."""
        return self.poles.imag != 0

    @property
    def order(self) -> int:
        """The number of real states."""
        return len(self.poles) + int(self.is_pair.sum())

    def matrices(self) -> tuple[Array, Array, Array]:
        """Return real (A, B, C), block diagonal, with each mode's input and output of equal size."""
        balance = np.sqrt((np.linalg.norm(self.c, axis=0) + _FLOOR) / (np.linalg.norm(self.b, axis=1) + _FLOOR))
        blocks, rows, columns = [], [], []
        for pole, b, c in zip(self.poles, self.b * balance[:, None], (self.c / balance).T, strict=True):
            size = 2 if pole.imag else 1
            blocks.append(np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])[:size, :size])
            rows += [b.real, b.imag][:size]
            columns += [c.real, -c.imag][:size]
        return block_diag(*blocks), np.array(rows), np.array(columns).T

    def within(self, radius: float) -> "Modes":
        """Return the modes with each pole beyond `radius` mirrored to the inside."""
        size = np.maximum(np.abs(self.poles), radius)
        return Modes(self.poles * (radius / size) ** 2, self.b, self.c)

    def moved(self, change: Array) -> "Modes":
        """Return the modes after a change of the real parameters, which are in the order of `slopes`."""
        table = np.column_stack([self.poles, self.b, self.c.T])
        real, imaginary = np.split(change, [table.size])
        table = table + real.reshape(table.shape)
        table[self.is_pair] += 1j * imaginary.reshape(-1, table.shape[1])
        inputs = self.b.shape[1]
        return Modes(table[:, 0], table[:, 1 : 1 + inputs], table[:, 1 + inputs :].T)

    def output(self, u: Array) -> Array:
        """Return y from rest, as (samples, outputs), for u as (samples, inputs)."""
        states = [_filtered(pole, u @ b) for pole, b in zip(self.poles, self.b, strict=True)]
        return (np.array(states).T @ self.c.T).real

    def slopes(self, u: Array) -> Array:
        """Return the derivatives of `output` by the real parameters, as (samples, outputs, parameters)."""
        parts, outputs = [], np.eye(len(self.c))
        for pole, b, c in zip(self.poles, self.b, self.c.T, strict=True):
            by_input = _filtered(pole, u)
            state = by_input @ b
            inner = np.column_stack([_filtered(pole, state), by_input])
            parts.append(np.concatenate([c[:, None] * inner[:, None], state[:, None, None] * outputs], axis=2))
        pairs = [-part.imag for part, is_pair in zip(parts, self.is_pair, strict=True) if is_pair]
        return np.concatenate([part.real for part in parts] + pairs, axis=2)

    def transients(self, samples: int) -> Array:
        """Return y with no input from each real initial state, as (samples, outputs, states)."""
        decay = np.maximum(np.log(np.abs(self.poles) + _FLOOR) * np.arange(samples)[:, None], np.log(_FLOOR))
        free = self.c * np.exp(decay + 1j * np.angle(self.poles) * np.arange(samples)[:, None])[:, None]
        return np.concatenate([free.real, free.imag[:, :, self.is_pair]], axis=2)


def _filtered(pole: complex, signal: Array) -> Array:
    if not pole.imag:
        return lfilter([0, 1], [1, -pole.real], signal.real + _FLOOR, axis=0)
    return lfilter([0, 1], [1, -pole], signal + _FLOOR, axis=0)


def response(matrices: tuple[Array, Array, Array], frequencies: Array) -> Array:
    """Return the frequency response of (A, B, C), as (frequencies, outputs, inputs), at rad per sample."""
    A, B, C = matrices
    shifted = np.exp(1j * frequencies)[:, None, None] * np.eye(len(A)) - A
    return C @ np.linalg.solve(shifted, np.broadcast_to(B, (len(frequencies), *B.shape)))
