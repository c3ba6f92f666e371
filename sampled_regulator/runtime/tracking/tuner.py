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
    """`tune` rewrites these arrays in place, and touches only their entries that depend on a frequency.

    Attributes:
        modes: The frequency of each of the exosystem's modes, in rad/s.
        transition: (z, z): one period of [eta; xi; X] with no input.
        gain: (z, q): from the innovation to z.
        from_segment: (X, segment): the effect of [v_u; zeta] on X over one period.
        outputs: (len(times), m, segment): from a segment to u at each of `times`, in seconds.
    """

    def __init__(self, exosystem: Exosystem, tracking: Tracking, hold: Hold, period: float, times: Array) -> None:
        self._exosystem, self.modes = exosystem, exosystem.modes
        (order, q), (states, m), size = tracking.gain.shape, tracking.from_input.shape, len(hold.F)

        def flat(gain: Array, from_input: Array, from_hold: Array) -> Array:
            return np.concatenate([gain.ravel(), np.hstack([from_input, from_hold]).ravel()])

        # Each stretch of a table is a row of values and a row of slopes. The first table includes the fixed part.
        self._tables: list[tuple[float, float, list[Array]]] = []
        fixed = flat(tracking.gain, tracking.from_input, tracking.from_hold)
        for known, schedule in zip(exosystem.fundamentals, tracking.schedules, strict=True):
            pairs = zip(schedule.gain, schedule.from_hold, strict=True)
            table = np.array([flat(gain, 0 * tracking.from_input, wave) for gain, wave in pairs])
            values = table[:-1] if self._tables else table[:-1] + fixed
            self._tables.append(
                (known.low, known.high - known.low, list(np.stack([values, np.diff(table, axis=0)], 1)))
            )
        self._values, self._place = fixed.copy(), np.ones(2)
        self.gain = self._values[: order * q].reshape(order, q)
        self.from_segment = self._values[order * q :].reshape(states, m + size)

        self._matrices = np.zeros(order * order + len(times) * m * (m + size))
        self.transition = self._matrices[: order * order].reshape(order, order)
        self.outputs = self._matrices[order * order :].reshape(len(times), m, m + size)
        self.transition[order - states :, order - states :] = tracking.transition
        self.outputs[:, :, :m] = np.eye(m)

        # eta and xi are copies of the same modes, in which a sinusoid has two entries.
        self._mode_of = np.tile([index for index, mode in enumerate(self.modes) for _ in range(2 if mode else 1)], q)
        self._signs = np.kron(np.eye(q), np.sign(oscillators(exosystem.modes)))
        # Each entry that turns is the real part of: its factor times exp(1j * its mode's frequency * its time).
        rotation = np.eye(len(self._signs)) - 1j * self._signs
        rows, columns = np.nonzero(rotation)
        time, row, column = (indices.ravel() for indices in np.indices((len(times), m, size)))
        self._entries = np.append(rows * order + columns, order * order + (time * m + row) * (m + size) + m + column)
        self._factors = np.append(rotation[rows, columns], (hold.L - 1j * hold.L @ np.sign(hold.F))[row, column])
        self._entry_modes = self._mode_of[np.append(columns, column)]
        self._entry_times = 1j * np.append(np.full(len(rows), period), times[time])
        self.tune([fundamental.nominal for fundamental in exosystem.fundamentals])

    def tune(self, fundamentals: Sequence[float]) -> None:
        """Move to these fundamentals, in rad/s. Beyond its range, one has the gains of the nearer end."""
        for index, (low, width, stretches) in enumerate(self._tables):
            place = min(max((fundamentals[index] - low) / width, 0.0), 1.0) * len(stretches)
            row = min(int(place), len(stretches) - 1)
            self._place[1] = place - row
            if index:
                self._values += self._place.dot(stretches[row])
            else:
                self._place.dot(stretches[row], self._values)
        self.modes = self._exosystem.modes_at(fundamentals)
        turns = np.exp(np.array(self.modes, complex)[self._entry_modes] * self._entry_times)
        self._matrices[self._entries] = (turns * self._factors).real

    def turned(self, tones: Array, angle: float) -> Array:
        """Return the internal model's state `tones` once the one fundamental has turned by `angle`, in rad."""
        angles = np.array(self._exosystem.modes_at([angle]))[self._mode_of]
        return np.cos(angles) * tones + np.sin(angles) * self._signs.dot(tones)
