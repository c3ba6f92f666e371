"""The washout filter, which hides the steady part of y_m from the stabilizer."""

from dataclasses import dataclass

import numpy as np

from sampled_regulator.analysis.sampling.hold import modal_copies
from sampled_regulator.model.arrays import Array, block_diagonal
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.synthesis.riccati import estimator, smallest_gamma

_GAMMA_MARGIN = 1.5


@dataclass(frozen=True, eq=False)
class Washout:
    """y_f = y_m - Gamma xi, xi <- Phi xi + G y_f.

    The paper's F_f is Phi - G Gamma. It is never stored, so any G blocks the exosystem exactly.
    """

    Phi: Array
    G: Array
    Gamma: Array


def design_washout(modes: tuple[float, ...], period: float, channels: int, radius: float, method: str) -> Washout:
    """Return a washout with poles inside `radius`, whose gain is a Kalman or an H-infinity filter's."""
    if not channels:
        return Washout(*[np.zeros((0, 0))] * 3)
    generator, row = modal_copies(modes, 1)
    Phi, size = Hold(generator, row).advance(period), len(generator)
    Bw, Dw = (1 - radius) * np.eye(size, size + 1), np.eye(size + 1)[size:]

    def gain(target: Array) -> Array:
        return estimator(Phi / radius, Bw, row, Dw, target, np.zeros((len(target), size + 1)))[0] * radius

    target = row[:0]
    if method == "hinf":
        target = row / (_GAMMA_MARGIN * smallest_gamma(lambda gamma: gain(row / gamma)))
    return Washout(*(block_diagonal(*[matrix] * channels) for matrix in (Phi, gain(target), row)))
