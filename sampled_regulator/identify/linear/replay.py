"""A linear fit back in the time domain: what it explains of the recording, and the tones that are left."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sampled_regulator.identify.covariance import solve_normal
from sampled_regulator.identify.data import BLOCKS
from sampled_regulator.identify.linear.fit import Fit, free_entries, normal_equations
from sampled_regulator.identify.linear.modes import Resolvent
from sampled_regulator.identify.linear.spectra import RecordedSpectra
from sampled_regulator.identify.noise import white_noise
from sampled_regulator.identify.spectral import Line, find_lines
from sampled_regulator.identify.spectral.noise import periodogram
from sampled_regulator.model.arrays import Array

MOST_TONES = 8
_FAINTEST, _ABOVE_NOISE = 0.2, 0.3  # a tone matters from this much of what the plant leaves, or of the sensor's noise
_BESIDE = 0.01  # and from this much of the strongest tone
_BLOCKS_IN_TIME, _ROUGH = 40, 4.0  # a block is rough if its errors have 4 times the median power
_MOST_DRIFT = 0.1  # a line that moves more is a harmonic of a chirp
_FEWEST_CYCLES = 3  # over the record, by which two tones differ
_INPUT_LINE, _NEIGHBOURS = 30.0, 25  # an input has a line where its power is 30 times the median of so many bins
_ABOVE_MISFIT = 0.2  # of the response to such a line: a wrong model leaves less


@dataclass(frozen=True, eq=False)
class Replay:
    """One stretch, without its first `longest_delay` samples. Each is (signals, samples), scaled and less its mean.

    Attributes:
        rows: Its place in the data.
        plant: The response of the plant's modes.
        held_out: That of all modes, at each frequency by a model that was fitted without it.
    """

    rows: slice
    u: Array
    y: Array
    plant: Array
    held_out: Array


def replays(fit: Fit) -> Iterator[Replay]:
    """Yield each stretch of the recording that was fitted."""
    spectra = fit.spectra
    assert isinstance(spectra, RecordedSpectra)
    corrections = np.split(held_out_change(fit), np.cumsum([len(bins) for bins in spectra.bins])[:-1], axis=1)
    driven = fit.modes.driven[fit.modes.owner]
    for index, (u, correction) in enumerate(zip(spectra.whole_inputs(fit.delay), corrections, strict=True)):
        signals = [each[:, spectra.longest_delay :] for each in spectra.signals[index]]
        samples = signals[0].shape[1]
        z = np.exp(2j * np.pi * np.arange(1, u.shape[1]) / samples)
        states = Resolvent(fit.modes, z - 1).times(fit.B[:, [*range(len(u)), len(u) + index]], np.vstack([u[:, 1:], z]))
        plant, whole = (np.pad(C @ states, ((0, 0), (1, 0))) for C in (fit.modes.C * driven, fit.modes.C))
        whole[:, spectra.bins[index]] += correction
        centred = (each - each.mean(axis=1, keepdims=True) for each in signals)
        yield Replay(
            slice(spectra.ends[index] - samples, spectra.ends[index]),
            *centred,
            *(fft.irfft(each, samples, norm="ortho") for each in (plant, whole)),
        )


def rough_start(fit: Fit) -> int:
    """Return for how many samples at the start the errors are far above their usual size, as in a start-up."""
    stretch = max(replays(fit), key=lambda each: each.y.shape[1])
    samples = stretch.y.shape[1]
    scale = 1 / np.sqrt(fit.noise_at(2 * np.pi * fft.rfftfreq(samples)))
    power = np.sum(fft.irfft(fft.rfft(stretch.y - stretch.held_out) * scale, samples) ** 2, axis=0)
    levels = np.array([block.mean() for block in np.array_split(power, min(_BLOCKS_IN_TIME, samples // 8))])
    rough = np.flatnonzero(levels[: len(levels) // 10] > _ROUGH * np.median(levels))
    return int((rough[-1] + 1) * samples // len(levels)) if len(rough) else 0


def held_out_change(fit: Fit) -> Array:
    """Return how the modelled y moves at each point, to first order, when every eighth point with it is left out.

    A block of time cannot be held out, since a chirp has a whole band of frequencies in each.
    """
    spectra = fit.spectra
    slopes = fit.slopes(spectra.frequencies, spectra.inputs(fit.delay))
    state, column = np.nonzero(free_entries(spectra, fit.modes))
    # The ends of a stretch and a tone show in a few points only, so they are kept as they are.
    kept = np.append(fit.modes.driven[fit.modes.owner], np.zeros(slopes.shape[1] - len(fit.B) - len(state), bool))
    slopes = slopes[:, np.append(kept, column < len(spectra.u))]
    folds = [slice(first, None, BLOCKS) for first in range(BLOCKS)]
    parts = [normal_equations(slopes[..., fold], fit.errors[:, fold], fit.scale[:, fold]) for fold in folds]
    hessian, change = sum(part[0] for part in parts), np.zeros_like(fit.errors)
    for fold, (own, gradient) in zip(folds, parts, strict=True):
        change[:, fold] = -solve_normal(hessian - own, gradient) @ slopes[..., fold]
    return change


def tones(stretches: Sequence[Replay]) -> list[float]:
    """Return the frequencies of the sinusoids that the plant does not explain, in rad per sample, ascending."""
    longest, lines = max(stretches, key=lambda each: each.y.shape[1]), list[Line]()
    resolution = 2 * np.pi / longest.y.shape[1]
    for output in range(len(longest.y)):
        left = [(each.y - each.plant)[output] for each in stretches]
        found = find_lines(left, 1.0, max_lines=MOST_TONES)
        found = tuple(line for line in found if _lasts(line, resolution) and not _is_misfit(longest, output, line))
        least = min(_FAINTEST * np.concatenate(left).std(), _ABOVE_NOISE * white_noise(left))
        lines += [line for line in found if line.amplitude > max(least, _BESIDE * found[0].amplitude)]
    kept: list[float] = []
    for line in sorted(lines, key=lambda line: line.frequency_error):
        if np.all(np.abs(np.subtract([0, *kept], line.frequency)) > _FEWEST_CYCLES * resolution):
            kept.append(line.frequency)
    return sorted(kept[:MOST_TONES])


def _lasts(line: Line, resolution: float) -> bool:
    """Return whether the line keeps near its frequency, and keeps a third of its amplitude to the end."""
    return line.drift < _MOST_DRIFT and line.decay < resolution / (2 * np.pi)


def _is_misfit(stretch: Replay, output: int, line: Line) -> bool:
    """Return whether an input has this line too, and a small error of the model would leave as much of it."""
    place = round(line.frequency * stretch.y.shape[1] / (2 * np.pi))
    inputs = np.sum([periodogram(each) for each in stretch.u], axis=0)
    left, driven = (periodogram(each[output])[place] for each in (stretch.y - stretch.plant, stretch.plant))
    around = np.quantile(inputs[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS], 0.5)
    return bool(inputs[place] > _INPUT_LINE * around and left < _ABOVE_MISFIT**2 * driven)
