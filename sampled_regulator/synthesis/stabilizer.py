"""The output-feedback stabilizer of the augmented system, for a given set of weights."""

from functools import cache, lru_cache, partial

import numpy as np

from sampled_regulator.analysis.sampling.discretize import sample
from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.synthesis.internal_model import Augmented, augment
from sampled_regulator.synthesis.riccati import (
    Observer,
    Solution,
    WeightedPlant,
    control_riccati,
    filter_riccati,
    hinf,
    lqg,
    smallest_gamma,
)
from sampled_regulator.synthesis.washout import design_washout
from sampled_regulator.synthesis.weights import Weights

_WASHOUT_LEAD = 3  # the washout decays this many times as fast as the loop must
_SWING_PRICE = 10  # of zeta, over that of v_u
_CHEAP_INPUT = 0.1  # a lower price of v_u does not lower zeta's
_REMEMBERED = 8  # augmented systems


class Stabilizers:
    """Designs stabilizers for one problem, and remembers the parts that the next weights may share.

    Each is designed for the system with A / radius, so that its poles end up inside that radius. `method` chooses
    the washout's gain.
    """

    def __init__(self, scaled: ScaledProblem, hold: Hold, method: str = "lqg") -> None:
        self.scaled, self.hold, self._method = scaled, hold, method
        self.sampled = OperatingPoint.of(scaled, hold).sampled
        n, m = scaled.plant.B.shape
        self._B_D = sample(scaled.plant, hold, scaled.timing.with_delay(0.0)).B[:n, :m]
        self._system = lru_cache(_REMEMBERED)(self._augment)
        self._smallest_gamma = cache(lambda weights: smallest_gamma(partial(hinf, self._weigh(weights))))
        self._regulators: dict[tuple[float, ...], Solution] = {}
        self._filters: dict[tuple[float, ...], Solution] = {}

    def lqg(self, weights: Weights) -> tuple[Augmented, Observer]:
        """Return the augmented system and its LQG stabilizer, or raise LinAlgError."""
        plant = self._weigh(weights)
        costs = weights.rate, weights.input, weights.extra, weights.state
        noises = weights._replace(input=0, extra=0, state=0, inner_loop=0)
        if costs not in self._regulators:
            self._regulators[costs] = control_riccati(plant)
        if noises not in self._filters:
            self._filters[noises] = filter_riccati(plant)
        return self._unscaled(weights, lqg(plant, (self._regulators[costs], self._filters[noises])))

    def hinf(self, weights: Weights, gamma_margin: float) -> tuple[Augmented, Observer]:
        """Return the same with the H-infinity stabilizer at `gamma_margin` times the smallest gamma."""
        return self._unscaled(weights, hinf(self._weigh(weights), gamma_margin * self._smallest_gamma(weights)))

    def _augment(self, rate: float) -> Augmented:
        scaled, period = self.scaled, self.scaled.timing.period
        radius = float(np.exp(-_WASHOUT_LEAD * rate))
        washout = design_washout(scaled.modes, period, len(scaled.plant.Cm), radius, self._method)
        return augment(self.sampled, self.hold, washout, period)

    def _unscaled(self, weights: Weights, found: Observer) -> tuple[Augmented, Observer]:
        system, radius = self._system(weights.rate), float(np.exp(-weights.rate))
        return system, Observer(found.A * radius, system.B, found.C, found.K, found.D, found.M * radius)

    def _weigh(self, weights: Weights) -> WeightedPlant:
        """Return the standard problem that `weights` describe."""
        plant, system, radius = self.scaled.plant, self._system(weights.rate), float(np.exp(-weights.rate))
        (n, m), (order, inputs), q = plant.B.shape, system.B.shape, len(system.C)
        signals, states = np.eye(order + inputs), np.eye(order)
        x, eta = signals[:n], signals[system.eta]
        v_u, v_zeta_bar, v_eta = signals[order : order + m], signals[order + m : -len(eta)], signals[-len(eta) :]
        efforts = weights.input * np.vstack([v_u, eta + v_zeta_bar, eta, v_eta])
        # zeta could steer the plant too, by large swings within a period. Its price leaves that work to v_u.
        swings = _SWING_PRICE * max(weights.input, _CHEAP_INPUT) / radius * (eta + v_zeta_bar)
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
