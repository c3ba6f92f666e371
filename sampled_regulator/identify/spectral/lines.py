"""The lines of a whole recording, with harmonics grouped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.identify.spectral.search import Found, search
from sampled_regulator.model.arrays import Array

LEAST_SAMPLES = 32
_MOST_STRETCHES = 8
_SHORTEST_SHARE = 0.2  # Of the longest stretch. A shorter one would only blur what that one resolves.
_SIGMAS = 4  # Frequencies that differ by more standard errors than this really differ.
_SAME_LINE = 0.02  # A line is taken to move by at most this share of its frequency during a gap.
_LOCKED = 0.05  # In bins. A harmonic may miss its place by this much beyond its error, as by slight drift.
_HIGHEST_ORDER = 50


@dataclass(frozen=True)
class Line:
    """A sinusoid in a signal. Frequencies are in rad/s.

    Attributes:
        frequency: Its mean.
        amplitude: Half of peak to peak, in the signal's unit.
        drift: Its largest departure from `frequency`, as a fraction of it. 0 if noise hides any.
        harmonic: 1 for a fundamental, and k for a line at k times the frequency of another.
        fundamental: The frequency of that other line, or its own.
        frequency_error: The standard error that noise leaves in `frequency`.
        low, high: The range that it covers.
        decay: For a free oscillation, the rate at which it dies away, in 1/s. `amplitude` is then its first.
    """

    frequency: float
    amplitude: float
    drift: float
    harmonic: int
    fundamental: float
    frequency_error: float
    low: float
    high: float
    decay: float = 0.0


def find_lines(stretches: Sequence[Array], dt: float, *, max_lines: int = 20) -> tuple[Line, ...]:
    """Return the strongest lines of a signal, strongest first. Noise, a mean and a trend give none.

    Args:
        stretches: The signal, as flat arrays that each have no gap. The longest few are searched.
        dt: The step between samples, in s.
        max_lines: How many to return at most.

    Raises:
        InputError: No stretch has 32 samples, or a sample is not finite.
    """
    signals = sorted((np.asarray(stretch, dtype=float) for stretch in stretches), key=len, reverse=True)
    longest = len(signals[0]) if signals else 0
    if longest < LEAST_SAMPLES:
        raise InputError(f"expected {LEAST_SAMPLES} samples or more with no gap, found {longest}. Record for longer.")
    signals = [x for x in signals[:_MOST_STRETCHES] if len(x) >= max(_SHORTEST_SHARE * longest, LEAST_SAMPLES)]
    if not all(np.isfinite(signal).all() for signal in signals):
        raise InputError("expected finite samples. Cut the signal into stretches where some are missing.")
    scale = max(np.abs(signal).max() for signal in signals) or 1.0
    sightings: list[list[tuple[Found, int]]] = []
    for signal in signals:
        _match(sightings, search(signal / scale, max_lines, sum(map(len, signals))), len(signal))
    lines = sorted((_merged(seen, dt, scale) for seen in sightings), key=lambda line: -line.amplitude)[:max_lines]
    return tuple(_as_harmonic(line, lines, math.tau / (longest * dt)) for line in lines)


def _match(sightings: list[list[tuple[Found, int]]], found: list[Found], length: int) -> None:
    """Add each line of a stretch to the sightings of the nearest line of earlier stretches, or else as a new one."""
    free = list(sightings)
    for line in sorted(found, key=lambda line: -line.amplitude):
        distances = [min(max(old.low - line.high, line.low - old.high) for old, _ in seen) for seen in free]
        if distances and min(distances) < max(math.tau / length, _SAME_LINE * line.frequency):
            free.pop(int(np.argmin(distances))).append((line, length))
        else:
            sightings.append([(line, length)])


def _merged(seen: list[tuple[Found, int]], dt: float, scale: float) -> Line:
    lines, lengths = zip(*seen, strict=True)
    frequencies, amplitudes, lows, highs, errors, decays = (
        np.array(lines).T / np.array([dt, 1 / scale, dt, dt, dt, dt])[:, None]
    )
    shares = np.array(lengths) / sum(lengths)
    frequency, low, high = float(frequencies[0] + shares @ (frequencies - frequencies[0])), lows.min(), highs.max()
    if (lows == highs).all() and (np.abs(frequencies - frequency) <= _SIGMAS * errors).all():
        low = high = frequency
    drift, error = max(high - frequency, frequency - low) / frequency, np.linalg.norm(shares * errors)
    return Line(
        frequency,
        float(shares @ amplitudes),
        float(drift),
        1,
        frequency,
        float(error),
        float(low),
        float(high),
        float(shares @ decays),
    )


def _as_harmonic(line: Line, lines: list[Line], bin_width: float) -> Line:
    """Return `line` as a harmonic of the lowest line of which it is a multiple."""
    for base in sorted(lines, key=lambda other: other.frequency):
        order = round(line.frequency / base.frequency)
        slack = _SIGMAS * math.hypot(line.frequency_error, order * base.frequency_error) + _LOCKED * bin_width
        slack += _LOCKED * min(line.high - line.low, order * (base.high - base.low))
        if 2 <= order <= _HIGHEST_ORDER and abs(line.frequency - order * base.frequency) <= slack:
            return replace(line, harmonic=order, fundamental=base.frequency)
    return line
