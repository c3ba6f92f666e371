"""The conditions of Theorem 1, and its conclusion.

(a) The loop is stable. (b) The controller can supply any steady input while it blocks any steady y_m.
"""

import numpy as np
from scipy.linalg import null_space

from sampled_regulator.analysis.response import Phasors, Response
from sampled_regulator.analysis.sampling.hold import design_hold
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.errors import DesignError
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.controller import ContinuousController, Controller

_RESIDUAL = 1e-8
_LEAK = 1e-6


def _residual(matrices: tuple[Array, Array, Array, Array], point: complex, outputs: Array, errors: int) -> float:
    """Return how badly the controller (A, B, K, L) fails at `point`, relative to the terms involved.

    It must have a steady state for each column of `outputs` with y = 0, and one with no output for
    each steady y_m with e = 0.
    """
    A, B, K, L = matrices
    left = np.vstack([point * np.eye(len(A)) - A, K])
    right = np.block([[np.zeros((len(A), outputs.shape[1])), B[:, errors:]], [outputs, -L[:, errors:]]])
    rows = np.abs(np.hstack([left, right])).max(axis=1, keepdims=True) + 1e-300
    left, right = left / rows, right / rows
    state = np.linalg.lstsq(left, right, rcond=None)[0]
    sizes = np.linalg.norm(np.abs(left) @ np.abs(state) + np.abs(right), axis=0)
    return float((np.linalg.norm(left @ state - right, axis=0) / (sizes + 1e-300)).max())


def _hold_mode(F: Array, frequency: float) -> Array:
    return null_space(F - 1j * frequency * np.eye(len(F)), rcond=1e-12)


def regulation_residual(scaled: ScaledProblem, controller: Controller) -> float:
    """Return condition (b)'s largest relative residual over the exosystem's frequencies, for any P and Q."""
    matrices, worst = (controller.Az, controller.Bz, controller.Kz, controller.Lz), 0.0
    for frequency in scaled.modes:
        zeta = _hold_mode(controller.hold.F, frequency)
        if zeta.shape[1] < len(scaled.plant.Ce):
            return 1.0
        outputs = np.vstack([np.zeros((len(controller.hold.L), zeta.shape[1])), zeta])
        point = np.exp(1j * frequency * scaled.timing.period)
        worst = max(worst, _residual(matrices, point, outputs, len(scaled.plant.Ce)))
    return worst


def continuous_residual(scaled: ScaledProblem, regulator: ContinuousController) -> float:
    """Return the same for emulation: requirement (ii) of the paper's Section 3."""
    period, hold = scaled.timing.period, design_hold(scaled.plant, scaled.modes)
    no_feedthrough = np.zeros((len(regulator.Cc), regulator.Bc.shape[1]))
    matrices = (regulator.Ac * period, regulator.Bc * period, regulator.Cc, no_feedthrough)
    return max(
        _residual(matrices, 1j * w * period, hold.L @ _hold_mode(hold.F, w), len(scaled.plant.Ce)) for w in scaled.modes
    )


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


def check_theorem(
    scaled: ScaledProblem, controller: Controller, response: Response, continuous: ContinuousController | None = None
) -> tuple[float, float]:
    """Return the spectral radius and condition (b)'s residual in scaled units, or raise DesignError with what failed.

    `continuous` is the emulated regulator, if there is one.
    """
    radius = max(spectral_radius(response.loop.A), 1e-16)
    if not radius < 1 - 1e-10:
        raise DesignError(f"condition (a) fails: the closed loop's spectral radius is {radius:.6g}")
    if -np.log(radius) < scaled.required_rate:
        raise DesignError("the loop settles more slowly than `settling_time`")
    residual = continuous_residual(scaled, continuous) if continuous else regulation_residual(scaled, controller)
    if not residual < _RESIDUAL:
        raise DesignError(f"condition (b) fails: its residual is {residual:.2g}")
    if not continuous:
        _check_exactness(scaled, response)
    return radius, residual
