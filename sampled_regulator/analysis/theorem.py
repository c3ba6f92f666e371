"""Condition (b) of Theorem 1: the controller can supply any steady input while it blocks any steady y_m."""

import numpy as np
from scipy.linalg import null_space

from sampled_regulator.analysis.sampling.hold import design_hold
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import ContinuousController, Controller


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
