"""One number that says how good a candidate is, for the search over weights to lower.

It is a weighted sum of logarithms, so each weight is an exchange rate: a weight of 0.3 on a figure makes 10% of
it worth 3% of peak sensitivity. Times are in the design's time step, and sizes in the plant's natural units.
"""

import math

import numpy as np
from scipy.special import expit

from sampled_regulator.synthesis.family import Candidate, Family
from sampled_regulator.synthesis.figures import Figures
from sampled_regulator.synthesis.requirements import Limits, default_input_noise, miss
from sampled_regulator.synthesis.weights import natural_rate

UNSTABLE = 1e4  # every loop that decays as fast as required costs less
_MISS_WEIGHT = 10.0  # on log(figure / limit), for a limit that is passed

_TIME_WEIGHT = 1.0  # on the slowest mode's time constant
_SHORT_TIME = 5.0  # a time constant below this earns little more
_SLOW_WEIGHT = 2.0  # in addition, where the loop is slower than `natural_rate`
_STEP_WEIGHT = 0.3  # on the rms of e after a step in the disturbance
_DRIFTING_STEP_WEIGHT = 1.3  # the same for a load that drifts, and so never stops changing
_TONE_WEIGHT = 3.0  # on the time constant of drifting tones, where it is longer than wanted
_INNER_LOOP_WEIGHT = 1.0  # on the inner loop's time constant
_SMALL_GAIN_WEIGHT = 2.0  # on the small-gain ratio itself, so that about half of a bound is used where one may choose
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


class Cost:
    """Trades settling time, peak sensitivity, the error after a disturbance, noise, and nearby plants' stability."""

    def __init__(self, family: Family, uncertainty: Limits) -> None:
        self._family, self._uncertainty, self._stride = family, uncertainty, family.scaled.stride
        self._natural_rate, self._quiet = natural_rate(family.scaled), default_input_noise(family.scaled)

    def __call__(self, candidate: Candidate, limits: Limits, bound: float = math.inf) -> float:
        """Return the cost, or as soon as it is known to reach `bound`, some number that does too. Lower is better."""
        if candidate.rate <= limits.rate:
            return UNSTABLE + _UNSTABLE_SLOPE * (limits.rate - candidate.rate)
        weights = candidate.weights
        shared = _TONE_WEIGHT * math.log(max(self._family.tone_rate / weights.tone_rate, 1))
        shared -= _INNER_LOOP_WEIGHT * math.log(weights.inner_loop) * ("inner_loop" in self._family.free)
        costs = np.array([self._nominal(figures, limits.rate) for figures in candidate.points])

        def total() -> float:
            return shared + float(costs.mean() + costs.max()) / 2

        # The terms that are slow to compute are never negative, so they are needed only below the bound.
        if total() < bound:
            shared += _MISS_WEIGHT * miss(candidate, limits) + _SMALL_GAIN_WEIGHT * self._small_gain(candidate)
        if total() < bound:
            costs += [self._fragility(figures) for figures in candidate.points]
        return total()

    def _nominal(self, figures: Figures, required_rate: float) -> float:
        rate, stride, (on_inputs, on_errors) = figures.rate, self._stride, figures.variances
        cost = (
            _TIME_WEIGHT * math.log(1 / ((required_rate or rate) * stride) + _SHORT_TIME)
            + _SLOW_WEIGHT * _excess(self._natural_rate / rate)
            + math.log(figures.rough_peak)
            + (_DRIFTING_STEP_WEIGHT if self._family.tone_rate else _STEP_WEIGHT) * math.log(figures.step_energy) / 2
            + _INPUT_NOISE_WEIGHT * math.log(_SMALL_INPUT_NOISE**2 + stride * on_inputs.sum()) / 2
            + _ERROR_NOISE_WEIGHT * math.log(_SMALL_ERROR_NOISE**2 + stride * on_errors.sum()) / 2
        )
        if self._quiet is not None:
            cost += _LOUD_WEIGHT * _excess((figures.noise()[0] / self._quiet).max())
        return cost

    def _small_gain(self, candidate: Candidate) -> float:
        """Return the share of the bound on the response that is used up. At 1, a plant within it barely settles."""
        bound, corners = self._uncertainty.response, self._uncertainty.corners
        return min(max(each.small_gains(bound, corners).max() for each in candidate.points), 1) if bound else 0.0

    def _fragility(self, figures: Figures) -> float:
        rates, stride = figures.neighbour_rates, self._stride
        lost = expit(-_LOST_SHARPNESS * rates / min(figures.rate, _AMPLE_RATE / stride))
        growth = np.log1p(np.maximum(-rates, 0) * stride / _SLOW_GROWTH)
        return float(figures.bench.neighbours.shares @ (_LOST_WEIGHT * lost + _GROWTH_WEIGHT * growth))
