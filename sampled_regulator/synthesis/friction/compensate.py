"""The inner loop that runs beside a law: for each gap between readings, the fastest with which the whole loop is sound.

Without `uncertainty.response` the law does not depend on it, so the two need not be searched together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.margins import margins
from sampled_regulator.analysis.sampling.discretize import with_motion
from sampled_regulator.analysis.sampling.operating_point import Case, OperatingPoint
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.small_gain import SmallGain
from sampled_regulator.errors import DesignError
from sampled_regulator.model.arrays import spectral_radius
from sampled_regulator.model.designs.compensation import Compensation, InnerGains
from sampled_regulator.model.designs.design import Design
from sampled_regulator.synthesis.figures import Bench, Figures
from sampled_regulator.synthesis.friction.gains import slowed

_SLOWER = 0.8  # each try has this share of the last one's bandwidth
_TRIES = 20
_MUCH_SLOWER = 0.5  # of the bandwidth at the first try
_KEPT = 1 / 3  # of the law's own delay margin, and of its gain margins in dB, that the inner loop must leave
_ENOUGH_GAIN = (0.8, 1.25)  # it never needs to leave more than this gain margin,
_ENOUGH_DELAY = 0.5  # nor more than this many substeps of delay


class InnerLoopFit:
    """Fits an inner loop to a law, of which `points` has the figures at each operating point."""

    def __init__(self, points: Sequence[Figures]) -> None:
        bench = points[0].bench
        self._points, self._problem, self._fastest = points, bench.scaled.problem, bench.fastest_inner_loop
        plant, delay = bench.scaled.plant, self._problem.delay
        own = margins(bench.point, bench.point.close(points[0].controller))
        gains = np.clip(np.power(own.gain, _KEPT), *_ENOUGH_GAIN)
        self._plants = [(with_motion(plant, plant.A, gain * plant.B), delay) for gain in (1.0, *gains)]
        self._plants.append((plant, delay + min(_KEPT * own.delay, _ENOUGH_DELAY * self._fastest.step)))
        stated = self._problem.uncertainty
        self._corners = bench.corners if stated and stated.has_plants else []
        self._bound, self._most_ratio = stated if stated and stated.response else None, 1.0
        if self._bound:  # half of the room that the search has left, and a little more than it used if it left none
            ratio = max(figures.small_gains(self._bound, bool(self._corners)).max() for figures in points)
            self._most_ratio = (1 + ratio) / 2 if ratio < 1 else ratio / _SLOWER**0.5

    def compensation(self) -> Compensation:
        """Return the inner loop, or raise `DesignError`."""
        return replace(self._fastest, gains=tuple(self._gains(each.gap) for each in self._fastest.gains))

    def warnings(self, found: Compensation) -> Iterator[str]:
        """Yield a warning if `found` had to be slowed much."""
        share = found.gains[0].bandwidth / self._fastest.gains[0].bandwidth / self._points[0].inner_loop
        if share < _MUCH_SLOWER and not self._bound:
            yield (
                f"To keep the margins, the inner loop has only {share:.0%} of its bandwidth, so friction leaves more "
                "error. Raise `stabilizer.peak_sensitivity`, narrow `uncertainty`, or shorten `period`."
            )

    def is_sound(self, inner: Compensation, gap: int) -> bool:
        """Return whether the whole loop keeps enough of the law's own margins, the corners, and a stated peak."""
        peak = self._problem.stabilizer.peak_sensitivity
        return all(
            all(spectral_radius(case.on(*plant).matrix()) < 1 for plant in self._plants + self._corners)
            and not (peak and case.point.peak_sensitivity(case.close()) > peak)
            for case in self._cases(inner, gap)
        )

    def _cases(self, inner: Compensation, gap: int) -> Iterator[Case]:
        for figures in self._points:
            yield Case(OperatingPoint.of(figures.bench.scaled, figures.bench.hold, inner, gap), figures.controller)

    def _ratio(self, inner: Compensation, gap: int) -> float:
        """Return the whole loop's largest small-gain ratio, which is zero without a bound."""
        if not self._bound:
            return 0.0
        cases = (case.on(*plant) for case in self._cases(inner, gap) for plant in self._corners or self._plants[:1])
        return max(SmallGain(case.point, self._bound).worst(case.close()).ratio for case in cases)

    def _gains(self, gap: int) -> InnerGains:
        """Return the fastest sound gains within the bound. If there are none, those that come nearest to it."""
        ratios: dict[InnerGains, float] = {}
        for share in min(self._points[0].inner_loop, 1) * _SLOWER ** np.arange(_TRIES):
            if self.is_sound(inner := slowed(self._fastest, gap, float(share)), gap):
                ratios[inner.gains[0]] = self._ratio(inner, gap)
                if ratios[inner.gains[0]] < self._most_ratio:
                    break
        if not ratios:
            raise DesignError(
                "coulomb_friction, dead_zone: every inner loop that could compensate them leaves this law too little "
                "margin. Shorten `period` or `delay`, ask less of `uncertainty` and `stabilizer`, or drop the two keys."
            )
        return min(ratios, key=ratios.__getitem__)


def inner_loop_for(design: Design) -> Compensation:
    """Return the inner loop for a law that was designed without one, or raise `DesignError`."""
    scaled = ScaledProblem.of(design.problem)
    law = scaled.scaling.controller(design.controller)
    return InnerLoopFit([Figures(Bench(scaled, law.hold), law)]).compensation()
