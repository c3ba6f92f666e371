"""The search of one family of regulators: for the least cost, and for the least cost within limits."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.synthesis.cost import UNSTABLE, Cost
from sampled_regulator.synthesis.family import Candidate, Family
from sampled_regulator.synthesis.requirements import (
    Limits,
    excesses,
    miss,
)
from sampled_regulator.synthesis.search import guarded, search, slide
from sampled_regulator.synthesis.weights import Weights

_FASTEST_RATE = 0.5  # per time step of the design; beyond it the loop is all but deadbeat
_EVALUATIONS = (12, 160)  # the fewest and the most designs that one search tries
_AFFORDABLE_ORDER = 40  # of the augmented system. Beyond it a search tries fewer designs.
_INSISTENCE = 100.0  # the price of log(figure / limit) beyond a limit, when all that counts is to meet it
_COSTLY = 0.5  # a rise in the cost, for meeting a limit, that is worth a second search
_RECOVERY = 100.0  # the factor on three weights that starts that search
_HALVINGS = 7
_REMEMBERED = 3e6  # entries of loop matrices, which bounds the memory that the figures take
_NO_LIMITS = Limits()


class Pursuit:
    """Rates, remembers and improves the weights of `family`. `uncertainty` has the bound whose use is priced."""

    def __init__(self, family: Family, uncertainty: Limits) -> None:
        self.family, self._scaled, self.cost = family, family.scaled, Cost(family, uncertainty)
        order, (fewest, most) = family.scaled.order, _EVALUATIONS
        remembered = lru_cache(max(int(_REMEMBERED / len(family.benches) / (2 * order) ** 2), 8))
        self.candidate = remembered(lambda weights: Candidate(family, weights, family.laws(weights)))
        self._evaluations = int(np.clip(most * (_AFFORDABLE_ORDER / order) ** 2, fewest, most))

    def rated(self, weights: Weights, limits: Limits = _NO_LIMITS, bound: float = np.inf) -> float:
        """Return the cost of `weights` under `limits`, or infinity if they give no design."""
        if weights.rate > max(_FASTEST_RATE / self._scaled.stride, 2 * limits.rate):
            return np.inf
        return guarded(lambda: self.cost(self.candidate(weights), limits, bound))

    def meets(self, weights: Weights, limits: Limits) -> bool:
        """Return whether the loops of `weights` keep all of `limits`."""
        return not guarded(lambda: miss(each, limits) if (each := self.candidate(weights)).rate > limits.rate else 1)

    def best(self, starts: Sequence[Weights], limits: Limits, effort: float = 1.0) -> Weights:
        """Return the cheapest weights found from the best of `starts`, with a price on passing `limits`."""
        evaluations = int(effort * self._evaluations)
        return search(lambda w, bound: self.rated(w, limits, bound), starts, self.family.free, evaluations)

    def pursue(self, start: Weights, others: Sequence[Weights], limits: Limits) -> Weights:
        """Return cheap weights that meet `limits`, or if none are found, those that come nearest."""
        if self.meets(start, limits):
            return start
        found = near = self.slide_to(start, limits)
        if not self.meets(near, limits):
            far = self.first_to_meet([near, *others], limits)
            if not self.meets(far, limits):
                return far
            found = self.slide_to(self.boundary(near, far, limits), limits)
        if not limits.response and self.rated(found) > self.rated(start) + _COSTLY:
            # Sparing control with a fast estimator is near loop transfer recovery: good margins, but much gain.
            other = self.slide_to(start.times(_RECOVERY, "input", "input_noise", "input_drift"), limits)
            if self.meets(other, limits) and self.rated(other, limits) < self.rated(found, limits):
                return other
        return found

    def slide_to(self, start: Weights, limits: Limits) -> Weights:
        """Return cheap weights near `start` that meet `limits`, or those that come nearest."""

        def measure(weights: Weights) -> tuple[float, Array] | None:
            if (cost := self.rated(weights, Limits(limits.rate / 2))) >= UNSTABLE:
                return None
            candidate = self.candidate(weights)
            slowness = [np.log(limits.rate / candidate.rate)] if limits.rate else []
            return cost, np.array(excesses(candidate, limits) + slowness)

        return slide(measure, start, self.family.free, self._evaluations * 2 // 3)

    def first_to_meet(self, starts: Sequence[Weights], limits: Limits) -> Weights:
        """Search for weights that meet `limits` at almost any cost. Return the first found, or else the nearest."""
        found: list[Weights] = []
        in_time = Limits(limits.rate)

        def cost(weights: Weights, bound: float) -> float:
            if found:
                return np.inf
            if not self.meets(weights, in_time):
                return self.rated(weights, in_time)
            penalty = _INSISTENCE * miss(self.candidate(weights), limits)
            value = penalty + self.rated(weights, in_time, bound - penalty)
            if not penalty and value < UNSTABLE:
                found.append(weights)
            return value

        nearest = search(cost, starts, self.family.free, self._evaluations)
        return found[0] if found else nearest

    def boundary(self, bad: Weights, good: Weights, limits: Limits) -> Weights:
        """Return the weights nearest `bad`, on the line to `good` in their logarithms, that meet `limits`."""
        for _ in range(_HALVINGS):
            middle = Weights(*np.sqrt(np.multiply(bad, good)).tolist())
            bad, good = (bad, middle) if self.meets(middle, limits) else (middle, good)
        return good
