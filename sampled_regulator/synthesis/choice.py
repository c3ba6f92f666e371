"""The choice of the weights: the best within `uncertainty`, and then the least change that meets each further limit.

A request of the `stabilizer` section that the default meets so changes nothing, and a tighter one moves further from
the same design. That is why a looser request does not give a more fragile loop. There is one exception: where the
default peak sensitivity costs much, stating a higher one lifts it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.analysis.sampling.scaled_problem import SETTLED
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY
from sampled_regulator.progress import task
from sampled_regulator.synthesis.cost import UNSTABLE
from sampled_regulator.synthesis.family import Candidate, Choice, Family
from sampled_regulator.synthesis.pursuit import Pursuit
from sampled_regulator.synthesis.requirements import (
    Limits,
    default_input_noise,
    may_reach_default_peak,
    uncertainty_limits,
    with_requests,
)
from sampled_regulator.synthesis.weights import Weights, first_guesses, quieter

_RATE_ROOM = 1.03  # a prescribed decay this far above the required one meets it in spite of rounding
_SLOWER_START = 30  # the second pair of first guesses prescribes this much less decay
_DECADES = 9  # by which the first guesses may be slowed
_QUIET_STARTS = (10.0, 100.0, 1000.0)  # factors for `quieter`, where the gain is limited
_NOTABLE_LOSS = 3.0  # times the settling time or the noise in an error, which the default peak may cost unremarked
_LOUD = (
    "No design was found that is quiet away from the tones, so an unmodelled resonance matters more than usual. "
    "State `uncertainty.response`, narrow the frequencies' range, or ask less of `stabilizer`."
)


class Chooser(Pursuit):
    """Chooses the weights of one family of regulators.

    Attributes:
        limits: What they are held to before any request: the problem's `uncertainty`, or a default in its place.
    """

    def __init__(self, family: Family, limits: Limits | None = None) -> None:
        self.limits = limits or uncertainty_limits(family.scaled)
        super().__init__(family, self.limits)

    def choose(self, method: str, earlier: Choice | None = None) -> Choice:
        """Return the law for this problem, or raise LinAlgError. An `earlier` choice saves the first search.

        A default among `limits` is given up, with a warning, if it cannot be met.
        """
        required = uncertainty_limits(self._scaled)
        with task("searching", 3) as work:
            with work.part(2):
                starts = self._starts()
                best = earlier.candidate.weights if earlier else self._first_choice(starts)
            with work.part(1):
                choice = self.finish(best, starts, method)
        is_default = self.limits.gains or (self.limits.response and not required.response)
        if is_default and not self.meets(choice.candidate.weights, with_requests(self.limits, self._scaled)):
            self.limits = required
            return replace(self.finish(best, starts, method), warnings=(_LOUD,))
        return choice

    def finish(self, best: Weights, others: Sequence[Weights], method: str) -> Choice:
        """Change the `best` weights to meet `limits`, the default peak and the problem's requests, as far as they can.

        `others` are further starts, for limits that nothing near the best weights meets.
        """
        limits, asked = self.limits, with_requests(self.limits, self._scaled)
        asked = replace(asked, rate=self.family.room**2 * asked.rate)  # the poles are more sensitive than the rest
        weights, loss = best, ""
        if self.meets(best, Limits()) and not self.meets(best, limits):
            weights = self.pursue(best, others, limits) if limits.is_firm else self.slide_to(best, limits)
        if is_robust := self.meets(weights, limits):
            default, loss = self._with_default_peak(weights, others)
            others = [start.at_least(_RATE_ROOM * asked.rate) for start in others]
            weights = self.pursue(self._hastened(default, asked.rate), others, asked)
            loss = loss if weights == default and not asked.peak_sensitivity else ""
        elif self.meets(best, Limits()):  # the weights that come nearest may have given up all else for it
            weights = self._hastened(min(best, weights, key=lambda each: self.rated(each, limits)), asked.rate)
        candidate = self.candidate(weights)
        return Choice(candidate, is_robust, (loss,) if loss else (), method, candidate.points[0].controller)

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

    def _first_choice(self, starts: Sequence[Weights]) -> Weights:
        """Return the best weights. A search at several points is slow, so it aims at the default peak at once."""
        scaled, default = self._scaled, replace(self.limits, peak_sensitivity=DEFAULT_PEAK_SENSITIVITY)
        is_free = not (scaled.problem.stabilizer.peak_sensitivity or self.limits.corners)
        if len(self.family.benches) > 1 and is_free and may_reach_default_peak(scaled):
            calm = self.slide_to(self.best(starts, default, effort=0.5), default)
            if self.meets(calm, default):
                return calm
        return self.best(starts, self.limits)

    def _with_default_peak(self, best: Weights, others: Sequence[Weights]) -> tuple[Weights, str]:
        """Return weights with the default peak if there are any, and a warning if it costs much.

        Where it does, a problem that accepts a higher peak keeps the `best` weights.
        """
        default = replace(self.limits, peak_sensitivity=DEFAULT_PEAK_SENSITIVITY)
        calm = best
        if may_reach_default_peak(self._scaled) and not self.meets(best, default):
            # An uncertainty says more about the margins that are needed, so the default then gets only one try.
            is_bounded = self.limits.response or self.limits.corners
            calm = self.slide_to(best, default) if is_bounded else self.pursue(best, others, default)
        if not self.meets(calm, default):
            return best, ""
        loss = _loss_to_default_peak(self.candidate(best), self.candidate(calm))
        accepted = self._scaled.problem.stabilizer.peak_sensitivity or DEFAULT_PEAK_SENSITIVITY
        return (best, "") if loss and accepted > DEFAULT_PEAK_SENSITIVITY else (calm, loss)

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
            fast = self.boundary(weights, fast, in_time)
        repaired = self.first_to_meet([fast], kept)
        if not self.meets(repaired, in_time):
            raise LinAlgError("no loop was found that settles within `settling_time`")
        return self.boundary(fast, repaired, kept) if repaired != fast and self.meets(repaired, kept) else repaired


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
