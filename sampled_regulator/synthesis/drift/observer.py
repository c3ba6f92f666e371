"""The gains of the tracking observer: a fixed stabilizer, and a Youla parameter that depends on the frequencies.

A Kalman filter and a state feedback are designed once, for the plant and the modes that do not drift. A drifting
mode shows in that filter's residual as a sinusoid. A resonator estimates it there, and the filter's response at that
frequency tells what disturbance it stands for. The closed loop's poles are so those of the fixed parts and those of
the resonators. These are passive, and hence stable for any distinct frequencies, if their gains sum to less than 2.
"""

from functools import cached_property

import numpy as np
from numpy.linalg import solve
from scipy.linalg import solve_discrete_lyapunov

from sampled_regulator.analysis.drift.model import TrackingModel
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array, block_diagonal, spectral_radius
from sampled_regulator.model.problem.exosystem import Fundamental
from sampled_regulator.synthesis.riccati import riccati
from sampled_regulator.synthesis.weights import Weights, lqg_weights


class TrackingObserver:
    """The fixed parts for one set of weights. Raises LinAlgError or ValueError if they do not exist.

    Attributes:
        gain: (z, q): the Kalman filter's, which is zero on the drifting modes.
        whitening: (q, q): makes that filter's residual white with unit variance, for the noise that it assumes.
    """

    def __init__(self, scaled: ScaledProblem, model: TrackingModel, weights: Weights) -> None:
        self._scaled, self._weights = scaled, weights
        self._fundamentals = scaled.problem.exosystem.fundamentals
        drifting = [index for fundamental in self._fundamentals for index in fundamental.harmonics]
        self._kept = np.concatenate([~np.isin(model.mode_of, drifting), np.ones(len(model.transition), dtype=bool)])
        radius = float(np.exp(-weights.rate))
        self._model, self._radius = model, radius

        A, C = model.open_loop[np.ix_(self._kept, self._kept)], model.prediction[:, self._kept]
        sources, noise = self._sources(model)[self._kept] / radius, scaled.noise.copy()
        noise[len(scaled.plant.Ce) :] *= weights.extra_noise
        on_state, on_sample = np.hsplit(block_diagonal(sources, noise).T, [len(A)])
        _, innovation, correlation = riccati(A.T / radius, C.T, on_state, on_sample)
        self.whitening = np.linalg.inv(np.linalg.cholesky(innovation))
        self.gain = np.zeros((len(self._kept), len(C)))
        self.gain[self._kept] = radius * solve(innovation, correlation).T
        self._errors, self._C = A - self.gain[self._kept] @ C, C

    @staticmethod
    def free(scaled: ScaledProblem) -> tuple[str, ...]:
        """Return the names of the weights that the gains depend on."""
        names = {*lqg_weights(scaled), "tone_rate", *(["extra_tone_rate"] if len(scaled.plant.Cm) else [])}
        exosystem = scaled.problem.exosystem
        if sum(len(fundamental.harmonics) for fundamental in exosystem.fundamentals) == len(exosystem.modes):
            names -= {"input_drift", "extra_drift"}  # which are for the modes that stay fixed
        return tuple(name for name in Weights._fields if name in names)

    @property
    def decay(self) -> float:
        """The decay per period of the Kalman filter's slowest mode."""
        return float(-np.log(spectral_radius(self._errors) + 1e-300))

    def step_response(self, periods: int) -> Array:
        """Return the whitened residual after a step on each input, with shape (periods, q, m)."""
        change = np.pad(self._model.from_input, ((len(self._model.mode_of), 0), (0, 0)))[self._kept]
        changes = []
        for _ in range(periods):
            changes.append(self.whitening @ self._C @ change)
            change = self._errors @ change
        return np.cumsum(changes, axis=0)

    def clarity(self, model: TrackingModel, index: int) -> float:
        """Return the whitened residual's amplitude for a unit load at a drifting mode, over its rms for unit noise."""
        on_sensors, driven = self._scaled.noise, self.gain[self._kept] @ self._scaled.noise
        spread = self._C @ solve_discrete_lyapunov(self._errors, driven @ driven.T) @ self._C.T
        noise = np.trace(self.whitening @ (spread + on_sensors @ on_sensors.T) @ self.whitening.T)
        return float(np.linalg.norm(self._steady(model, index)[1][:, : len(self._scaled.plant.Ce)]) / np.sqrt(noise))

    def share(self, model: TrackingModel, fundamental: Fundamental) -> Array:
        """Return the (z, q) gain that a fundamental and its harmonics add, at the model's frequencies."""
        gain, errors = np.zeros_like(self.gain), len(self._scaled.plant.Ce)
        for index in fundamental.harmonics:
            cosines, sines = np.flatnonzero(model.mode_of == index).reshape(-1, 2).T
            state, residual, turn = self._steady(model, index)
            # The resonator is quick in the directions that a disturbance at the input takes, and slower in the rest.
            basis = np.linalg.qr(residual[:, :errors])[0]
            inward = basis @ basis.conj().T
            rates = self._weights.tone_rate * inward + self._weights.extra_tone_rate * (np.eye(len(inward)) - inward)
            correction = turn * solve(residual, 2 * rates @ self.whitening)
            gain[cosines], gain[sines] = correction.real, -correction.imag
            gain[self._kept] += (state @ correction).real
        return gain

    def whole_gain(self, model: TrackingModel) -> Array:
        """Return the observer's exact gain at the model's frequencies."""
        return self.gain + sum(self.share(model, fundamental) for fundamental in self._fundamentals)

    @cached_property
    def feedback(self) -> Array:
        """The (m, X) gain that gives v_u from the X that the next sample would find with no v_u."""
        plant, weights, model, radius = self._scaled.plant, self._weights, self._model, self._radius
        n, m = plant.B.shape
        A, B = model.transition[:n, :n] / radius, model.from_input[:n] / radius
        costly = np.vstack([plant.Ce, weights.extra * plant.Cm, weights.state * np.eye(n)])
        of_state, of_input = np.hsplit(block_diagonal(costly, weights.input * np.eye(m)), [n])
        cost, hessian, _ = riccati(A, B, of_state, of_input)
        return -solve(hessian, B.T @ cost / radius) @ np.eye(n, len(model.transition))

    def _steady(self, model: TrackingModel, index: int) -> tuple[Array, Array, complex]:
        """Return the filter's error and its whitened residual for each copy of a mode, and the mode's turn a period.

        All are phasors, in which the mode's two entries are (cosine - i sine).
        """
        cosines, sines = np.flatnonzero(model.mode_of == index).reshape(-1, 2).T
        turn = np.exp(1j * model.modes[index] * self._scaled.timing.period)
        on_state, on_sample = (M[:, cosines] + 1j * M[:, sines] for M in (model.open_loop, model.prediction))
        driven = (on_state - self.gain @ on_sample)[self._kept]
        state = solve(turn * np.eye(len(driven)) - self._errors, driven)
        return state, self.whitening @ (self._C @ state + on_sample), turn

    def _sources(self, model: TrackingModel) -> Array:
        """Return the matrix by which the assumed unit white noises enter z."""
        weights, states, n = self._weights, np.eye(len(self._kept)), len(self._scaled.plant.A)
        eta, xi, X = np.split(states, [len(model.hold.F), len(model.mode_of)], axis=1)
        on_plant = [weights.input_noise * X @ model.from_input, weights.state_noise * X[:, :n]]
        return np.hstack([weights.input_drift * eta, weights.extra_drift * xi, *on_plant])
