"""How slowly a continuous regulator may be sampled: the paper's estimate, and the exact answer."""

import numpy as np
from scipy.optimize import minimize_scalar

from sampled_regulator.analysis.sampling.discretize import Timing, sample
from sampled_regulator.analysis.sampling.emulated import discrete_equivalent
from sampled_regulator.analysis.sampling.loop import loop_matrix
from sampled_regulator.analysis.sampling.norms import SchurForm
from sampled_regulator.analysis.sampling.uncertainty import last_holding
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.controller import ContinuousController
from sampled_regulator.model.plants.matrix import LinearPlant


def lemma_matrices(plant: LinearPlant, regulator: ContinuousController) -> tuple[Array, Array, Array]:
    """Return Lemma 3.1's A, B and C: the continuous loop, from the sampling errors to their rates."""
    (n, m), order, q = plant.B.shape, len(regulator.Ac), len(plant.C)
    A = np.block([[plant.A, plant.B @ regulator.Cc], [regulator.Bc @ plant.C, regulator.Ac]])
    B = np.block([[np.zeros((n, q)), plant.B], [regulator.Bc, np.zeros((order, m))]])
    return A, B, np.vstack([plant.C @ A[:n], regulator.Cc @ A[n:]])


def lemma_gamma(form: SchurForm, B: Array, C: Array, kappa: float) -> float:
    """Return the smallest gamma that satisfies Lemma 3.1 for `kappa`, given the Schur form of A.

    By the bounded real lemma it is sqrt(2) times the H-infinity norm of (A + kappa I, B, C), so no
    semidefinite solver is needed.
    """
    sizes = np.abs(form.poles)
    grid = np.geomspace(sizes.min() / 100, sizes.max() * 10, 600)
    frequencies = np.concatenate([[0], grid, np.abs(form.poles.imag)])
    return float(np.sqrt(2) * np.linalg.norm(form.response(C, B, 1j * frequencies - kappa), 2, axis=(1, 2)).max())


def tau_max(plant: LinearPlant, regulator: ContinuousController) -> float:
    """Return the paper's tau_max at its best kappa, or zero if the continuous loop is unstable."""
    A, B, C = lemma_matrices(plant, regulator)
    form = SchurForm(A)
    decay = -form.poles.real.max()
    if decay <= 0:
        return 0.0

    def bound(share: float) -> float:
        kappa = share * decay
        ratio = lemma_gamma(form, B, C, kappa) / kappa
        r = np.sqrt(abs(ratio**2 - 1)) + 1e-12
        return float((np.arctan(r) if ratio > 1 else np.arctanh(r)) / (kappa * r))

    best = minimize_scalar(lambda share: -bound(share), bounds=(1e-3, 0.999), method="bounded", options={"xatol": 0.02})
    return -float(best.fun)


def emulated_radius(plant: LinearPlant, regulator: ContinuousController, timing: Timing) -> float:
    """Return the spectral radius of the loop when the regulator is sampled with `timing`."""
    unused = np.zeros((0, 0))
    controller = discrete_equivalent(regulator, timing.period, 0 * regulator.Cc.T, unused, unused)
    return spectral_radius(loop_matrix(sample(plant, controller.hold, timing), controller))


def largest_stable_period(plant: LinearPlant, regulator: ContinuousController, timing: Timing) -> float:
    """Return the period up to which sampling keeps the loop stable, searched to 100 times this one.

    The search starts where the delay is 20 periods, and gives zero if that is unstable already.
    """

    def stable(period: float) -> bool:
        return emulated_radius(plant, regulator, Timing(period, timing.delay)) < 1

    first = timing.period if stable(timing.period) else max(timing.period / 1000, timing.delay / 20)
    return last_holding(stable, np.geomspace(first, 100 * timing.period, 80)) if stable(first) else 0.0
