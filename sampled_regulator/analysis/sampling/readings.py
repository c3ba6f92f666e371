"""The closed loop's response from an error on the readings to the true readings, taken at any earlier time."""

import numpy as np

from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.discretize import within_period
from sampled_regulator.analysis.sampling.loop import ClosedLoop
from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.waveform import course
from sampled_regulator.model.arrays import Array


class SensorResponse:
    """That response, T(angle, delay), of a stable `loop` at `point`. The angle is in rad/period, the delay in s.

    T has a row and a column for each sensor at each of the period's readings. Each angle is worked out once.
    """

    def __init__(self, point: OperatingPoint, loop: ClosedLoop) -> None:
        plant, self._timing, early = point.plant, point.timing, point.input_timing
        self._loop, self._states = loop, len(plant.A)
        fastest = max(np.abs(poles(plant)).max(), point.hold.frequencies.max(initial=0)) * early.period
        self._smooth = 1 / max(fastest, self._timing.substeps or 1)  # in periods
        self._rows = course(plant, point.waveform, point.timing)
        self._offsets = np.arange(point.readings) / point.readings  # in periods
        self._lag = early.whole_periods
        self._to_start = within_period(plant, point.waveform, early, max(early.delay - self._lag * early.period, 0.0))
        bends = np.diff(self._rows, 2, axis=0).swapaxes(0, 1)
        self._bend_form = bends.swapaxes(1, 2) @ bends
        self._angles = np.zeros(0)
        self._known = tuple(part[:0] for part in self._evaluated(np.ones(1)))

    def at(self, angles: Array, delays: Array) -> tuple[Array, Array, Array]:
        """Return T with no further delay, T with each of three, and how far T may stray between those three.

        `angles` and `delays` are (3, cells). The results have the leading axes (angle,), (delay, angle) and none.
        Three delays that lie closer than the fastest motion show T's curvature themselves, and it strays no further.
        """
        if (new := np.setdiff1d(angles, self._angles)).size:
            places = np.searchsorted(self._angles, new)
            self._angles = np.insert(self._angles, places, new)
            pairs = zip(self._known, self._evaluated(new), strict=True)
            self._known = tuple(np.insert(known, places, added, axis=0) for known, added in pairs)
        nodes, (motions, on_time, bends) = np.searchsorted(self._angles, angles), self._known
        nominal = on_time[nodes]
        delayed, late = np.array([nominal] * 3), np.flatnonzero(delays.any(axis=0))
        if late.size:
            delayed[:, :, late] = self._read(motions[nodes[:, late]], angles[:, late], delays[:, None, late])
        # A straight line's error is a weighted sum of second differences, which Cauchy and Schwarz bound.
        span = np.abs(delays[2] - delays[0]) / self._timing.period
        steps = span / 2 * (len(self._rows) - 1)
        weights = np.sqrt(np.ceil(span / 2)) * (np.sqrt(steps**3 / 48) + steps / 4 + 0.5) * (span > self._smooth)
        return nominal, delayed, weights[:, None, None] * bends[nodes].max(axis=0)

    def _evaluated(self, angles: Array) -> tuple[Array, Array, Array]:
        """Return [x; segment] as the segment starts to act, T, and the 2-norm of T's second differences in a period."""
        n, rows, turn = self._states, self._rows, np.exp(1j * angles)[:, None, None]
        motions = self._loop.segments(angles, n)
        start = self._to_start[:, :n] @ motions[:, :n]
        for age, first in enumerate(range(n, self._to_start.shape[1], motions.shape[1] - n)):
            if (to_x := self._to_start[:, first : first + motions.shape[1] - n]).any():
                start += to_x @ motions[:, n:] / turn**age
        motions[:, :n] = start * turn**self._lag
        within = ((self._bend_form @ motions[:, None]) * motions.conj()[:, None]).sum(axis=2)
        across = (rows[-2] - 2 * rows[-1]) @ motions + turn * (rows[1] @ motions)
        bends = np.tile(np.sqrt(np.abs(within) + np.abs(across) ** 2), (1, len(self._offsets), 1))
        return motions, self._read(motions, angles, np.zeros(1)), bends

    def _read(self, motions: Array, angles: Array, delays: Array) -> Array:
        """Return T from the course of y under the segment that acts at each reading's time, some periods back."""
        count = len(self._rows) // 2
        periods, into = np.divmod(self._offsets - (self._timing.delay + delays[..., None]) / self._timing.period, 1)
        before = np.minimum((into * count).astype(int), count - 1)
        share = (into * count - before)[..., None, None]
        first, middle, last = (self._rows[2 * before + index] for index in range(3))
        rows = first + share * (last - first) - 2 * share * (1 - share) * (first + last - 2 * middle)  # a parabola
        turns = np.repeat(np.exp(1j * angles[..., None] * periods), rows.shape[-2], axis=-1)
        return rows.reshape(*rows.shape[:-3], -1, rows.shape[-1]) @ motions * turns[..., None]
