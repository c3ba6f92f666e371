"""Verification of a tracking regulator over its whole ranges, from the tables that it runs on."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sampled_regulator.analysis.drift.model import MARGIN_POINTS, FrozenProblem, Point, listed_point, points_in
from sampled_regulator.analysis.sampling.discretize import sample
from sampled_regulator.analysis.sampling.loop import loop_matrix
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.theorem import regulation_residual
from sampled_regulator.analysis.verify import verify
from sampled_regulator.errors import DesignError
from sampled_regulator.model.arrays import spectral_radius
from sampled_regulator.model.designs.certificate import Assumption, Certificate
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.designs.tracking import DriftCertificate, Tracking
from sampled_regulator.model.problem.exosystem import Exosystem
from sampled_regulator.progress import steps
from sampled_regulator.synthesis.drift.schedule import frozen_controller
from sampled_regulator.synthesis.drift.trials import Trials

METHOD = "lqg, tracking"
_FEWEST_POINTS = 33


def _spelled(point: Point) -> str:
    return ", ".join(f"{frequency:.6g}" for frequency in point) + " rad/s"


def _warnings(exosystem: Exosystem, drift: DriftCertificate) -> Iterator[str]:
    if exosystem.orders:
        return
    if drift.lock_time is None:
        yield "The estimates did not lock after a simulated step in frequency. Lower the drift, or measure them."
    for nominal, low, high, harmonics in exosystem.fundamentals:
        if any(lower * high >= upper * low for lower, upper in pairwise(harmonics.values())):
            yield (
                f"The harmonics of {nominal:.6g} rad/s have ranges that overlap, so after a large step one can be "
                "taken for another. Lower the drift, or measure the frequency."
            )


def _on_grid(scaled: ScaledProblem, tracking: Tracking) -> Iterator[tuple[float, float, Point]]:
    """Yield the spectral radius and condition (b)'s residual at every entry of the tables, and halfway between."""
    entries = max(len(schedule.gain) for schedule in tracking.schedules)
    for point in points_in(scaled.problem.exosystem, max(2 * entries - 1, _FEWEST_POINTS)):
        controller = frozen_controller(scaled, tracking, point)
        loop = loop_matrix(sample(scaled.plant, controller.hold, scaled.timing), controller)
        yield spectral_radius(loop), regulation_residual(FrozenProblem.at(scaled, point), controller), point


def worst_case(certificate: Certificate, others: list[Certificate]) -> Certificate:
    """Return `certificate` with the largest peak sensitivity and noise of `others`, which are what users may limit."""
    noise, peak = certificate.noise, max(each.margins.peak_sensitivity for each in others)
    if noise.input_rms and noise.error_rms:
        on_inputs = np.max([each.noise.input_rms or () for each in others], axis=0)
        on_errors = np.max([each.noise.error_rms or () for each in others], axis=0)
        noise = replace(noise, input_rms=tuple(on_inputs.tolist()), error_rms=tuple(on_errors.tolist()))
    return replace(certificate, margins=replace(certificate.margins, peak_sensitivity=peak), noise=noise)


def certify(
    scaled: ScaledProblem, tracking: Tracking, assumptions: tuple[Assumption, ...]
) -> tuple[Controller, Certificate, Certificate]:
    """Return the regulator at the listed frequencies, its certificate, and the `worst_case` of that over the ranges.

    Raises DesignError, with the frequency, if verification fails anywhere.
    """
    problem, listed = scaled.problem, listed_point(scaled)
    grid = list(_on_grid(scaled, tracking))
    radius, _, worst_at = max(grid)
    verified = {}
    for point in steps("verifying", dict.fromkeys([worst_at, listed, *points_in(problem.exosystem, MARGIN_POINTS)])):
        controller = scaled.scaling.inverse().controller(frozen_controller(scaled, tracking, point))
        try:
            verified[point] = controller, verify(FrozenProblem.at(scaled, point), controller, METHOD, assumptions)
        except DesignError as error:
            raise DesignError(f"at {_spelled(point)}, {error}") from error
    (controller, certificate), others = verified[listed], [each for _, each in verified.values()]
    lock_time, fastest_drift, sweep_error = None, None, None
    if not problem.exosystem.orders:  # whose frequencies are measured, and not estimated
        trials = Trials(problem, controller, tracking, max(each.settling_time for each in others))
        lock_time, (fastest_drift, sweep_error) = trials.lock_time(), trials.fastest_sweep()
    drift = DriftCertificate(
        ranges=tuple((fundamental.low, fundamental.high) for fundamental in problem.exosystem.fundamentals),
        harmonics=tuple(tuple(fundamental.harmonics.values()) for fundamental in problem.exosystem.fundamentals),
        points=len(grid),
        spectral_radius=radius,
        worst_at=worst_at,
        regulation_residual=max(residual for _, residual, _ in grid),
        margin_points=len(others),
        gain=(max(each.margins.gain[0] for each in others), min(each.margins.gain[1] for each in others)),
        phase=min(each.margins.phase for each in others),
        delay=min(each.margins.delay for each in others),
        peak_sensitivity=max(each.margins.peak_sensitivity for each in others),
        uncertain_radius=max(
            (each.robustness.worst_spectral_radius for each in others if each.robustness), default=None
        ),
        lock_time=lock_time,
        fastest_drift=fastest_drift,
        sweep_error=sweep_error,
        follows_speed=bool(problem.exosystem.orders),
    )
    warnings = (*certificate.warnings, *_warnings(problem.exosystem, drift))
    return controller, replace(certificate, warnings=warnings, drift=drift), worst_case(certificate, others)
