"""Verification of a finished regulator, from its matrices alone."""

from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.demand import demands, scaled_tones
from sampled_regulator.analysis.drift.certificate import DriftAnalysis, drift_warnings
from sampled_regulator.analysis.emulation import largest_stable_period, tau_max
from sampled_regulator.analysis.fragility import warnings_for
from sampled_regulator.analysis.margins import margins, noise, worst_margins
from sampled_regulator.analysis.model_error import model_error, with_bound
from sampled_regulator.analysis.multirate import multirate
from sampled_regulator.analysis.response import Response
from sampled_regulator.analysis.robustness import robustness_of
from sampled_regulator.analysis.sampling.operating_point import Case, OperatingPoint, cases_of
from sampled_regulator.analysis.sampling.scaled_problem import SETTLED, ScaledProblem
from sampled_regulator.analysis.theorem import check_theorem
from sampled_regulator.errors import DesignError
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.certificate import Assumption, Certificate, Emulation, Peaks
from sampled_regulator.model.designs.compensation import Compensation
from sampled_regulator.model.designs.controller import ContinuousController, Controller
from sampled_regulator.model.designs.friction_certificate import CompensationCertificate, WholeLoop
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.progress import task

_HORIZON = 10  # settling times; poles that lie together make a response last several of them


def _transient_time(fading_errors: Array, period: float) -> float | None:
    """Return when e last strays from its steady course by 2% of the most, or None if the record is too short."""
    sizes = np.abs(fading_errors).max(axis=(1, 2))
    periods = int(np.flatnonzero(sizes > np.exp(-SETTLED) * sizes.max()).max(initial=-1)) + 1
    return periods * period if periods < 0.8 * len(sizes) else None


def _sensor_rates(scaled: ScaledProblem, law: Controller, compensation: Compensation | None) -> list[Case]:
    """Return the loop for each gap between readings that has gains and fits a period, or raise DesignError."""
    if not compensation:
        return cases_of(scaled, law)
    steps = scaled.problem.commands_per_period
    gaps = sorted({1, steps, *(gains.gap for gains in compensation.gains if steps % gains.gap == 0)})
    cases = [Case(OperatingPoint.of(scaled, law.hold, compensation, gap), law) for gap in gaps]
    for gap, case in zip(gaps, cases, strict=True):
        if not spectral_radius(case.matrix()) < 1:
            raise DesignError(f"the loop is unstable with its inner loop, when readings are {gap} substeps apart")
    return cases


def verify(
    scaled: ScaledProblem,
    controller: Controller,
    method: str,
    assumptions: tuple[Assumption, ...],
    continuous: ContinuousController | None = None,
    tracking: Tracking | None = None,
    compensation: Compensation | None = None,
) -> Certificate:
    """Return the certificate of a controller in the user's units, or raise DesignError if the nominal loop fails.

    The last three are as in `Design`. A box, a model or a bound that the loop misses is reported, not refused. What is
    only simulated about friction and drift is left empty.
    """
    problem, units, timing, errors = scaled.problem, scaled.scaling, scaled.timing, len(scaled.plant.Ce)
    controller, continuous = units.controller(controller), continuous and units.continuous(continuous)
    response = Response(scaled.plant, controller, timing)
    radius, residual = check_theorem(scaled, controller, response, continuous)
    tones, periods = scaled_tones(scaled), -SETTLED / float(np.log(radius))

    def steady_error(detuning: float) -> float:
        detuned = [(frequency * (1 + detuning), on_x, on_y) for frequency, on_x, on_y in tones]
        return float((response.steady_amplitudes(detuned)[:errors] * units.outputs[:errors]).max())

    left = steady_error(0.0)
    steady, fading = response.parts(tones, int(np.clip(_HORIZON * periods, 100, 3000)))
    transient = np.abs(steady + fading).max(axis=(0, 1))
    peaks = np.split(transient * np.concatenate([units.outputs, units.inputs]), [errors, len(units.outputs)])

    cases = _sensor_rates(scaled, controller, compensation)
    drift = DriftAnalysis(scaled, tracking, compensation) if tracking else None
    robust, worst = None, cases[0]
    with task("verifying", 2) as work:
        with work.part(1):
            if problem.uncertainty and problem.uncertainty.has_plants:
                robust, worst = drift.robustness() if drift else robustness_of(scaled, cases, is_covered=True)
        with work.part(1):
            drifting = drift.certificate(robust, worst) if drift else None
    error = drift.model_error() if drift else with_bound(model_error(scaled, cases), scaled, cases, is_covered=True)
    loops = {case.point: case.close() for case in cases_of(scaled, controller, compensation)}
    each = {point: margins(point, loop) for point, loop in loops.items()}
    whole = (WholeLoop(point.gap, loops[point].form.radius, **vars(own)) for point, own in each.items())
    emulation = None
    if continuous:
        emulation = Emulation(
            tau_max(scaled.plant, continuous), largest_stable_period(scaled.plant, continuous, timing)
        )
    certificate = Certificate(
        method=method,
        assumptions=assumptions,
        spectral_radius=radius,
        regulation_residual=residual,
        settling_time=periods * timing.period,
        steady_error=left,
        transient_peak=Peaks(*(tuple(part.tolist()) for part in peaks)),
        transient_time=_transient_time(fading[:, :, :errors], timing.period),
        demands=demands(scaled, tones),
        frequency_mismatch={f"{n}%": max(steady_error(n / 100), steady_error(-n / 100)) for n in (1, 5)},
        margins=worst_margins(list(each.values())),
        noise=noise(scaled, controller, response.loop),
        multirate=None if continuous else multirate(scaled, controller, tones, left),
        emulation=emulation,
        robustness=robust,
        compensation=CompensationCertificate(tuple(whole)) if compensation else None,
        drift=drifting,
        model_error=error,
    )
    warnings = (*warnings_for(scaled, certificate), *(drift_warnings(problem.exosystem) if drift else ()))
    return replace(certificate, warnings=warnings)
