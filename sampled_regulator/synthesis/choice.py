"""The choice of the weights: the best within `uncertainty`, and then the least change that meets each further limit.

A request of the `stabilizer` section that the default meets so changes nothing, and a tighter one moves further from
the same design. That is why a looser request does not give a more fragile loop. There is one exception: where the
default peak sensitivity costs much, stating a higher one lifts it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.analysis.sampling.scaled_problem import SETTLED
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY
from sampled_regulator.progress import task
from sampled_regulator.synthesis.cost import UNSTABLE, Cost
from sampled_regulator.synthesis.family import Candidate, Choice, Family
from sampled_regulator.synthesis.requirements import (
    Limits,
    default_input_noise,
    excesses,
    may_reach_default_peak,
    miss,
    uncertainty_limits,
    with_requests,
)
from sampled_regulator.synthesis.search import guarded, search, slide
from sampled_regulator.synthesis.weights import Weights, first_guesses, quieter

_FASTEST_RATE = 0.5  # per time step of the design; beyond it the loop is all but deadbeat
_RATE_ROOM = 1.03  # a prescribed decay this far above the required one meets it in spite of rounding
_EVALUATIONS = (12, 160)  # the fewest and the most designs that one search tries
_AFFORDABLE_ORDER = 40  # of the augmented system. Beyond it a search tries fewer designs.
_SLOWER_START = 30  # the second pair of first guesses prescribes this much less decay
_DECADES = 9  # by which the first guesses may be slowed
_QUIET_STARTS = (10.0, 100.0, 1000.0)  # factors for `quieter`, where the gain is limited
_INSISTENCE = 100.0  # the price of log(figure / limit) beyond a limit, when all that counts is to meet it
_COSTLY = 0.5  # a rise in the cost, for meeting a limit, that is worth a second search
_RECOVERY = 100.0  # the factor on three weights that starts that search
_NOTABLE_LOSS = 3.0  # times the settling time or the noise in an error, which the default peak may cost unremarked
_HALVINGS = 7
_REMEMBERED = 3e6  # entries of loop matrices, which bounds the memory that the figures take
_NO_LIMITS = Limits()
_LOUD = (
    "No design was found that is quiet away from the tones, so an unmodelled resonance matters more than usual. "
    "State `uncertainty.response`, narrow the frequencies' range, or ask less of `stabilizer`."
)


class Chooser:
    """Searches one family of regulators.

    Attributes:
        limits: What the weights are held to so far: the problem's `uncertainty`, and the defaults that can be met.
        warnings, meets_uncertainty: Of the weights that `finish` returned, as in `Choice`.
    """

    def __init__(self, family: Family, limits: Limits | None = None) -> None:
        self.family, self._scaled = family, family.scaled
        self.limits, order = limits or uncertainty_limits(family.scaled), family.scaled.order
        self.cost = Cost(family, self.limits)
        self.warnings: list[str] = []
        self.meets_uncertainty = False
        remembered = lru_cache(max(int(_REMEMBERED / len(family.benches) / (2 * order) ** 2), 8))
        self.candidate = remembered(lambda weights: Candidate(family, weights, family.laws(weights)))
        fewest, most = _EVALUATIONS
        self._evaluations = int(np.clip(most * (_AFFORDABLE_ORDER / order) ** 2, fewest, most))

    def choose(self, best: Weights | None = None) -> Weights:
        """Return the weights for this problem, or raise LinAlgError if none give a stable loop.

        Of `limits`, what the problem does not state is given up if it cannot be met. Weights that are known to
        be the `best` save the first search.
        """
        required = uncertainty_limits(self._scaled)
        with task("searching", 3) as work:
            with work.part(2):
                starts = self._starts()
                best = best or self.best(starts)
            with work.part(1):
                weights = self.finish(best, starts)
        is_default = self.limits.gains or (self.limits.response and not required.response)
        if is_default and not self.meets(weights, with_requests(self.limits, self._scaled)):
            self.limits, self.warnings = required, [_LOUD]
            return self.finish(best, starts)
        return weights

    def choice(self, candidate: Candidate, method: str) -> Choice:
        """Return the result for a `candidate` that has the weights from `choose` or `finish`."""
        return Choice(candidate, self.meets_uncertainty, tuple(self.warnings), method, candidate.points[0].controller)

    def rated(self, weights: Weights, limits: Limits = _NO_LIMITS, bound: float = np.inf) -> float:
        """Return the cost of `weights` under `limits`, or infinity if they give no design."""
        if weights.rate > max(_FASTEST_RATE / self._scaled.stride, 2 * limits.rate):
            return np.inf
        return guarded(lambda: self.cost(self.candidate(weights), limits, bound))

    def meets(self, weights: Weights, limits: Limits) -> bool:
        """Return whether the loops of `weights` keep all of `limits`."""
        return not guarded(lambda: miss(each, limits) if (each := self.candidate(weights)).rate > limits.rate else 1)

    def best(self, starts: Sequence[Weights]) -> Weights:
        """Return the weights of least cost that a search from the best of `starts` finds."""
        return search(lambda w, bound: self.rated(w, self.limits, bound), starts, self.family.free, self._evaluations)

    def finish(self, weights: Weights, others: Sequence[Weights]) -> Weights:
        """Change the `best` weights to meet `limits`, the default peak and the problem's requests, as far as they can.

        `others` are further starts, for limits that nothing near the best weights meets.
        """
        if not self.meets(weights, _NO_LIMITS):
            return weights
        with task("meeting the limits", 3) as work:
            with work.part(1):
                robust = self._pursue(weights, others, self.limits) if self.limits.is_firm else self._traded(weights)
            self.meets_uncertainty = self.meets(robust, self.limits)
            if not self.meets_uncertainty:  # the weights that come nearest have given up all else for it
                return self._hastened(weights, self.family.room * self._scaled.required_rate)
            with work.part(1):
                default, loss = self._with_default_peak(robust, others)
            with work.part(1):
                asked = with_requests(self.limits, self._scaled)
                asked = replace(asked, rate=self.family.room * asked.rate)
                others = [start.at_least(_RATE_ROOM * asked.rate) for start in others]
                weights = self._pursue(self._hastened(default, asked.rate), others, asked)
        if loss and weights == default and not asked.peak_sensitivity:
            self.warnings.append(loss)
        return weights

    def _starts(self) -> list[Weights]:
        tone_rate = self.family.tone_rate or 1.0
        # A slow mode that the input cannot move, or no sensor sees, caps the rate that can be asked for.
        for slower in 10.0 ** np.arange(_DECADES):
            guesses = first_guesses(self._scaled, slower) + first_guesses(self._scaled, _SLOWER_START * slower)
            guesses = [guess._replace(tone_rate=tone_rate, extra_tone_rate=tone_rate / 2) for guess in guesses]
            if self.limits.response or self.limits.gains:
                guesses += [quieter(guess, factor) for guess in guesses[::2] for factor in _QUIET_STARTS]
            if starts := [start for start in guesses if self.rated(start, bound=-UNSTABLE) < UNSTABLE]:
                return starts
        raise LinAlgError("the Riccati equations have no usable solution")

    def _with_default_peak(self, best: Weights, others: Sequence[Weights]) -> tuple[Weights, str]:
        """Return weights with the default peak if there are any, and a warning if it costs much.

        Where it does, a problem that accepts a higher peak keeps the `best` weights.
        """
        default = replace(self.limits, peak_sensitivity=DEFAULT_PEAK_SENSITIVITY)
        calm = best
        if may_reach_default_peak(self._scaled) and not self.meets(best, default):
            # A bound on the response says more about the margins that are needed, so the default then gets one try.
            calm = self._slide(best, default) if self.limits.response else self._pursue(best, others, default)
        if not self.meets(calm, default):
            return best, ""
        loss = _loss_to_default_peak(self.candidate(best), self.candidate(calm))
        accepted = self._scaled.problem.stabilizer.peak_sensitivity or DEFAULT_PEAK_SENSITIVITY
        return (best, "") if loss and accepted > DEFAULT_PEAK_SENSITIVITY else (calm, loss)

    def _pursue(self, start: Weights, others: Sequence[Weights], limits: Limits) -> Weights:
        """Return cheap weights that meet `limits`, or if none are found, those that come nearest."""
        if self.meets(start, limits):
            return start
        found = near = self._slide(start, limits)
        if not self.meets(near, limits):
            far = self._first_to_meet([near, *others], limits)
            if not self.meets(far, limits):
                return far
            found = self._slide(self._boundary(near, far, limits), limits)
        if not limits.response and self.rated(found) > self.rated(start) + _COSTLY:
            # Sparing control with a fast estimator is near loop transfer recovery: good margins, but much gain.
            other = self._slide(start.times(_RECOVERY, "input", "input_noise", "input_drift"), limits)
            if self.meets(other, limits) and self.rated(other, limits) < self.rated(found, limits):
                return other
        return found

    def _traded(self, start: Weights) -> Weights:
        """Return weights nearer to `limits`, if that is worth its cost."""
        slid = start if self.meets(start, self.limits) else self._slide(start, self.limits)
        return min(start, slid, key=lambda weights: self.rated(weights, self.limits))

    def _slide(self, start: Weights, limits: Limits) -> Weights:
        def measure(weights: Weights) -> tuple[float, Array] | None:
            if (cost := self.rated(weights, Limits(limits.rate / 2))) >= UNSTABLE:
                return None
            candidate = self.candidate(weights)
            slowness = [np.log(limits.rate / candidate.rate)] if limits.rate else []
            return cost, np.array(excesses(candidate, limits) + slowness)

        return slide(measure, start, self.family.free, self._evaluations * 2 // 3)

    def _first_to_meet(self, starts: Sequence[Weights], limits: Limits) -> Weights:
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

    def _hastened(self, weights: Weights, rate: float) -> Weights:
        """Prescribe just enough decay for `rate`, and win back what that costs beyond the default's figures."""
        if self.meets(weights, in_time := Limits(rate)):
            return weights
        slow, quiet = self.candidate(weights).points, default_input_noise(self._scaled)
        peak = max(DEFAULT_PEAK_SENSITIVITY, *(figures.peak_sensitivity for figures in slow))
        noise = None if quiet is None else np.max([quiet, *(2 * figures.noise()[0] for figures in slow)], axis=0)
        kept = replace(self.limits, rate=rate, peak_sensitivity=peak, input_noise=noise)
        fast = weights.at_least(_RATE_ROOM * rate)
        if self.meets(fast, in_time):
            fast = self._boundary(weights, fast, in_time)
        repaired = self._first_to_meet([fast], kept)
        if not self.meets(repaired, in_time):
            raise LinAlgError("no loop was found that settles within `settling_time`")
        return self._boundary(fast, repaired, kept) if repaired != fast and self.meets(repaired, kept) else repaired

    def _boundary(self, bad: Weights, good: Weights, limits: Limits) -> Weights:
        """Return the weights nearest `bad`, on the line to `good` in their logarithms, that meet `limits`."""
        for _ in range(_HALVINGS):
            middle = Weights(*np.sqrt(np.multiply(bad, good)).tolist())
            bad, good = (bad, middle) if self.meets(middle, limits) else (middle, good)
        return good


def _loss_to_default_peak(free: Candidate, kept: Candidate) -> str:
    """Return a warning if the design that `kept` the peak is much slower or noisier than the `free` one, or ""."""
    losses = []
    if free.rate > _NOTABLE_LOSS * kept.rate:
        after, before = (SETTLED * free.family.scaled.timing.period / each.rate for each in (kept, free))
        losses.append(f"the loop settles in {after:.3g} s instead of {before:.3g} s")
    for after, before in zip(kept.points[0].noise()[1], free.points[0].noise()[1], strict=True):
        if after > _NOTABLE_LOSS * before:
            losses.append(f"noise leaves an rms error of {after:.2g} instead of {before:.2g}")
    if not losses:
        return ""
    peak = math.ceil(10.1 * max(figures.peak_sensitivity for figures in free.points)) / 10  # 1% more, rounded up
    return (
        f"The default peak sensitivity of {DEFAULT_PEAK_SENSITIVITY:g} costs much here: {', and '.join(losses)}. "
        f"To trade margin for that, state `stabilizer.peak_sensitivity: {peak:g}`. A shorter `period` may give both."
    )
