"""The numbers that tuning may change: the stabilizer's gains K, D and M, and the washout's gain G.

The internal model and the washout's zeros are not among them, so any values regulate exactly once the
loop is stable. The stabilizer stays an observer, which anti-windup and prediction rely on.
"""

from dataclasses import replace

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.synthesis.internal_model import Augmented, assemble
from sampled_regulator.synthesis.riccati import Observer


class Gains:
    """Maps a vector, zero at the given design and of order one, to a controller, and gradients back."""

    def __init__(self, system: Augmented, stabilizer: Observer) -> None:
        self._system, self._stabilizer = system, stabilizer
        self._errors = len(system.C) - len(system.washout.Gamma)
        self._first = [stabilizer.K, stabilizer.D, stabilizer.M, system.washout.G]
        sizes = [np.abs(gain) + 0.2 * np.sqrt(np.sum(gain**2) / max(gain.size, 1)) for gain in self._first]
        self._units = np.concatenate([size.ravel() for size in sizes])
        self._ends = np.cumsum([gain.size for gain in self._first])[:-1]
        self.size = len(self._units)

    def controller(self, vector: Array) -> Controller:
        """Return the controller for `vector`."""
        steps = np.split(vector * self._units, self._ends)
        K, D, M, G = (gain + step.reshape(gain.shape) for gain, step in zip(self._first, steps, strict=True))
        system, into_xi = self._system, np.zeros_like(M)
        into_xi[system.xi, self._errors :] = G - system.washout.G
        change = into_xi @ system.C
        system = replace(system, A=system.A + change, from_sensors=system.from_sensors + into_xi)
        # M is stored net of G, whose effect on xi the observer knows.
        return assemble(system, replace(self._stabilizer, A=self._stabilizer.A + change, K=K, D=D, M=M + into_xi))

    def pull_back(self, gradient: Array) -> Array:
        """Turn a gradient in the controller's gain matrix, from [y; z] to [v; next z], into the vector's."""
        system, stabilizer = self._system, self._stabilizer
        q, size, own = len(system.C), len(system.hold.F), system.xi.stop - system.eta.start
        segment = system.hold.segment_size
        controls, on_xi, on_estimate = np.split(gradient, [segment + size, segment + own])
        controls = controls + stabilizer.B.T @ on_estimate

        def along(rows: Array, estimate_gain: Array) -> Array:
            """Return the gradient of a gain on the signal [e; y_f] + estimate_gain @ estimate."""
            of_y, _, of_xi, of_estimate = np.split(rows, [q, q + size, q + own], axis=1)
            return of_y + of_xi @ system.C[:, system.xi].T + of_estimate @ estimate_gain.T

        washout = along(on_xi, 0 * system.C) + along(on_estimate[system.xi], system.C - stabilizer.C)
        parts = [
            controls[:, q + own :],
            along(controls, -stabilizer.C),
            along(on_estimate, -stabilizer.C),
            washout[:, self._errors :],
        ]
        return np.concatenate([part.ravel() for part in parts]) * self._units
