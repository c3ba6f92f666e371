"""The choice of the weights: a default that ignores every request, and the least change that meets them.

A request that the default meets so changes nothing, and a tighter one moves further from the same design. That is
why a looser request does not give a more fragile loop. The one exception is asked for in so many words: where the
default peak sensitivity is dear, stating a higher one lifts it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY
from sampled_regulator.progress import task
from sampled_regulator.synthesis.aims import Aims, default_input_noise, may_reach_default_peak, stated_aims
from sampled_regulator.synthesis.constrained import within_limits
from sampled_regulator.synthesis.figures import Figures
from sampled_regulator.synthesis.price import price_of_default_peak
from sampled_regulator.synthesis.search import Cost, guarded, search
from sampled_regulator.synthesis.search_cost import UNSTABLE, SearchCost
from sampled_regulator.synthesis.stabilizer import Weights

_FASTEST_RATE = 0.5  # per time step of the design; beyond it the loop is all but deadbeat
_RATE_ROOM = 1.03  # a prescribed decay this far above the required one meets it in spite of rounding
_EVALUATIONS = (12, 160)  # the fewest and the most designs that one search tries
_AFFORDABLE_ORDER = 40  # of the augmented system. Beyond it a search tries fewer designs.
_INSISTENCE = 100.0  # the price of log(figure / limit) beyond a limit, when all that counts is to meet it
_STRICTLY = 1e-6  # the decay must exceed the required one
_DEAR = 0.5  # a rise in the cost, for meeting a limit, that is worth a second search
_RECOVERY = 100.0  # the factor on three weights that starts that search
_HALVINGS = 7
_REMEMBERED = 3e6  # entries of loop matrices, which bounds the memory that the figures take
_NO_AIMS = Aims()


def _recovering(weights: Weights) -> Weights:
    """Return weights nearer loop transfer recovery: sparing control and a fast estimator, which has good margins."""
    dearer = ("input", "input_noise", "input_drift")
    return weights._replace(**{name: getattr(weights, name) * _RECOVERY for name in dearer})


class Chooser:
    """Searches one family of controllers. `build` maps weights to a scaled controller, or raises LinAlgError."""

    def __init__(self, scaled: ScaledProblem, hold: Hold, build: Callable[[Weights], Controller]) -> None:
        self._scaled, self.cost = scaled, SearchCost(scaled, hold)
        remembered = lru_cache(max(int(_REMEMBERED / (2 * scaled.order) ** 2), 8))
        self.figures = remembered(lambda weights: Figures(self.cost.bench, build(weights)))
        self._has_extra = len(scaled.plant.Cm) > 0
        self.warnings: tuple[str, ...] = ()
        """About the weights that `finish` returned."""
        fewest, most = _EVALUATIONS
        self._evaluations = int(np.clip(most * (_AFFORDABLE_ORDER / scaled.order) ** 2, fewest, most))

    def rated(self, weights: Weights, rate: float = 0.0, aims: Aims = _NO_AIMS, bound: float = np.inf) -> float:
        """Return the cost of `weights` if they must decay at `rate` a period, or infinity if they give no design."""
        if weights.rate > max(_FASTEST_RATE / self._scaled.stride, 2 * rate):
            return np.inf
        return guarded(lambda: self.cost.of(self.figures(weights), rate, aims, bound))

    def best(self, starts: Sequence[Weights]) -> tuple[Weights, float]:
        """Return the weights of least cost that a search from the best of `starts` finds, and that cost."""
        return self._search(lambda weights, bound: self.rated(weights, bound=bound), starts)

    def finish(self, weights: Weights, gentle: Sequence[Weights]) -> Weights:
        """Change the `best` weights to meet the default peak, and then the problem's requests, as far as they can.

        `gentle` weights are other starts, for limits that nothing near the best ones meets.
        """
        scaled = self._scaled
        if not self._meets(weights):
            return weights
        with task("meeting the aims", 3) as work:
            with work.part(1):
                weights, price = self._with_default_peak(weights, gentle)
                default = weights
            with work.part(1):
                weights = self._hastened(weights, scaled.required_rate)
            with work.part(1):
                gentle = [start._replace(rate=max(start.rate, _RATE_ROOM * scaled.required_rate)) for start in gentle]
                weights = self._pursue(weights, gentle, scaled.required_rate, stated_aims(scaled))
        if price and weights == default and not scaled.problem.stabilizer.peak_sensitivity:
            self.warnings = (price,)
        return weights

    def _with_default_peak(self, best: Weights, gentle: Sequence[Weights]) -> tuple[Weights, str]:
        """Return weights with the default peak if there are any, and a warning if it costs much.

        Where it does, a problem that accepts a higher peak keeps the `best` weights.
        """
        scaled, default = self._scaled, Aims(DEFAULT_PEAK_SENSITIVITY)
        calm = self._pursue(best, gentle, 0.0, default) if may_reach_default_peak(scaled) else best
        if not self._meets(calm, default):
            return best, ""
        price = price_of_default_peak(scaled, self.figures(best), self.figures(calm))
        accepted = scaled.problem.stabilizer.peak_sensitivity or DEFAULT_PEAK_SENSITIVITY
        return (best, "") if price and accepted > DEFAULT_PEAK_SENSITIVITY else (calm, price)

    def _search(self, cost: Cost, starts: Sequence[Weights]) -> tuple[Weights, float]:
        return search(cost, starts, self._has_extra, self._evaluations)

    def _meets(self, weights: Weights, aims: Aims = _NO_AIMS, rate: float = 0.0) -> bool:
        return guarded(lambda: self.figures(weights).miss(aims) if self.figures(weights).rate > rate else 1.0) == 0

    def _pursue(self, start: Weights, others: Sequence[Weights], rate: float, aims: Aims) -> Weights:
        """Return cheap weights that meet `aims`, or if none are found, those that come nearest."""
        if self._meets(start, aims, rate):
            return start
        found = near = self._along_limits(start, rate, aims)
        if not self._meets(near, aims, rate):
            far = self._first_to_meet([near, *others], rate, aims)
            if not self._meets(far, aims, rate):
                return far
            edge = self._boundary(near, far, lambda trial: self._meets(trial, aims, rate))
            found = self._along_limits(edge, rate, aims)
        if self.rated(found) > self.rated(start) + _DEAR:
            other = self._along_limits(_recovering(start), rate, aims)
            if self._meets(other, aims, rate) and self.rated(other, rate) < self.rated(found, rate):
                return other
        return found

    def _along_limits(self, start: Weights, rate: float, aims: Aims) -> Weights:
        def measure(weights: Weights) -> tuple[float, Array] | None:
            if (cost := self.rated(weights, rate / 2)) >= UNSTABLE:
                return None
            figures = self.figures(weights)
            slowness = [np.log(rate / figures.rate) + _STRICTLY] if rate else []
            return cost, np.array(figures.excesses(aims) + slowness)

        return within_limits(measure, start, self._has_extra, self._evaluations * 2 // 3)

    def _first_to_meet(self, starts: Sequence[Weights], rate: float, aims: Aims) -> Weights:
        """Search for weights that meet `aims` at almost any cost. Return the first found, or else the nearest."""
        found: list[Weights] = []

        def cost(weights: Weights, bound: float) -> float:
            if found:
                return np.inf
            if not self._meets(weights, rate=rate):
                return self.rated(weights, rate)
            penalty = _INSISTENCE * self.figures(weights).miss(aims)
            value = penalty + self.rated(weights, rate, bound=bound - penalty)
            if not penalty and value < UNSTABLE:
                found.append(weights)
            return value

        nearest = self._search(cost, starts)[0]
        return found[0] if found else nearest

    def _hastened(self, weights: Weights, rate: float) -> Weights:
        """Prescribe just enough decay for `rate`, and win back what that costs beyond the default's figures."""
        if self._meets(weights, rate=rate):
            return weights
        slow, quiet = self.figures(weights), default_input_noise(self._scaled)
        kept = Aims(max(DEFAULT_PEAK_SENSITIVITY, slow.peak_sensitivity))
        if quiet is not None:
            kept = replace(kept, input_noise=np.maximum(quiet, 2 * slow.noise()[0]))
        fast = weights._replace(rate=_RATE_ROOM * rate)
        if self._meets(fast, rate=rate):
            fast = self._boundary(weights, fast, lambda trial: self._meets(trial, rate=rate))
        repaired = self._first_to_meet([fast], rate, kept)
        if not self._meets(repaired, rate=rate):
            raise LinAlgError("no loop was found that settles within `settling_time`")
        if repaired != fast and self._meets(repaired, kept, rate):
            return self._boundary(fast, repaired, lambda trial: self._meets(trial, kept, rate))
        return repaired

    def _boundary(self, bad: Weights, good: Weights, holds: Callable[[Weights], bool]) -> Weights:
        """Return the weights nearest `bad`, on the line to `good` in their logarithms, for which `holds`."""
        for _ in range(_HALVINGS):
            middle = Weights(*np.sqrt(np.multiply(bad, good)).tolist())
            bad, good = (bad, middle) if holds(middle) else (middle, good)
        return good
