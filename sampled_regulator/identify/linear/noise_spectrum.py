"""The smooth spectrum of what a model leaves unexplained."""

import numpy as np
from scipy.sparse import csr_matrix

from sampled_regulator.model.arrays import Array

_LEAST_POINTS = 24  # between two knots
_LEAST_RATIO = 1.12  # of the frequencies of two knots
_PASSES = 8


class NoiseSpectrum:
    """Fits straight lines between knots, on logarithmic axes, to the power at some frequencies.

    Attributes:
        shares: (knots, points): the part that each knot has in the level at each point.
    """

    def __init__(self, frequencies: Array, weights: Array) -> None:
        ordered, knots = np.sort(frequencies), [0]
        while True:
            index = max(knots[-1] + _LEAST_POINTS, int(np.searchsorted(ordered, _LEAST_RATIO * ordered[knots[-1]])))
            if index > len(ordered) - _LEAST_POINTS or _LEAST_RATIO * ordered[index] > ordered[-1]:
                break
            knots.append(index)
        place = np.interp(np.log(frequencies), np.log(ordered[[*knots, -1]]), np.arange(len(knots) + 1))
        self.shares = csr_matrix(np.maximum(1 - np.abs(place - np.arange(len(knots) + 1)[:, None]), 0))
        means = self.shares.multiply(weights).tocsr()
        self._means, self._spread = means.multiply(1 / means.sum(axis=1)).tocsr(), self.shares.T.tocsr()

    def fit(self, power: Array) -> Array:
        """Return the likeliest levels for `power`, both as (signals, points), by iterative scaling."""
        return np.array([self._fit(each) for each in power])

    def typical(self, power: Array) -> Array:
        """Return the local geometric mean of (points,) powers, which a tone hardly raises."""
        return np.asarray(np.exp(self._spread @ (self._means @ np.log(power + np.finfo(float).tiny))))

    def _fit(self, power: Array) -> Array:
        levels = self.typical(power)
        for _ in range(_PASSES):
            levels = levels * np.exp(self._spread @ np.log(self._means @ (power / levels)))
        return np.asarray(levels)
