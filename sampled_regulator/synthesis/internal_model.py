"""The discrete internal model, and the augmented system that it forms with the plant and the washout."""

from dataclasses import dataclass

import numpy as np

from sampled_regulator.analysis.sampling.discretize import SampledPlant
from sampled_regulator.model.arrays import Array, block_diagonal
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.synthesis.riccati import Observer
from sampled_regulator.synthesis.washout import Washout


@dataclass(frozen=True, eq=False)
class Augmented:
    """The system of the paper's Lemma 2: state [X; eta; xi], input [v_u; v_zeta_bar; v_eta], output [e; y_f].

    The internal model is eta <- Phi_D eta + v_eta, and it feeds the hold v_zeta = eta + v_zeta_bar.
    Noise n on the sample enters the state as `from_sensors` @ n. The slices locate the state's parts.
    """

    A: Array
    B: Array
    C: Array
    from_sensors: Array
    hold: Hold
    washout: Washout
    plant: SampledPlant
    eta: slice
    xi: slice


def augment(plant: SampledPlant, hold: Hold, washout: Washout, period: float) -> Augmented:
    """Join a sampled plant, the internal model and the washout."""
    order, size, extra = len(plant.A), len(hold.F), len(washout.Gamma)
    eta, xi = slice(order, order + size), slice(order + size, order + size + len(washout.Phi))
    errors = len(plant.C) - extra
    C = np.zeros((len(plant.C), xi.stop))
    C[:, :order], C[errors:, xi] = plant.C, -washout.Gamma
    from_sensors = np.zeros((xi.stop, len(C)))
    from_sensors[xi, errors:] = washout.G
    A = block_diagonal(plant.A, hold.advance(period), washout.Phi) + from_sensors @ C
    A[plant.zeta, eta] = plant.zeta_basis.T
    B = block_diagonal(plant.B, np.eye(size), np.zeros((len(washout.Phi), 0)))
    return Augmented(A, B, C, from_sensors, hold, washout, plant, eta, xi)


def assemble(system: Augmented, stabilizer: Observer) -> Controller:
    """Return the cascade of Theorem 2, with z = [eta; xi; the stabilizer's state].

    The stabilizer sees only e and y_f. It estimates how far eta, xi and zeta are from their steady
    state: feeding back the controller's own copies would break condition (b).
    """
    plant, size, m = system.plant, len(system.hold.F), len(system.hold.L)
    own, order, q = system.xi.stop - system.eta.start, len(stabilizer.A), len(system.C)
    nz = own + order
    # Each signal is a matrix that acts on [z; y].
    signals = np.eye(nz + q)
    eta, xi, estimate, y = signals[:size], signals[size:own], signals[own:nz], signals[nz:]
    filtered = y + system.C[:, system.xi] @ xi
    innovation = filtered - stabilizer.C @ estimate
    control = stabilizer.K @ estimate + stabilizer.D @ innovation
    v_u, v_zeta_bar, v_eta = control[:m], control[m : m + size], control[m + size :]
    output = np.vstack([v_u, eta + v_zeta_bar])
    update = np.vstack(
        [
            system.A[system.eta, system.eta] @ eta + v_eta,
            system.washout.Phi @ xi + system.from_sensors[system.xi] @ filtered,
            stabilizer.A @ estimate + stabilizer.B @ control + stabilizer.M @ innovation,
        ]
    )
    into_estimate = estimate[:, :nz].T
    return Controller(
        hold=system.hold,
        Az=update[:, :nz],
        Bz=update[:, nz:],
        Kz=output[:, :nz],
        Lz=output[:, nz:],
        prediction=-innovation[:, :nz],
        anti_windup=into_estimate @ np.hstack([system.B[:, :m], system.A[:, plant.zeta] @ plant.zeta_basis.T]),
        start=into_estimate[:, : len(plant.A)] @ plant.from_state,
    )
