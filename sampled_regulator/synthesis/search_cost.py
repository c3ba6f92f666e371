"""One number that says how good a controller is, for the search over weights to lower.

It is a weighted sum of logarithms, so each weight is an exchange rate: a weight of 0.3 on a figure makes 10% of
it worth 3% of peak sensitivity. Times are in the design's time step, and sizes in the plant's natural units.
"""

import math

import numpy as np
from scipy.special import expit

from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.synthesis.aims import Aims, default_input_noise, natural_rate, stated_aims
from sampled_regulator.synthesis.figures import Bench, Figures

UNSTABLE = 1e4  # every loop that decays as fast as required costs less
_MISS_WEIGHT = 10.0  # on log(figure / limit), for a limit that is passed

_TIME_WEIGHT = 1.0  # on the slowest mode's time constant
_SHORT_TIME = 5.0  # a time constant below this earns little more
_SLOW_WEIGHT = 2.0  # in addition, where the loop is slower than `natural_rate`
_UPSET_WEIGHT = 0.3  # on the rms of e after a step in the disturbance
_INPUT_NOISE_WEIGHT, _SMALL_INPUT_NOISE = 0.4, 1.0  # on the gain from sensor noise to u, and a gain that is harmless
_ERROR_NOISE_WEIGHT, _SMALL_ERROR_NOISE = 1.0, 2.0  # the same for e
_LOUD_WEIGHT = 3.0  # in addition, where noise in u is above its default aim
_LOST_WEIGHT = 10.0  # on the share of neighbouring plants that are unstable or nearly so
_LOST_SHARPNESS = 5.0  # a neighbour that keeps the nominal decay counts as exp(-5) lost
_AMPLE_RATE = 0.05  # a neighbour that decays this fast is safe, however fast the nominal loop is
_GROWTH_WEIGHT, _SLOW_GROWTH = 2.0, 0.005  # on how fast unstable neighbours grow, and a growth that counts little
_UNSTABLE_SLOPE = 100.0  # leads the search from a loop that is too slow toward one that is not
_KNEE = 8.0  # how sharply a soft limit sets in


def _excess(ratio: float) -> float:
    """Return about zero below one and log(ratio) above it."""
    return float(np.logaddexp(0, _KNEE * math.log(ratio + 1e-300))) / _KNEE


class SearchCost:
    """Trades settling time, peak sensitivity, the error after a disturbance, noise, and nearby plants' stability."""

    def __init__(self, scaled: ScaledProblem, hold: Hold) -> None:
        self._scaled, self.bench = scaled, Bench(scaled, hold)
        self._natural_rate, self._quiet = natural_rate(scaled), default_input_noise(scaled)

    def __call__(self, controller: Controller) -> float:
        """Return the cost of a controller in scaled units, with all that the problem asks. Lower is better."""
        return self.of(Figures(self.bench, controller), self._scaled.required_rate, stated_aims(self._scaled))

    def of(self, figures: Figures, required_rate: float, aims: Aims, bound: float = math.inf) -> float:
        """Return the cost of `figures`, or as soon as it is known to reach `bound`, some number that does too."""
        rate, stride = figures.rate, self._scaled.stride
        if rate <= required_rate:
            return UNSTABLE + _UNSTABLE_SLOPE * (required_rate - rate)
        on_inputs, on_errors = figures.variances
        cost = (
            _TIME_WEIGHT * math.log(1 / ((required_rate or rate) * stride) + _SHORT_TIME)
            + _SLOW_WEIGHT * _excess(self._natural_rate / rate)
            + math.log(figures.rough_peak)
            + _UPSET_WEIGHT * math.log(figures.upset) / 2
            + _INPUT_NOISE_WEIGHT * math.log(_SMALL_INPUT_NOISE**2 + stride * on_inputs.sum()) / 2
            + _ERROR_NOISE_WEIGHT * math.log(_SMALL_ERROR_NOISE**2 + stride * on_errors.sum()) / 2
            + _MISS_WEIGHT * figures.miss(aims)
        )
        if self._quiet is not None:
            cost += _LOUD_WEIGHT * _excess((figures.noise()[0] / self._quiet).max())
        if cost >= bound:
            return cost
        rates = figures.neighbour_rates
        lost = expit(-_LOST_SHARPNESS * rates / min(rate, _AMPLE_RATE / stride))
        growth = np.log1p(np.maximum(-rates, 0) * stride / _SLOW_GROWTH)
        return cost + float(self.bench.neighbours.shares @ (_LOST_WEIGHT * lost + _GROWTH_WEIGHT * growth))
