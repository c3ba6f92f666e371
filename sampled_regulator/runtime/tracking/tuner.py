"""The law's matrices at any frequencies: exact rotations, and gains that are interpolated from the design's tables.

Regulation is exact because the rotations are. An error in the gains costs only margin.
"""

from collections.abc import Sequence

import numpy as np

from sampled_regulator.model.arrays import Array, oscillators
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.exosystem import Exosystem


class Tuner:
    """`tune` rewrites these arrays in place.

    Attributes:
        modes: The frequency of each of the exosystem's modes, in rad/s.
        transition: (z, z): one period of [eta; xi; X] with no input.
        gain: (z, q): from the innovation to z.
        from_segment: (X, segment): the effect of [v_u; zeta] on X over one period.
        outputs: (len(times), m, segment): from a segment to u at each of `times`, in seconds.
    """

    def __init__(self, exosystem: Exosystem, tracking: Tracking, hold: Hold, period: float, times: Array) -> None:
        self._exosystem, self._fundamentals, self.modes = exosystem, exosystem.fundamentals, exosystem.modes
        (order, q), (states, m), size = tracking.gain.shape, tracking.from_input.shape, len(hold.F)
        self._times, self._L, self._L_ahead = np.append(times, period)[:, None], hold.L, hold.L @ np.sign(hold.F)

        # eta and xi are copies of the same modes, in which a sinusoid has two entries.
        copy = [index for index, mode in enumerate(self.modes) for _ in range(2 if mode else 1)]
        self._mode_of = np.tile(copy, q)
        self._signs = np.kron(np.eye(q), np.sign(oscillators(exosystem.modes)))
        self._identity = np.eye(len(self._signs))
        self.transition = np.zeros((order, order))
        self.transition[order - states :, order - states :] = tracking.transition
        self._rotation = self.transition[: order - states, : order - states]

        def flat(gain: Array, on_v_u: Array, from_hold: Array) -> Array:
            return np.concatenate([gain.ravel(), np.hstack([on_v_u, from_hold]).ravel()])

        self._fixed = flat(tracking.gain, tracking.from_input, tracking.from_hold)
        self._tables = [
            np.array(
                [flat(gain, 0 * tracking.from_input, wave) for gain, wave in zip(s.gain, s.from_hold, strict=True)]
            )
            for s in tracking.schedules
        ]
        self._slopes = [np.diff(table, axis=0) for table in self._tables]
        self._values = self._fixed.copy()
        self.gain = self._values[: order * q].reshape(order, q)
        self.from_segment = self._values[order * q :].reshape(states, m + size)
        self.outputs = np.tile(np.eye(m, m + size), (len(times), 1, 1))
        self._waves = self.outputs[:, :, m:]
        self.tune([fundamental.nominal for fundamental in self._fundamentals])

    def tune(self, fundamentals: Sequence[float]) -> None:
        """Move to these fundamentals, in rad/s. Beyond its range, one has the gains of the nearer end."""
        self._values[:] = self._fixed
        for frequency, known, table, slopes in zip(
            fundamentals, self._fundamentals, self._tables, self._slopes, strict=True
        ):
            place = min(max((frequency - known.low) / (known.high - known.low), 0.0), 1.0) * len(slopes)
            row = min(int(place), len(slopes) - 1)
            self._values += table[row] + (place - row) * slopes[row]
        self.modes = self._exosystem.modes_at(fundamentals)
        angles = self._times * np.array(self.modes)[self._mode_of]
        cos, sin, size = np.cos(angles), np.sin(angles), self._L.shape[1]
        self._rotation[:] = self._identity * cos[-1] + self._signs * sin[-1]
        self._waves[:] = self._L * cos[:-1, None, :size] + self._L_ahead * sin[:-1, None, :size]

    def turned(self, tones: Array, angle: float) -> Array:
        """Return the modes' state `tones` once the one fundamental has turned by `angle`, in rad."""
        angles = np.array(self._exosystem.modes_at([angle]))[self._mode_of]
        return np.cos(angles) * tones + np.sin(angles) * self._signs.dot(tones)
