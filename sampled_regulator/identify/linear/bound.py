"""How far the true response may be from a model's, and the smallest model that the data cannot tell from the best."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh
from scipy.ndimage import maximum_filter1d

from sampled_regulator.identify.linear.fit import Fit, products
from sampled_regulator.identify.linear.resonances import Resonances, response_slopes
from sampled_regulator.identify.linear.structure import reductions
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.arrays import Array

LEAST_ERROR = 0.05
"""Relative. It is added to what the data leave, since no machine repeats better from one day to the next."""
HIDDEN_DAMPING = 0.01
"""The damping ratio of the resonances that a bound allows for."""
BROAD_DAMPING = 0.1
"""That of the resonances which stand for a gradual error of the response."""
_NEAR = 0.06  # relative, of a frequency
_SIGMAS, _HIDDEN_SIGMAS = 3.0, 2.0  # for the parameters, which may err at any frequency, and for a resonance at one
_FEWEST_BINS = 16
_FEEDBACK_ALONE = 0.75  # with no outside input the part is 1, less what a smooth spectrum cannot follow
_SHARPEST = 2.5
_HIGHEST_PEAK, _PEAK_RANGE = 10.0, 10.0  # no resonance is over 10 times the gain from a tenth of its frequency on
_SAME_RESPONSE, _SAME_MISFIT = 0.1, 1.1  # relative: by how much a smaller model may differ, and may fit worse
_FASTEST = 1.0  # rad per sample: no regulator acts beyond it, so there the bound may take any error
_EXACT = 2e-3  # of the outputs' rms
_ROW_TOLERANCE = np.log(1.25)


@dataclass(frozen=True, eq=False)
class Bound:
    """The true response is within `width` of `centre`. Both are (outputs, inputs, frequencies).

    A problem file allows a relative error of `least` beside that.
    """

    frequencies: Array
    centre: Array
    width: Array
    least: float = LEAST_ERROR

    @classmethod
    def of(cls, fit: Fit, damping: float = HIDDEN_DAMPING) -> "Bound":
        """Return the scatter of the fit's parameters, plus the largest resonance that could lie beside it."""
        hidden = Resonances(fit, damping)
        slopes, centre = response_slopes(fit, hidden.frequencies), fit.response(hidden.frequencies)
        variance = np.sum(np.abs(_scatter(fit).T @ slopes) ** 2, axis=2)
        gains = np.maximum.accumulate(np.abs(centre).max(axis=1, keepdims=True)[..., ::-1], axis=2)[..., ::-1]
        highest = _HIGHEST_PEAK * gains[..., np.searchsorted(hidden.frequencies, hidden.frequencies / _PEAK_RANGE)]
        unseen = hidden.change + _HIDDEN_SIGMAS * np.sqrt(hidden.variance)
        # What stands out of the noise may be a sharper and higher resonance than the one that was tried.
        sharper = np.minimum(hidden.widths / hidden.frequencies / (damping / 2), _SHARPEST)
        unseen += (sharper - 1) * np.maximum(hidden.change - _HIDDEN_SIGMAS * np.sqrt(hidden.variance), 0)
        # The lowest bins are too few to judge alone. They are taken to be no worse than those just above.
        above = min(int(np.searchsorted(hidden.frequencies, _FEWEST_BINS * fit.spectra.resolution)), len(gains.T) - 1)
        sizes = np.abs(centre).max(axis=1, keepdims=True)
        unseen[..., :above] = np.minimum(unseen, sizes * (unseen / sizes)[..., above, None])[..., :above]
        width = np.hypot(unseen, _SIGMAS * np.sqrt(variance))
        return cls(hidden.frequencies, centre, np.minimum(width, highest))

    def around(self, fit: Fit) -> "Bound":
        """Return the bound about another model, wide enough to hold this one, and as a problem file can state it.

        That has one width for all inputs, and must cover a peak that lies between two frequencies.
        """
        centre = fit.response(self.frequencies)
        width = (self.width + np.abs(centre - self.centre)).max(axis=1, keepdims=True)
        return Bound(self.frequencies, centre, np.broadcast_to(maximum_filter1d(width, 3), centre.shape))

    def limited(self, frequency: float, relative: float) -> "Bound":
        """Return the bound, narrowed to at most this relative error close to one frequency."""
        is_near = np.abs(self.frequencies / frequency - 1) < _NEAR
        after = int(np.searchsorted(self.frequencies, frequency))
        is_near[max(after - 2, 0) : after + 2] = True
        # Where one mode dominates several channels, a small error in each would hide the weakest direction.
        spread = replace(self, width=np.abs(self.centre)).relative_at(frequency)
        least = min(self.least, rounded(relative / 3 / spread, 2))
        return replace(
            self, width=self.width / np.where(is_near, np.maximum(self.relative / relative, 1), 1), least=least
        )

    def relative_at(self, frequency: float) -> float:
        """Return `relative` at one frequency."""
        return float(np.interp(frequency, self.frequencies, self.relative))

    @property
    def relative(self) -> Array:
        """At each frequency, the share of the gain that may be lost from the inputs to as many outputs."""
        count = min(self.centre.shape[:2])
        centre, width = (each[:count].transpose(2, 0, 1) for each in (self.centre, self.width))
        return np.abs(np.linalg.eigvals(width @ np.abs(np.linalg.pinv(centre)))).max(axis=1)

    def tables(self, time_unit: float, u_scale: Array, y_scale: Array) -> list[list[list[float]]]:
        """Return `uncertainty.response` for each output, in rad/s and in the signals' units."""
        widths = (self.width / u_scale[:, None]).max(axis=1) * y_scale[:, None]
        tables = []
        for width in widths:
            knots, heights = _outline(np.log(self.frequencies), np.log(width))
            rows = zip(self.frequencies[knots] / time_unit, np.exp(heights), strict=True)
            tables.append([[rounded(frequency, 4), self.least, rounded(height, 3)] for frequency, height in rows])
        return tables

    def relative_table(self, time_unit: float) -> list[list[float]]:
        """Return `uncertainty.response` with no absolute part, for one input and one output."""
        knots, heights = _outline(np.log(self.frequencies), np.log(LEAST_ERROR + maximum_filter1d(self.relative, 3)))
        rows = zip(self.frequencies[knots] / time_unit, np.exp(heights), strict=True)
        return [[rounded(frequency, 4), rounded(height, 3)] for frequency, height in rows]


def smallest_fit(best: Fit, tones: Sequence[float]) -> Fit:
    """Return the model of fewest states that follows the data about as well as `best`, and whose response is as its."""
    bound, at_tones = Bound.of(best, BROAD_DAMPING), best.response(np.array(tones))
    allowed = bound.width + _SAME_RESPONSE * maximum_filter1d(np.abs(bound.centre).max(axis=1, keepdims=True), 3)
    if best.spectra.is_discrete:
        allowed[..., bound.frequencies > _FASTEST] = np.inf

    def misfit(fit: Fit) -> Array:
        return np.sqrt(
            np.abs(fit.errors) ** 2 @ fit.spectra.weights / (np.abs(fit.spectra.y) ** 2 @ fit.spectra.weights)
        )

    def serves(fit: Fit) -> bool:
        is_close = np.all(np.abs(fit.response(bound.frequencies) - bound.centre) <= allowed)
        errors = np.abs(fit.response(np.array(tones)) - at_tones)
        is_close &= np.all(errors <= 2 * _SAME_RESPONSE * np.abs(at_tones).max(axis=1, keepdims=True))
        return bool(is_close and np.all(misfit(fit) <= _SAME_MISFIT * misfit(best) + _EXACT))

    smallest = best
    for previous, fit in itertools.pairwise(itertools.chain([best], reductions(best))):
        if serves(fit):
            smallest = fit
        elif previous is not smallest:
            break
    return smallest


def _scatter(fit: Fit) -> Array:
    """Return a square root of the parameters' covariance.

    Under feedback, the noise's spectrum could explain a part of what the input seems to tell. It is taken off.
    """
    spectra = fit.spectra
    slopes = fit.slopes(spectra.frequencies, spectra.inputs(fit.delay)) / np.sqrt(fit.noise)[:, None]
    whole = sum(products(each, each) for each in slopes)
    shares, sizes = spectra.noise.shares, np.sqrt(np.diag(whole)) + 1e-150
    overlap, lost = (shares @ shares.T).toarray(), 0.0
    for each, errors in zip(slopes, fit.errors / np.sqrt(fit.noise), strict=True):
        shared = shares @ (each * errors.conj()).real.T
        lost += 2 * shared.T @ np.linalg.solve(overlap, shared)
    scale = np.outer(sizes, sizes)
    parts, directions = eigh(lost / scale, whole / scale + 1e-11 * np.eye(len(sizes)))
    return np.asarray(directions / sizes[:, None] / np.sqrt(2 * np.maximum(1 - parts / _FEEDBACK_ALONE, 1e-8)))


def _outline(x: Array, y: Array) -> tuple[list[int], Array]:
    """Return the indices and heights of a few knots whose broken line lies just above all the points."""
    knots = [0, len(x) - 1]
    while np.abs(excess := y - np.interp(x, x[knots], y[knots])).max() > _ROW_TOLERANCE:
        knots = sorted([*knots, int(np.abs(excess).argmax())])
    between = np.maximum.reduceat(excess, knots[:-1])
    return knots, y[knots] + np.maximum(np.append(between, 0), np.append(0, between))
