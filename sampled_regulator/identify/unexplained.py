"""The sinusoids in what a plant's equation leaves unexplained."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import oaconvolve

from sampled_regulator.arrays import Array
from sampled_regulator.identify.data import Data
from sampled_regulator.spectral import find_lines

MOST_LINES = 4
"""No more sinusoids than this are proposed."""
_ABOVE_MISFIT = 0.2  # of the equation's largest term at that frequency; a wrong parameter leaves less
_SMALLEST = 0.05  # of the residual's variance
_FEWEST_CYCLES = 3
_FEWEST_POINTS = 64
_LONGEST = 100_000  # samples of a stretch that are searched


def unexplained_lines(data: Data, terms: Sequence[Array], smoothing: int, valid: Array | None = None) -> list[float]:
    """Return the frequencies in rad/s of sinusoids in the sum of `terms`, strongest first.

    A line is left out if a small error in one of the terms would make it too, as at the frequencies of the input,
    or if most stretches do not have it.

    Args:
        data: Gives the step and the stretches.
        terms: Of an equation whose sum should be zero, each with a value for every sample.
        smoothing: The terms are first averaged over about this many samples.
        valid: The mask of the samples at which the equation holds.
    """
    kernel, stride = np.hanning(2 * (smoothing // 2) + 3), max(1, smoothing // 8)
    stretches = []
    for rows in data.stretches():
        smooth = oaconvolve(np.array([term[rows] for term in terms]), kernel[None] / kernel.sum(), "same", axes=1)
        if valid is not None:
            smooth *= oaconvolve(1.0 - valid[rows], kernel / kernel.sum(), "same") < 0.1
        stretches.append(smooth[:, len(kernel) : -len(kernel) : stride][:, :_LONGEST])
    longest, dt = max(each.shape[1] for each in stretches), data.dt * stride
    searched = [each for each in stretches if np.count_nonzero(each.any(axis=0)) >= max(longest / 4, _FEWEST_POINTS)]
    if not searched:
        return []
    lines = find_lines([each.sum(axis=0) for each in searched], dt, max_lines=2 * MOST_LINES)
    is_kept = [np.mean([stands_out(each, line.frequency * dt) for each in searched]) > 0.5 for line in lines]
    return [line.frequency for line, kept in zip(lines, is_kept, strict=True) if kept][:MOST_LINES]


def stands_out(terms: Array, frequency: float) -> bool:
    """Return whether the sum of the rows has a line of its own at `frequency`, in rad per sample."""
    steps, taper = np.arange(terms.shape[1]), np.hanning(terms.shape[1])
    there = terms @ (taper * np.exp(-1j * frequency * steps)) * 2 / taper.sum()
    is_distinct = abs(there.sum()) > _ABOVE_MISFIT * np.abs(there).max()
    is_large = abs(there.sum()) ** 2 / 2 > _SMALLEST * terms.sum(axis=0).var()
    return is_distinct and is_large and frequency * steps[-1] > _FEWEST_CYCLES * 2 * np.pi
