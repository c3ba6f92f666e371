"""The small-gain theorem for the sampled-data loop, and a plant whose frequency response is in doubt.

An error in the plant adds to the readings. A sinusoid on the readings, at an angle in rad/period, makes the hold put
out every alias w = (angle + 2 pi k) / T of it. The plant's error at each alias returns to the same angle when it is
sampled. So with U_k the closed loop's response from the readings to alias k of u, and W_k the bound on the error there,

    M = sum over k of W_k |U_k|

bounds the gain around the loop, from each reading to each. If the spectral radius of M, the `ratio`, is below 1 at
every angle, no plant within the bound moves a pole onto the unit circle. For one input and one sensor the converse
holds too. An inner loop reads the sensors J times a period: aliases then mix only if they differ by a multiple of J.
"""

import math
from typing import NamedTuple

import numpy as np

from sampled_regulator.analysis.frequency_grid import STEP, density, peak, perron_root, resolving
from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.loop import ClosedLoop
from sampled_regulator.analysis.sampling.norms import SchurForm
from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.waveform import spectrum
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.uncertainty import Uncertainty

_SPARE_ALIASES, _MOST_ALIASES = 2, 64  # on each side, beyond the plant's resonances. The rest is bounded as a whole.
_FAR_DECADES, _PER_DECADE = 4, 24  # over which that rest is integrated, beyond the fastest pole and the last row
_NEAR_ZERO = 0.02  # of the nearest pole's distance: the angle that stands for 0, where an integrator's gain is infinite
_UNDAMPED = 1e-3  # of the same distance: how closely a pole of the plant on the unit circle is approached


class Worst(NamedTuple):
    """A bound on the ratio at all frequencies, and the `frequency` that adds most to its peak, in rad/s."""

    ratio: float
    frequency: float


class SmallGain:
    """The ratio of any stable loop at `point`, for the `response` of `uncertainty`."""

    def __init__(self, point: OperatingPoint, uncertainty: Uncertainty) -> None:
        self._point, self._uncertainty, self._form = point, uncertainty, SchurForm(point.plant.A)
        plant, period, self._poles = point.plant, point.timing.period, poles(point.plant)
        if plant.dt:  # it has no frequencies beyond its own Nyquist frequency
            steps = round(period / plant.dt)
            self._aliases, self._beyond = np.arange(steps) - steps // 2, np.zeros((steps, 1, 1))
        else:
            top = max(np.abs(self._poles.imag).max(), 2 * point.hold.frequencies.max(initial=0))
            count = min(math.ceil(top * period / math.tau), _MOST_ALIASES) + _SPARE_ALIASES
            count += point.timing.substeps or 1
            self._aliases = np.arange(-count, count)
            self._beyond = self._far_aliases()
        self._corners = self._folded_rows()

    def frequencies(self, angles: Array) -> Array:
        """Return the (angles, aliases) frequencies, in rad/s and of either sign."""
        return (angles[:, None] + math.tau * self._aliases) / self._point.timing.period

    def factors(self, angles: Array) -> tuple[Array, Array]:
        """Return W, (angles, aliases, sensors, m), and the (angles, aliases, m, segment) map from a segment to U.

        W is in the sensors' own units, per scaled u. `OperatingPoint.to_readings` converts the scaled y to those.
        """
        frequencies, point = self.frequencies(angles), self._point
        bounds = self._bound(frequencies) + self._beyond * np.abs(frequencies)[..., None, None]
        return bounds, spectrum(point.waveform, point.timing, point.plant.dt, angles, self._aliases)

    def terms(self, loop: ClosedLoop, angles: Array) -> Array:
        """Return each alias's rows of M, with the shape (angles, aliases, sensors, readings * sensors)."""
        bounds, to_aliases = self.factors(angles)
        count, q = self._point.readings, len(self._point.to_readings)
        segments: Array = loop.segments(angles).reshape(len(angles), -1, count, q) @ np.linalg.inv(
            self._point.to_readings
        )
        if count > 1:  # from errors at each instant of the period to errors at each alias
            waves = np.exp(1j * np.outer(angles, np.arange(count) / count))
            segments = count * np.fft.ifft(segments * waves[:, None, :, None], axis=2)
        flat = to_aliases.reshape(len(angles), -1, to_aliases.shape[-1]) @ segments.reshape(len(angles), -1, count * q)
        sizes = np.abs(flat).reshape(*to_aliases.shape[:3], -1)
        return bounds * sizes if sizes.shape[2] == 1 else bounds @ sizes

    def sampled(self, loop: ClosedLoop) -> tuple[Array, Array]:
        """Return frequencies in rad/s and the ratios there. The largest is within about 2% of the peak."""
        return self._ratios(loop, self._grid(loop)[1])

    def worst(self, loop: ClosedLoop) -> Worst:
        """Return the peak of the ratio over all frequencies."""
        found = peak(lambda angles: self._ratios(loop, angles)[1], *self._grid(loop))
        return Worst(found.bound, float(self._ratios(loop, np.array([found.angle]))[0][0]))

    def alone(self, loop: ClosedLoop) -> tuple[Array, Array]:
        """Return ascending frequencies in rad/s, and the ratio at each if the plant is exact at all others.

        The outermost aliases stand for all beyond them, and are left out.
        """
        angles = self._grid(loop)[1]
        kept = np.flatnonzero(~self._beyond.any(axis=(1, 2)))
        frequencies, ratios = np.abs(self.frequencies(angles)[:, kept]), self._own(self.terms(loop, angles))[:, kept]
        order = np.argsort(frequencies, axis=None)
        return frequencies.ravel()[order], ratios.ravel()[order]

    def _ratios(self, loop: ClosedLoop, angles: Array) -> tuple[Array, Array]:
        terms, count = self.terms(loop, angles), self._point.readings
        whole = np.concatenate([terms[:, self._aliases % count == row].sum(axis=1) for row in range(count)], axis=1)
        largest = self._aliases[self._own(terms).argmax(axis=1)]
        return np.abs(angles + math.tau * largest) / self._point.timing.period, perron_root(whole)

    def _own(self, terms: Array) -> Array:
        """Return the (angles, aliases) ratio of each alias's term, from the readings at that alias."""
        blocks = terms.reshape(*terms.shape[:3], self._point.readings, -1)
        return perron_root(blocks[:, np.arange(len(self._aliases)), :, self._aliases % self._point.readings]).T

    def _grid(self, loop: ClosedLoop) -> tuple[Array, Array]:
        """Return the poles that shape the ratio, and angles that resolve them and the bound."""
        shaping = loop.form.poles
        if self._point.plant.B.shape[1] > 1:  # with one input, zeros of U cancel the plant's poles
            turns = self._poles.imag * self._point.timing.period
            least = _UNDAMPED / density(shaping, turns)
            decays = np.maximum(np.abs(self._poles.real) * self._point.timing.period, least)
            shaping = np.append(shaping, np.exp(1j * turns - decays))
        angles = resolving(shaping)
        firsts = [table[0].frequency * self._point.timing.period for table in self._uncertainty.response or ()]
        angles[0] = min([_NEAR_ZERO * angles[1] / STEP, *firsts])
        angles = np.union1d(angles, self._corners[self._corners > angles[0]])
        return shaping, angles[np.diff(angles, append=np.inf) > 1e-9 * angles]

    def _bound(self, frequencies: Array) -> Array:
        """Return the largest error of each sensor's response to each scaled input, after the axes of `frequencies`."""
        plant, point = self._point.plant, self._point
        places = np.exp(1j * frequencies * plant.dt) if plant.dt else 1j * frequencies
        response = self._form.response(point.to_readings @ plant.C, plant.B, places.ravel())
        relative, absolute = self._uncertainty.response_at(frequencies)
        sizes = np.abs(response).reshape(*frequencies.shape, *response.shape[1:])
        return relative[..., None] * sizes + absolute[..., None] * point.input_units

    def _far_aliases(self) -> Array:
        """Return what each alias adds to its bound, per rad/s of its frequency, to stand for those beyond the list.

        With N substeps, |w U| repeats every N aliases, and with the true hold it levels off. So each of the outermost
        N carries the sum of W / |w| over every Nth alias beyond it, which an integral of W's envelope bounds.
        """
        rate, steps = math.tau / self._point.timing.period, self._point.timing.substeps or 1
        edges = np.abs(self._aliases + 0.5 * (self._aliases < 0)) * rate  # the lowest frequency of each
        outermost = (self._aliases < self._aliases[0] + steps) | (self._aliases > self._aliases[-1] - steps)
        rows = [row.frequency for table in self._uncertainty.response or () for row in table]
        low, high = edges[outermost].min(), max(edges.max(), *np.abs(self._poles), *rows) * 10**_FAR_DECADES
        grid = np.geomspace(low, high, int(_PER_DECADE * np.log10(high / low)))
        grid = np.unique(np.clip([*grid, *edges, *rows, *np.abs(self._poles.imag)], low, high))
        envelope = np.maximum.accumulate(self._bound(grid)[::-1])[::-1]
        widths = np.append(np.diff(np.log(grid)), 1.0)  # past the grid, W falls as 1 / w at least
        integrals = np.cumsum((envelope * widths[:, None, None])[::-1], axis=0)[::-1]
        return integrals[np.searchsorted(grid, edges)] * outermost[:, None, None] / (steps * rate)

    def _folded_rows(self) -> Array:
        """Return the angles onto which the rows fold, with more between rows that are far apart."""
        found = [np.zeros(0)]
        for table in self._uncertainty.response or ():
            if len(table) > 1 or table[0].absolute:
                values = np.array(table)
                logarithms = np.log(np.where(values > 0, values, np.nan))
                passed = np.append(0, np.cumsum(np.nanmax(np.abs(np.diff(logarithms, axis=0)), axis=1)))
                places = np.union1d(passed, np.arange(0, passed[-1], STEP))
                found.append(np.exp(np.interp(places, passed, logarithms[:, 0])))
        turns = np.concatenate(found) * self._point.timing.period
        return np.abs(np.angle(np.exp(1j * turns[turns < math.tau * (self._aliases[-1] + 1)])))
