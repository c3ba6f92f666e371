"""The lines of one stretch: take out the clearest, look again, and at last keep those that noise does not explain."""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import uniform_filter1d

from sampled_regulator.identify.spectral.decaying import follow_decay
from sampled_regulator.identify.spectral.noise import (
    NARROW,
    WIDE,
    broad_floor,
    hann,
    line_power,
    needed_power,
    periodogram,
)
from sampled_regulator.identify.spectral.ridge import ridges
from sampled_regulator.identify.spectral.steady import Steady, fit_steady
from sampled_regulator.identify.spectral.wandering import Wandering, follow_amplitude, follow_phase, harmonic
from sampled_regulator.model.arrays import Array

LEAST_CYCLES = 2  # A slower line cannot be told from the trend.
_PADDING = 2
_FAINTEST = 1e-5  # As a share of the signal's rms. Fainter lines are the rounding of the file or of the fits.
_FAINTEST_BESIDE = 0.05  # As a share of a wandering line, within its band. Fainter ones are its misfit.
_CLOSE = 5  # In bins. Lines this close are fitted together.
_CLOSEST = 0.4  # In bins. Two lines closer than this are one line that changes.
_LARGEST_GROUP = 4
_SMEARED_BINS, _SMEARED_HEIGHT = 32, 4.0  # A line that wanders may show only as so wide a plateau, this high.
_MOST_MISSES = 6  # Searches for a wandering line that come to nothing. They are the slow part.
_LONG = 100_000  # A record of more samples gets a third as many.
_MOST_DOUBTFUL = 8  # Peaks that were fitted and look like noise, before the search ends.
_CLEAR = 300  # A peak this high above the broad floor may be one of a comb, whose other teeth look like its noise.
_HARMONICS = 12
_ENVELOPE_BLOCKS = 200
_QUICK_ANYWAY = 10_000


class Found(NamedTuple):
    """A line in rad per sample. It keeps within [low, high], and `error` is its frequency's standard error."""

    frequency: float
    amplitude: float
    low: float
    high: float
    error: float
    decay: float = 0.0


def search(signal: Array, most: int, trials: int) -> list[Found]:
    """Return up to about `most` lines. `trials` counts the samples of all stretches that are searched."""
    state = _LineSearch(signal[: _quick_length(len(signal))], trials)
    for _ in range(2 * most + _MOST_MISSES):
        frequency = state.clearest_peak()
        if frequency is None or state.doubtful > _MOST_DOUBTFUL:
            break
        state.take_out(frequency)
    return state.confirmed()


def _quick_length(length: int) -> int:
    """Return a length, at most slightly shorter, whose FFT is quick. A large prime takes ten times as long."""
    return next(n for n in range(length, 0, -1) if n < _QUICK_ANYWAY or next_fast_len(n) == n)


class _LineSearch:
    """`left` is the signal less its trend and all lines so far."""

    def __init__(self, signal: Array, trials: int) -> None:
        self._length, self._trials = len(signal), trials
        self._width, self._window = math.tau / len(signal), hann(len(signal))
        self._left = fit_steady(signal - signal.mean(), [], self._window)[1]
        self._faintest = max(_FAINTEST * self._left.std(), 1e-12 * np.abs(signal).max())
        self._steady: list[Steady] = []
        self._wandering: list[Wandering] = []
        self._most_misses = _MOST_MISSES if len(signal) < _LONG else _MOST_MISSES // 3
        self._misses: list[float] = []
        self._bins = np.arange(_PADDING * len(signal) // 2 + 1) / _PADDING
        self._least = np.full(len(self._bins), line_power(self._faintest, len(signal)))  # The height worth a look.
        self._least[(self._bins < LEAST_CYCLES) | (self._bins > len(signal) / 2 - 1)] = math.inf
        self._floor = np.zeros(0)
        self.doubtful = 0

    def clearest_peak(self) -> float | None:
        """Return the frequency of the highest peak among those well above the noise, if there is one."""
        power = periodogram(self._left, padding=_PADDING)
        self._floor = broad_floor(power, _PADDING)
        plateau = uniform_filter1d(np.minimum(power, WIDE * self._floor), _SMEARED_BINS * _PADDING)
        high = power > math.log(self._trials) * self._floor
        high |= (plateau > _SMEARED_HEIGHT * self._floor) & (power > plateau)
        peaks = np.flatnonzero(
            high & (power > self._least) & (power >= np.maximum(*(np.roll(power, s) for s in (1, -1))))
        )
        if not len(peaks):
            return None
        # The highest goes first, as its skirts hide others. A faint one on a high floor must not use up the search.
        peaks = peaks[power[peaks] / self._floor[peaks] >= min((power[peaks] / self._floor[peaks]).max(), _CLEAR)]
        return float(self._bins[peaks[power[peaks].argmax()]] * self._width)

    def take_out(self, frequency: float) -> None:
        """Fit the line near `frequency`: a steady one, unless what that leaves beside it says otherwise."""
        neighbours = sorted(self._steady, key=lambda line: abs(line.frequency - frequency))[: _LARGEST_GROUP - 1]
        neighbours = [line for line in neighbours if abs(line.frequency - frequency) < _CLOSE * self._width]
        group, left = self._refit(neighbours, [frequency])
        if not neighbours and self._may_wander(group[0], left):
            if line := follow_decay(self._left, frequency) or self._wandering_line(frequency, group[0], left):
                self._take_out_wandering(line)
                return
            self._misses.append(frequency)
        if not self._resolved(group):
            self._least[np.abs(self._bins - frequency / self._width) < LEAST_CYCLES] = math.inf
            self.doubtful += 1
            return
        self._steady, self._left = [line for line in self._steady if line not in neighbours] + group, left
        floor = np.interp(frequency / self._width, self._bins, self._floor)
        if line_power(abs(group[-1].phasor), self._length) < _CLEAR * floor:
            self.doubtful += group[-1] in self._weak(periodogram(left))

    def confirmed(self) -> list[Found]:
        """Return the lines that stand out of what is left. Each that does not goes back, and counts as noise."""
        while True:
            power = periodogram(self._left)
            weak = self._weak(power)
            if not weak:
                break
            for line in weak:
                self._steady.remove(line)
                self._left = self._left + line.wave(self._length)
        found = [
            Found(
                *map(
                    float,
                    (w.frequency, w.amplitude, w.low, w.high, self._error(w.frequency, w.amplitude, power), w.decay),
                )
            )
            for w in self._wandering
        ]
        return found + [self._polished(line, power) for line in list(self._steady)]

    def _weak(self, power: Array) -> list[Steady]:
        fitted = np.array([line.frequency for line in self._steady]) / self._width
        return [
            line
            for line, centre in zip(self._steady, fitted, strict=True)
            if line_power(abs(line.phasor), self._length) <= needed_power(power, centre, fitted, self._trials)
            or abs(line.phasor) < self._faintest
        ]

    def _refit(self, old: list[Steady], new: list[float], weights: Array | None = None) -> tuple[list[Steady], Array]:
        signal = sum((line.wave(self._length) for line in old), self._left)
        return fit_steady(signal, [line.frequency for line in old] + new, self._window if weights is None else weights)

    def _resolved(self, group: list[Steady]) -> bool:
        places = np.sort([line.frequency / self._width for line in group])
        return bool(places[0] > LEAST_CYCLES - _CLOSEST and (np.diff(places) > _CLOSEST).all())

    def _beside(self, frequency: float, left: Array) -> tuple[float, float]:
        """Return the highest peak of `left` near `frequency`, as its frequency and its height over the noise."""
        near = np.flatnonzero(np.abs(self._bins - frequency / self._width) <= 2 * NARROW)
        power = periodogram(left, padding=_PADDING)
        peak = near[power[near].argmax()]
        return float(self._bins[peak] * self._width), float(
            power[peak] / max(self._floor[peak], self._least[near].min())
        )

    def _may_wander(self, line: Steady, left: Array) -> bool:
        tried = any(abs(miss - line.frequency) < NARROW * self._width for miss in self._misses)
        return (
            not tried
            and len(self._misses) < self._most_misses
            and self._beside(line.frequency, left)[1] > math.log(WIDE)
        )

    def _wandering_line(self, frequency: float, steady: Steady, left: Array) -> Wandering | None:
        """Return a wandering line, if one explains the peak better than a few steady ones do."""
        followed = (follow_phase(self._left, phase, frame, steady) for frame, phase in ridges(self._left, frequency))
        reach = NARROW * self._width  # A ridge may have strayed to another line.
        line = next((w for w in followed if w and w.low - reach < frequency < w.high + reach), None)
        block = max(self._length // _ENVELOPE_BLOCKS, round(math.pi / frequency))
        line = line or follow_amplitude(
            self._left, fit_steady(self._left, [frequency], np.ones(self._length))[0][0], block
        )
        if not line:
            return None
        price = math.log(self._length) * np.interp(frequency / self._width, self._bins, self._floor)  # Schwarz's.
        cost = np.sum((self._left - line.wave) ** 2) + price * line.terms
        # Three lines that make a constant amplitude are a carrier and its sidebands, however well they fit.
        group, most = [steady], 2 if line.high > line.low else _LARGEST_GROUP
        while np.sum(left**2) + price * 3 * len(group) > cost or not self._resolved(group):
            if len(group) == most:
                return line
            group, left = self._refit([], [*(each.frequency for each in group), self._beside(frequency, left)[0]])
        return None

    def _take_out_wandering(self, fundamental: Wandering) -> None:
        orders = range(2, min(_HARMONICS, int(math.pi / fundamental.high)) + 1)
        for order in (1, *(orders if fundamental.high > fundamental.low and not fundamental.decay else ())):
            line = fundamental if order == 1 else harmonic(self._left, fundamental, order)
            if line and (order == 1 or line.amplitude > self._faintest):
                self._left = self._left - line.wave
                self._wandering.append(line._replace(phase=np.zeros(0), wave=np.zeros(0)))
                # What the splines miss lies in the line's band, and falls off with the distance from it.
                beyond = np.maximum(line.low / self._width - self._bins, self._bins - line.high / self._width)
                misfit = _FAINTEST_BESIDE * line.amplitude / np.maximum(beyond / (line.terms + _CLOSE), 1) ** 2
                self._least = np.maximum(self._least, line_power(1.0, self._length) * misfit**2)

    def _polished(self, line: Steady, power: Array) -> Found:
        """Fit a line again, now that the others are out. With no window if that lets no more noise in: it is finer."""
        flat, near = np.ones(self._length), self._near(line.frequency)
        leaky = periodogram(self._left, flat)[near].mean() > 1.5 * power[near].mean()
        (line,), self._left = self._refit([line], [], None if leaky else flat)
        frequency, amplitude = line.frequency, abs(line.phasor)
        error = self._error(frequency, amplitude, power) * (1.5 if leaky else 1.0)  # What a Hann window costs.
        return Found(frequency, amplitude, frequency, frequency, error)

    def _near(self, frequency: float) -> slice:
        centre = round(frequency / self._width)
        return slice(max(centre - 2 * NARROW, 1), centre + 2 * NARROW)

    def _error(self, frequency: float, amplitude: float, power: Array) -> float:
        """Return the Cramer-Rao bound on a steady line's frequency, in the noise that is near it."""
        return math.sqrt(24 * power[self._near(frequency)].mean() / self._length**3) / amplitude
