"""Nyquist's criterion for a stable loop whose input is changed. On a large loop it is far cheaper than eigenvalues."""

import numpy as np

from sampled_regulator.analysis.sampling.compact import split_delay
from sampled_regulator.analysis.sampling.discretize import within_period
from sampled_regulator.analysis.sampling.loop import Loop
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Hold

_CLEAR_TURN = 2.0  # rad between two frequencies. Beyond it, the curve may pass zero on either side.
_DIVISION = np.arange(1, 12) / 12
_GRID = 150  # frequencies, on a linear and again on a logarithmic grid
_AROUND_A_POLE = np.array([-2, -0.7, 0.7, 2])  # times its distance from the unit circle
_AROUND_A_MODE = np.array([-0.1, -0.01, 0, 0.01, 0.1])  # times the slowest pole's


class Nyquist:
    """Says whether the loop stays stable, by the turns of a determinant on a grid of frequencies.

    A grid can miss a turn, so the answer is a guide that eigenvalues must confirm. `loop` is a `Response`'s.
    """

    def __init__(self, scaled: ScaledProblem, hold: Hold, loop: Loop) -> None:
        self._plant, self._hold, self._loop = scaled.plant, hold, loop
        self._timing = split_delay(scaled.plant, hold, scaled.timing)[0]
        poles, modes = loop.form.poles[loop.form.poles.imag > 0], np.array(scaled.modes) * scaled.timing.period
        near_poles = np.angle(poles)[:, None] + np.outer(1 - np.abs(poles), _AROUND_A_POLE)
        near_modes = modes[:, None] + (1 - loop.form.radius) * _AROUND_A_MODE
        angles = np.concatenate([np.linspace(0, np.pi, _GRID), loop.form.angles(_GRID), *near_poles, *near_modes])
        self._angles = np.unique(np.abs(np.angle(np.exp(1j * angles))))
        self._coarse = np.ones(len(self._angles), bool)  # whether the interval above each has not been divided
        self._to_segment = self._response(self._angles)
        self._nominal = self._round_trip(0.0)

    def _response(self, angles: Array) -> Array:
        loop = self._loop
        return loop.form.response(loop.to_segment, np.eye(len(loop.A), len(self._plant.A)), np.exp(1j * angles))

    def _divide(self, intervals: Array) -> None:
        low, high = self._angles[intervals], self._angles[intervals + 1]
        added = (low[:, None] + np.outer(high - low, _DIVISION)).ravel()
        order = np.argsort(np.concatenate([self._angles, added]))
        self._coarse[intervals] = False
        self._coarse = np.concatenate([self._coarse, np.zeros(len(added), bool)])[order]
        self._to_segment = np.concatenate([self._to_segment, self._response(added)])[order]
        self._angles = np.concatenate([self._angles, added])[order]
        self._nominal = self._round_trip(0.0)

    def _round_trip(self, delay: float) -> Array:
        """Return the response from a change in x, through the segments that it causes, to x again."""
        timing, (_, size, n) = self._timing.with_delay(self._timing.delay + delay), self._to_segment.shape
        step = within_period(self._plant, self._hold, timing, timing.period)[:, n:]
        total = np.zeros((len(self._angles), *(min(size, n),) * 2), complex)
        for age, to_x in enumerate(np.split(step, timing.past_segments + 1, axis=1)):
            if to_x.any():  # either order of the product gives the same determinant
                product = to_x @ self._to_segment if n < size else self._to_segment @ to_x
                total += product * np.exp(-1j * age * self._angles)[:, None, None]
        return total

    def is_stable(self, gain: complex = 1.0, delay: float = 0.0) -> bool:
        """Return whether the loop is stable with its input times `gain`, and `delay` seconds later."""
        changed, identity = self._round_trip(delay) if delay else self._nominal, np.eye(self._nominal.shape[1])
        upper = np.linalg.det(identity + self._nominal - gain * changed)
        lower = np.linalg.det(identity + self._nominal - np.conj(gain) * changed) if np.imag(gain) else upper
        turns = np.angle([upper[1:] * upper[:-1].conj(), lower[1:] * lower[:-1].conj()])
        if (doubtful := np.flatnonzero((np.abs(turns) > _CLEAR_TURN).any(axis=0) & self._coarse[:-1])).size:
            self._divide(doubtful)
            return self.is_stable(gain, delay)
        return bool(abs(turns.sum()) < np.pi)
