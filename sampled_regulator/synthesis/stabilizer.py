"""The output-feedback stabilizer of the augmented system, for a given set of weights."""

from typing import NamedTuple

import numpy as np

from sampled_regulator.designs.controller import Hold
from sampled_regulator.sampling.discretize import sample
from sampled_regulator.sampling.scaled_problem import ScaledProblem
from sampled_regulator.synthesis.internal_model import Augmented, augment
from sampled_regulator.synthesis.riccati import Observer, WeightedPlant, hinf, lqg, smallest_gamma
from sampled_regulator.synthesis.washout import design_washout


class Weights(NamedTuple):
    """Weights in natural units, beside a weight of one on e and on the sensors' noise.

    `rate` is the least decay per period of every closed-loop mode. The drifts say how fast the
    disturbance's amplitudes, at the input and on y_m, are assumed to wander.
    """

    rate: float
    input: float
    extra: float
    state: float
    input_noise: float
    extra_noise: float
    state_noise: float
    input_drift: float
    extra_drift: float


class StabilizerFamily:
    """Designs stabilizers for one problem. The sampled plant is computed once."""

    def __init__(self, scaled: ScaledProblem, hold: Hold) -> None:
        self.scaled, self.hold = scaled, hold
        self.sampled = sample(scaled.plant, hold, scaled.timing)
        n, m = scaled.plant.B.shape
        self._B_D = sample(scaled.plant, hold, scaled.timing.with_delay(0.0)).B[:n, :m]

    def design(self, weights: Weights, gamma_margin: float | None = None) -> tuple[Augmented, Observer]:
        """Return the augmented system and its stabilizer, or raise LinAlgError.

        The stabilizer is LQG, or H-infinity at `gamma_margin` times the smallest gamma. It is designed
        for the system with A / radius, so that its poles end up inside that radius.
        """
        radius = float(np.exp(-weights.rate))
        scaled, period = self.scaled, self.scaled.timing.period
        method = "lqg" if gamma_margin is None else "hinf"
        washout = design_washout(scaled.modes, period, len(scaled.plant.Cm), radius**3, method)
        system = augment(self.sampled, self.hold, washout, period)
        plant = self.weigh(system, weights, radius)
        if gamma_margin is None:
            found = lqg(plant)
        else:
            found = hinf(plant, gamma_margin * smallest_gamma(lambda gamma: hinf(plant, gamma)))
        return system, Observer(found.A * radius, system.B, found.C, found.K, found.D, found.M * radius)

    def weigh(self, system: Augmented, weights: Weights, radius: float) -> WeightedPlant:
        """Return the standard problem that `weights` describe."""
        plant = self.scaled.plant
        (n, m), (order, inputs), q = plant.B.shape, system.B.shape, len(system.C)
        signals, states = np.eye(order + inputs), np.eye(order)
        x, eta = signals[:n], signals[system.eta]
        v_u, v_zeta_bar, v_eta = np.split(signals[order:], [m, m + len(eta)])
        efforts = weights.input * np.vstack([v_u, eta + v_zeta_bar, eta, v_eta])
        # zeta could steer the plant too, by large swings within a period. Its price leaves that work to v_u.
        swings = 10 * max(weights.input, 0.1) * signals[system.zeta]
        cost = np.vstack([plant.Ce @ x, weights.extra * plant.Cm @ x, weights.state * x, efforts, swings])
        noise = self.scaled.noise.copy()
        noise[len(plant.Ce) :] *= weights.extra_noise
        sources = np.hstack(
            [
                weights.input_noise * states[:, :n] @ self._B_D,
                weights.state_noise * states[:, :n],
                weights.input_drift * states[:, system.eta],
                weights.extra_drift * states[:, system.xi],
                system.from_sensors @ noise,
            ]
        )
        on_sensors = np.hstack([np.zeros((q, sources.shape[1] - q)), noise])
        A, Bw, B = system.A / radius, sources / radius, system.B / radius
        return WeightedPlant(A, Bw, B, cost[:, :order], cost[:, order:], system.C, on_sensors)
