"""Units for inputs, outputs and states that the plant itself fixes.

Design and verification work in these units, so the user's units change neither.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import matrix_balance

from sampled_regulator.analysis.sampling.delta_form import delta_matrices, delta_point, exponents
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import ContinuousController, Controller, Hold
from sampled_regulator.model.plants.matrix import LinearPlant

_PROBES = np.array([0.02, 0.06, 0.2, 0.6])  # frequencies that a sampled loop can act on, in rad/period
_SWEEPS = 12


@dataclass(frozen=True, eq=False)
class Scaling:
    """u = inputs * u_scaled, y = outputs * y_scaled and x = states * x_scaled."""

    inputs: Array
    outputs: Array
    states: Array

    def plant(self, plant: LinearPlant) -> LinearPlant:
        """Return `plant` in scaled units. A model of another order keeps the units of its states."""
        C = plant.C * self._states_of(plant) / self.outputs[:, None]
        return LinearPlant(*self.motion(plant), C[: len(plant.Ce)], C[len(plant.Ce) :], dt=plant.dt)

    def motion(self, plant: LinearPlant) -> tuple[Array, Array]:
        """Return only the scaled plant's A and B."""
        states = self._states_of(plant)
        return plant.A * states / states[:, None], plant.B * self.inputs / states[:, None]

    def _states_of(self, plant: LinearPlant) -> Array:
        return self.states if len(plant.A) == len(self.states) else np.ones(len(plant.A))

    def inverse(self) -> "Scaling":
        """Return the scaling that undoes this one."""
        return Scaling(1 / self.inputs, 1 / self.outputs, 1 / self.states)

    def controller(self, controller: Controller) -> Controller:
        """Return the controller that serves the scaled plant. z and zeta keep their units."""
        segment = np.concatenate([self.inputs, np.ones(len(controller.hold.F))])
        return replace(
            controller,
            hold=Hold(controller.hold.F, controller.hold.L / self.inputs[:, None]),
            Bz=controller.Bz * self.outputs,
            Kz=controller.Kz / segment[:, None],
            Lz=controller.Lz * self.outputs / segment[:, None],
            prediction=controller.prediction / self.outputs[:, None],
            anti_windup=controller.anti_windup * segment,
            start=controller.start * self.states,
        )

    def continuous(self, regulator: ContinuousController) -> ContinuousController:
        """Return the continuous regulator that serves the scaled plant."""
        return ContinuousController(regulator.Ac, regulator.Bc * self.outputs, regulator.Cc / self.inputs[:, None])


def _reachable(A: Array) -> Array:
    """Return which state can affect which, from A's pattern of zeros alone."""
    paths = (A != 0) | np.eye(len(A), dtype=bool)
    for _ in range(len(A).bit_length()):
        paths = paths.astype(float) @ paths > 0
    return paths


def _resolvents(plant: LinearPlant, period: float) -> Array:
    """Return (sI - A)^-1 at the probes, moved right of every pole, with structural zeros kept exact."""
    A = delta_matrices(plant)[0]
    balanced, (units, _) = matrix_balance(A, permute=False, separate=True)
    shift = max(exponents(plant, np.linalg.eigvals(balanced)).real.max(), 0.0)
    points = delta_point(plant, shift + _PROBES * (0.6 + 0.8j) / period)
    inverses = np.linalg.inv(points[:, None, None] * np.eye(len(A)) - balanced)
    return inverses * units[:, None] / units * _reachable(A)


def _equilibrate(gains: Array) -> tuple[Array, Array]:
    """Return (outputs, inputs) for which gains * inputs / outputs has rows and columns of like size.

    The start, a least-squares fit of the logarithms, follows any change of units. So does each sweep.
    """
    q, m = gains.shape
    rows, columns = np.nonzero(gains)
    incidence = np.hstack([np.eye(q)[rows], -np.eye(m)[columns]])
    fit = np.exp(np.linalg.lstsq(incidence, np.log(gains[rows, columns]), rcond=None)[0])
    outputs, inputs = fit[:q], fit[q:]
    for _ in range(_SWEEPS):
        inputs = inputs / _or_one(np.linalg.norm(gains * inputs / outputs[:, None], axis=0))
        outputs = outputs * _or_one(np.linalg.norm(gains * inputs / outputs[:, None], axis=1))
    return outputs, inputs


def _or_one(sizes: Array) -> Array:
    return np.where(sizes > 0, sizes, 1.0)


def natural_units(plant: LinearPlant, period: float) -> Scaling:
    """Return units in which the plant's gains are near one.

    Each state is scaled so that the inputs move it as strongly as it moves the outputs, as in a balanced realization.
    """
    resolvents = _resolvents(plant, period)
    driven, seen = resolvents @ delta_matrices(plant)[1], plant.C @ resolvents
    outputs, inputs = _equilibrate(np.sqrt(np.mean(np.abs(plant.C @ driven) ** 2, axis=0)))
    drive = np.linalg.norm(driven * inputs, axis=(0, 2))
    sight = np.linalg.norm(seen / outputs[:, None], axis=(0, 1)) / period
    # A state that is only driven, or only seen, is scaled so that its one side has size one.
    both = (drive > 0) & (sight > 0)
    states = _or_one(drive) / _or_one(sight)
    return Scaling(inputs, outputs, np.where(both, np.sqrt(states), states))
