"""Checks that an experiment can tell the parameters apart, made before any fit."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar

from sampled_regulator.errors import InputError
from sampled_regulator.identify.data import Data
from sampled_regulator.model.arrays import Array

RICH_INPUT = "a chirp, or steps of several sizes and lengths in both directions"
_ONE_SINE = 0.99  # of the variance
_SAME_FREQUENCY = 1.1  # the ratio below which two sines tell no more than one
_CLIPPED = 0.05  # of the samples, at an extreme. An unclipped sine has under 1% within `_AT_LEVEL` of its peaks.
_AT_LEVEL = 1e-5  # of the range
_FEW_LEVELS = 8  # of a staircase, which rests at its extremes by design
_EARLY = 0.2  # of a stretch
_LONGEST = 50_000  # samples of a stretch that are examined


def sole_frequency(stretches: list[Array], dt: float) -> float | None:
    """Return the frequency in rad/s if every stretch that varies is one sinusoid, the same for all, or else None."""
    frequencies = []
    for signal in (stretch[:_LONGEST] for stretch in stretches if np.ptp(stretch[:_LONGEST]) > 0):
        moving = np.flatnonzero(np.diff(signal))  # rest before and after the sine adds nothing
        frequency, share = _best_sine(signal[moving[0] : moving[-1] + 2])
        if share < _ONE_SINE:
            return None
        frequencies.append(frequency / dt)
    return frequencies[0] if frequencies and max(frequencies) < _SAME_FREQUENCY * min(frequencies) else None


def _best_sine(signal: Array) -> tuple[float, float]:
    """Return the frequency, per sample, of the sinusoid that explains most of the variance, and its share."""
    signal, steps, fine = signal - signal.mean(), np.arange(len(signal)), 4 * len(signal)

    def left_over(frequency: float) -> float:
        table = np.column_stack([np.cos(frequency * steps), np.sin(frequency * steps), np.ones(len(steps))])
        return float(np.var(signal - table @ np.linalg.lstsq(table, signal, rcond=None)[0]) / signal.var())

    peak, spacing = int(np.argmax(np.abs(np.fft.rfft(signal, fine)))), math.tau / fine
    bounds = (peak - 1) * spacing, (peak + 1) * spacing
    best = minimize_scalar(left_over, bounds=bounds, method="bounded", options={"xatol": spacing / 100})
    cycles = best.x * len(signal) / math.tau
    return float(best.x), 1 - float(best.fun) if cycles > 1.5 and len(signal) > 8 else 0.0


def check_input(data: Data, confounded: str) -> None:
    """Raise `InputError` if an input is constant or one sine, or two are alike. `confounded` names what is lost."""
    for name, signal in zip(data.names, data.u.T, strict=False):
        if not any(np.ptp(part) for part in data.split(signal)):
            raise InputError(
                f"the input {name} never changes, so the gain cannot be found. Check the name, or record {RICH_INPUT}."
            )
        if frequency := sole_frequency(data.split(signal), data.dt):
            raise InputError(
                f"the input {name} is one sine, of {frequency:.3g} rad/s, which cannot tell {confounded} apart. "
                f"Record {RICH_INPUT}, or add files at other frequencies."
            )
    if data.u.shape[1] > 1:
        strengths, directions = np.linalg.eigh(np.corrcoef(data.u.T))
        if strengths[0] < 1 - _ONE_SINE:
            alike = " and ".join(
                name for name, part in zip(data.names, directions[:, 0], strict=False) if abs(part) > 0.2
            )
            raise InputError(f"the inputs {alike} move together, so their gains cannot be told apart. Vary each alone.")


def is_one_step(u: Array) -> bool:
    """Return whether (samples, inputs) change early on, and are constant from then on."""
    changes = np.flatnonzero(np.diff(u, axis=0).any(axis=1))
    return bool(len(changes) and changes[-1] < _EARLY * len(u) and changes[-1] - changes[0] < 3)


def levels(signal: Array) -> Array:
    """Return the distinct values of a signal, as fractions of its range above its least."""
    return np.unique(np.round((signal - signal.min()) / np.ptp(signal) / _AT_LEVEL)) * _AT_LEVEL


def _varies_freely(signal: Array) -> bool:
    """Return whether a signal seldom repeats a sample, as steps do."""
    return bool(np.mean(np.abs(np.diff(signal)) > _AT_LEVEL * np.ptp(signal)) > 0.5) if len(signal) > 1 else False


def clipping_warnings(data: Data) -> Iterator[str]:
    """Yield a warning for each input that varies freely, but rests at an extreme."""
    for name, signal in zip(data.names, data.u.T, strict=False):
        near = _AT_LEVEL * np.ptp(signal)
        for_each = [np.abs(signal - end) <= near for end in (signal.min(), signal.max()) if abs(end) > near]
        flat = sum(np.mean(at[1:] & at[:-1]) for at in for_each)
        inside = signal[~np.any(for_each, axis=0)]
        if flat > _CLIPPED and len(levels(signal)) > _FEW_LEVELS and _varies_freely(inside):
            yield (
                f"The input {name} is clipped in {flat:.0%} of the samples. If the plant got more than was recorded, "
                "the gain (and so the mass) is wrong. Record again at a smaller amplitude."
            )
