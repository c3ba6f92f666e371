"""The line finder's precision, false alarms and cost, on signals whose lines are known."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.signal import lfilter

from benchmarks import best_times, table
from sampled_regulator.identify.spectral import find_lines
from sampled_regulator.model.arrays import Array

_SAMPLES = 4000
_INDEX = np.arange(_SAMPLES)
_BIN = math.tau / _SAMPLES


def _resonance(bins: float) -> Callable[[Array], Array]:
    radius = math.exp(-bins * _BIN / 2)
    return lambda white: lfilter([1], [1, -2 * radius * math.cos(0.5), radius**2], white)


def _precision(trials: int = 100) -> Iterator[tuple[object, ...]]:
    random = np.random.default_rng(0)
    for amplitude in (10, 1, 0.2, 0.15):
        errors = []
        for frequency, phase in random.uniform(0.2, 3, (trials, 2)):
            signal = amplitude * np.sin(frequency * _INDEX + phase) + random.standard_normal(_SAMPLES)
            errors += [line.frequency - frequency for line in find_lines([signal], 1)[:1]]
        rms, bound = float(np.sqrt(np.mean(np.square(errors)))), math.sqrt(24 / _SAMPLES**3) / amplitude
        yield amplitude, f"{len(errors)} of {trials}", rms / _BIN, rms / bound


def _false_alarms() -> Iterator[tuple[object, ...]]:
    random = np.random.default_rng(1)
    colours: list[tuple[str, Callable[[Array], Array], int]] = [
        ("white", np.asarray, 2000),
        ("random walk", np.cumsum, 30),
        *((f"resonance {bins} bins wide", _resonance(bins), 30) for bins in (50, 10, 2)),
    ]
    for name, colour, trials in colours:
        records = (colour(random.standard_normal(2 * _SAMPLES))[_SAMPLES:] for _ in range(trials))
        yield name, f"{sum(bool(find_lines([record], 1)) for record in records)} of {trials}"


def _cost() -> Iterator[tuple[object, ...]]:
    for samples in (10**4, 10**5, 10**6):
        index = np.arange(samples)
        signal = np.sin(0.1 * index) + 0.3 * np.sin(0.3 * index) + np.random.default_rng(2).standard_normal(samples)
        start = time.perf_counter()
        find_lines([signal], 1)
        seconds = time.perf_counter() - start
        yield samples, seconds, seconds / best_times(partial(np.fft.rfft, signal))[0]


def main() -> None:
    """Print the three tables."""
    header = ("amplitude / noise rms", "found", "rms error, bins", "over the Cramer-Rao bound")
    table(f"One line in white noise, {_SAMPLES} samples", header, _precision())
    table(f"Noise alone, {_SAMPLES} samples", ("noise", "records with a line"), _false_alarms())
    table("Cost for two lines", ("samples", "seconds", "FFTs"), _cost())
