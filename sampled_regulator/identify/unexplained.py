"""The sinusoids in what a plant's equation leaves unexplained."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy.signal import oaconvolve

from sampled_regulator.identify.data import Data
from sampled_regulator.identify.spectral import find_lines
from sampled_regulator.model.arrays import Array

MOST_LINES = 4
"""No more sinusoids than this are proposed."""
_ABOVE_MISFIT = 0.2  # of the equation's largest term at that frequency; a wrong parameter leaves less
_SMALLEST = 0.05  # of the residual's variance
_FEWEST_CYCLES = 3
_FEWEST_POINTS = 64
_LONGEST = 30_000  # points of a stretch that are searched
_PADDING = 16
_MOSTLY_VALID = 0.1  # the largest weight of samples that are not

Fit = TypeVar("Fit")


@dataclass(frozen=True, eq=False)
class LineSearch(Generic[Fit]):
    """Finds the periodic loads on an equation, and fits it with them.

    Attributes:
        data: Gives the step and the stretches.
        smoothing: The equation is averaged over about this many samples.
        terms: Returns a fit's terms at each sample, without the loads. Their sum is what it does not explain.
        refit: Returns the fit with loads at the given frequencies, in rad/s.
        is_better: Returns whether its first argument is worth more loads than the second has.
        valid: The mask of the samples at which the equation holds.
    """

    data: Data
    smoothing: int
    terms: Callable[[Fit], Sequence[Array]]
    refit: Callable[[tuple[float, ...]], Fit]
    is_better: Callable[[Fit, Fit], bool]
    valid: Array | None = None

    def improved(self, plain: Fit) -> Fit:
        """Return the fit with the loads that stand out, or `plain` if there are none.

        Under feedback, a large load pulls the parameters so far off that their errors bury its line. So the highest
        peaks are first fitted on trial, and the line finder then judges what the better parameters leave.
        """
        fit, peaks = plain, list[float]()
        if not (stretches := self._smoothed(fit)):
            return plain
        while len(peaks) < MOST_LINES:
            peaks.append(self._highest_peak(stretches, peaks))
            if not self.is_better(trial := self.refit(tuple(peaks)), fit):
                break
            fit, stretches = trial, self._smoothed(trial)
        lines = find_lines([each.sum(axis=0) for each in stretches], self._dt, max_lines=2 * MOST_LINES)
        shares = [np.mean([stands_out(each, line.frequency * self._dt) for each in stretches]) for line in lines]
        kept = tuple(line.frequency for line, share in zip(lines, shares, strict=True) if share > 0.5)[:MOST_LINES]
        return loaded if kept and self.is_better(loaded := self.refit(kept), plain) else plain

    @property
    def _dt(self) -> float:
        return self.data.dt * max(1, self.smoothing // 8)

    def _smoothed(self, fit: Fit) -> list[Array]:
        """Return the terms as (terms, points) for each stretch that is long enough to search."""
        kernel, terms, stretches = np.hanning(2 * (self.smoothing // 2) + 3), self.terms(fit), []
        kernel, stride = kernel / kernel.sum(), round(self._dt / self.data.dt)
        for whole in self.data.stretches():
            rows = slice(whole.start, min(whole.stop, whole.start + _LONGEST * stride))
            smooth = oaconvolve(np.array([term[rows] for term in terms]), kernel[None], "same", axes=1)
            if self.valid is not None:
                smooth *= oaconvolve(1.0 - self.valid[rows], kernel, "same") < _MOSTLY_VALID
            stretches.append(smooth[:, len(kernel) : -len(kernel) : stride])
        least = max(max(each.shape[1] for each in stretches) / 4, _FEWEST_POINTS)
        return [each for each in stretches if np.count_nonzero(each.any(axis=0)) >= least]

    def _highest_peak(self, stretches: Sequence[Array], known: Sequence[float]) -> float:
        left = max(stretches, key=lambda each: each.shape[1]).sum(axis=0)
        height = np.abs(np.fft.rfft((left - left.mean()) * np.hanning(len(left)), _PADDING * len(left)))
        bins, width = np.arange(len(height)) / _PADDING, 2 * np.pi / (len(left) * self._dt)
        is_free = np.all([bins > _FEWEST_CYCLES, *(np.abs(bins - each / width) > 2 for each in known)], axis=0)
        return float(bins[np.argmax(height * is_free)] * width)


def stands_out(terms: Array, frequency: float) -> bool:
    """Return whether the sum of the rows has a line of its own at `frequency`, in rad per sample.

    It has not if a small error in one of the rows would make that line too, as at the frequencies of the input.
    """
    steps, taper = np.arange(terms.shape[1]), np.hanning(terms.shape[1])
    there = terms @ (taper * np.exp(-1j * frequency * steps)) * 2 / taper.sum()
    is_distinct = abs(there.sum()) > _ABOVE_MISFIT * np.abs(there).max()
    is_large = abs(there.sum()) ** 2 / 2 > _SMALLEST * terms.sum(axis=0).var()
    return is_distinct and is_large and frequency * steps[-1] > _FEWEST_CYCLES * 2 * np.pi
