"""Verification of a finished controller, from its matrices alone."""

from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.demand import demands, scaled_tones
from sampled_regulator.analysis.emulation import largest_stable_period, tau_max
from sampled_regulator.analysis.fragility import warnings_for
from sampled_regulator.analysis.margins import margins, noise
from sampled_regulator.analysis.multirate import multirate
from sampled_regulator.analysis.response import Phasors, Response
from sampled_regulator.analysis.robustness import robustness
from sampled_regulator.analysis.sampling.scaled_problem import SETTLED, ScaledProblem
from sampled_regulator.analysis.theorem import continuous_residual, regulation_residual
from sampled_regulator.errors import DesignError
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.certificate import Assumption, Certificate, Emulation, Peaks
from sampled_regulator.model.designs.controller import ContinuousController, Controller
from sampled_regulator.progress import task

_RESIDUAL = 1e-8
_LEAK = 1e-6
_HORIZON = 10  # settling times; poles that lie together make a response last several of them


def _check_exactness(scaled: ScaledProblem, response: Response) -> None:
    """Check Theorem 1's conclusion itself, for a disturbance in no special direction.

    The residuals can be tiny while an ill-conditioned loop amplifies them into a visible error.
    """
    random, plant, period = np.random.RandomState(0), scaled.plant, scaled.timing.period
    size = (plant.dt or 1.0) / period
    tones: list[Phasors] = [
        (frequency, size * random.randn(len(plant.A)), random.randn(len(plant.C))) for frequency in scaled.modes
    ]
    errors = len(plant.Ce)
    left = response.steady_amplitudes(tones, at_samples=not scaled.problem.sends_segments)[:errors].max()
    leak = left / np.abs(response.switched_on(tones, 100)[:, :, :errors]).max()
    if not leak < _LEAK:
        raise DesignError(f"rounding leaves a steady error of {leak:.2g} of the transient's peak")


def _transient_time(fading_errors: Array, period: float) -> float | None:
    """Return when e last strays from its steady course by 2% of the most, or None if the record is too short."""
    sizes = np.abs(fading_errors).max(axis=(1, 2))
    periods = int(np.flatnonzero(sizes > np.exp(-SETTLED) * sizes.max()).max(initial=-1)) + 1
    return periods * period if periods < 0.8 * len(sizes) else None


def verify(
    scaled: ScaledProblem,
    controller: Controller,
    method: str,
    assumptions: tuple[Assumption, ...],
    continuous: ContinuousController | None = None,
) -> Certificate:
    """Return the certificate of a controller in the user's units, or raise DesignError with what failed.

    `continuous` is the emulated regulator, if there is one.
    """
    units, timing, errors = scaled.scaling, scaled.timing, len(scaled.plant.Ce)
    controller = units.controller(controller)
    response = Response(scaled.plant, controller, timing)
    radius = max(spectral_radius(response.loop.A), 1e-16)
    if not radius < 1 - 1e-10:
        raise DesignError(f"condition (a) fails: the closed loop's spectral radius is {radius:.6g}")
    if -np.log(radius) < scaled.required_rate:
        raise DesignError("the loop settles more slowly than `settling_time`")
    emulation = None
    if continuous:
        continuous = units.continuous(continuous)
        residual = continuous_residual(scaled, continuous)
        slowest = largest_stable_period(scaled.plant, continuous, timing)
        emulation = Emulation(tau_max(scaled.plant, continuous), slowest)
    else:
        residual = regulation_residual(scaled, controller)
    if not residual < _RESIDUAL:
        raise DesignError(f"condition (b) fails: its residual is {residual:.2g}")
    if not continuous:
        _check_exactness(scaled, response)

    tones, periods = scaled_tones(scaled), -SETTLED / float(np.log(radius))

    def steady_error(detuning: float) -> float:
        detuned = [(frequency * (1 + detuning), on_x, on_y) for frequency, on_x, on_y in tones]
        return float((response.steady_amplitudes(detuned)[:errors] * units.outputs[:errors]).max())

    left = steady_error(0.0)
    steady, fading = response.parts(tones, int(np.clip(_HORIZON * periods, 100, 3000)))
    transient = np.abs(steady + fading).max(axis=(0, 1))
    peaks = np.split(transient * np.concatenate([units.outputs, units.inputs]), [errors, len(units.outputs)])
    with task("verifying", 3) as work:
        with work.part(1):
            limits = margins(scaled, controller, response.loop)
        with work.part(1):
            lifted = None if continuous else multirate(scaled, controller, tones, left)
        robust = robustness(scaled, controller) if scaled.problem.uncertainty else None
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
        margins=limits,
        noise=noise(scaled, controller, response.loop),
        multirate=lifted,
        emulation=emulation,
        robustness=robust,
    )
    return replace(certificate, warnings=warnings_for(scaled, certificate))
