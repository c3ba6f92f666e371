"""Verification of a tracking regulator over its whole ranges, from the tables that it runs on."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from sampled_regulator.analysis.drift.coverage import Coverage
from sampled_regulator.analysis.drift.model import (
    MARGIN_POINTS,
    FrozenProblem,
    Point,
    frozen_controller,
    listed_point,
    points_in,
)
from sampled_regulator.analysis.frequency_grid import resolving
from sampled_regulator.analysis.margins import margins, noise, worst_margins
from sampled_regulator.analysis.model_error import bound_ratio, model_error, with_bound
from sampled_regulator.analysis.response import Response
from sampled_regulator.analysis.robustness import robustness_of
from sampled_regulator.analysis.sampling.operating_point import Case, cases_of
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet
from sampled_regulator.analysis.theorem import check_theorem
from sampled_regulator.errors import DesignError
from sampled_regulator.model.designs.certificate import Margins, ModelError, Noise, Robustness
from sampled_regulator.model.designs.compensation import Compensation
from sampled_regulator.model.designs.drift_certificate import DriftCertificate
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.exosystem import Exosystem
from sampled_regulator.progress import steps

_SEARCHED_POINTS = 33  # at which the peak sensitivity and the corners of a box are tried


def drift_warnings(exosystem: Exosystem) -> Iterator[str]:
    """Yield a warning for each fundamental whose harmonics the estimator could take for each other."""
    for nominal, low, high, harmonics in () if exosystem.orders else exosystem.fundamentals:
        if any(lower * high >= upper * low for lower, upper in pairwise(harmonics.values())):
            yield (
                f"The harmonics of {nominal:.6g} rad/s have ranges that overlap, so after a large step one can be "
                "taken for another. Lower the drift, or measure the frequency."
            )


class DriftAnalysis:
    """The loops of a tracking regulator, with its estimates held still anywhere in their ranges."""

    def __init__(self, scaled: ScaledProblem, tracking: Tracking, compensation: Compensation | None) -> None:
        """Raise DesignError, with the frequency, if the nominal loop is unstable anywhere."""
        self._scaled, exosystem, listed = scaled, scaled.problem.exosystem, listed_point(scaled)
        self._cases = cache(lambda at: cases_of(scaled, frozen_controller(scaled, tracking, at), compensation, at))
        plants = PlantSet(scaled, self._cases(listed)[0].law.hold)
        self._models = [plants.plant_at(centre) for centre in plants.centres()]
        self._coverage = Coverage(exosystem, tracking, lambda at: [case.matrix() for case in self._on_models(at)])
        count = len(self._cases(listed))  # the nominal plant's loops come first
        self._radius, self._worst_at = max((max(radii[:count]), at) for at, radii in self._coverage.radii.items())
        self._check(self._worst_at)
        if not self._radius < 1:
            raise DesignError(f"at {_spelled(self._worst_at)}, the loop is unstable with its inner loop")
        self._peak_at = max(self._coverage.spread(_SEARCHED_POINTS), key=self._sensitivity)
        chosen = (self._worst_at, self._peak_at, listed, *points_in(exosystem, MARGIN_POINTS))
        self._points = list(dict.fromkeys(chosen))

    def robustness(self) -> tuple[Robustness, Case]:
        """Return how the loops do over the problem's box and models, and the worst of them."""
        points = [*self._coverage.least_stable(), *self._points, *self._coverage.spread(_SEARCHED_POINTS)]
        return robustness_of(self._scaled, self._at(points), self._coverage.is_complete)

    def model_error(self) -> ModelError:
        """Return the error that the loops tolerate, and the ratio of the stated bound."""
        error, stated = model_error(self._scaled, self._at(self._points)), self._scaled.problem.uncertainty
        if not (stated and stated.response):
            return error
        worst, bound = self._coverage.highest(lambda at: max(bound_ratio(c, stated).ratio for c in self._on_models(at)))
        error = with_bound(error, self._scaled, self._at([worst, *self._points]), self._coverage.is_complete)
        return replace(error, ratio=max(error.ratio or 0.0, bound))

    def certificate(self, robust: Robustness | None, least_robust: Case) -> DriftCertificate:
        """Return the worst figures of the nominal loops, or raise DesignError if one fails the theorem."""
        residuals, noises, each = zip(*map(self._figures, steps("verifying", self._points)), strict=True)
        exosystem, worst = self._scaled.problem.exosystem, worst_margins(each)
        rms = [(one.input_rms, one.error_rms) for one in noises if one.input_rms]
        input_rms, error_rms = [tuple(np.max(part, axis=0).tolist()) for part in zip(*rms, strict=True)] or (None, None)
        return DriftCertificate(
            ranges=tuple((fundamental.low, fundamental.high) for fundamental in exosystem.fundamentals),
            harmonics=tuple(tuple(fundamental.harmonics.values()) for fundamental in exosystem.fundamentals),
            points=len(self._coverage.radii),
            spectral_radius=self._radius,
            worst_at=self._worst_at,
            regulation_residual=max(residuals),
            margin_points=len(self._points),
            **vars(worst),
            uncertain_radius=robust.worst_spectral_radius if robust else None,
            uncertain_at=least_robust.at,
            follows_speed=bool(exosystem.orders),
            basis="proved" if self._coverage.is_complete else "searched",
            peak_at=self._points[int(np.argmax([one.peak_sensitivity for one in each]))],
            input_rms=input_rms,
            error_rms=error_rms,
        )

    def _at(self, points: list[Point]) -> list[Case]:
        return [case for at in dict.fromkeys(points) for case in self._cases(at)]

    def _on_models(self, at: Point) -> list[Case]:
        return [case.on(*model) for model in self._models for case in self._cases(at)]

    def _check(self, at: Point) -> float:
        frozen, law = FrozenProblem.at(self._scaled, at), self._cases(at)[0].law
        try:
            return check_theorem(frozen, law, Response(frozen.plant, law, frozen.timing))[1]
        except DesignError as error:
            raise DesignError(f"at {_spelled(at)}, {error}") from error

    def _sensitivity(self, at: Point) -> float:
        case = self._cases(at)[-1]
        loop = case.close()
        return float(case.point.sensitivity(loop, resolving(loop.form.poles)).max())

    def _figures(self, at: Point) -> tuple[float, Noise, Margins]:
        cases = self._cases(at)
        (alone,) = cases_of(self._scaled, cases[0].law)
        each = [margins(case.point, case.close()) for case in cases]
        return self._check(at), noise(self._scaled, alone.law, alone.close()), worst_margins(each)


def _spelled(point: Point) -> str:
    return ", ".join(f"{frequency:.6g}" for frequency in point) + " rad/s"
