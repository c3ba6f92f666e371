"""A problem restated in its natural units."""

from dataclasses import dataclass

import numpy as np

from sampled_regulator.arrays import Array
from sampled_regulator.problem.plant import LinearPlant
from sampled_regulator.problem.problem import Problem
from sampled_regulator.sampling.discretize import Timing
from sampled_regulator.sampling.scaling import Scaling, natural_units

SETTLED = float(np.log(50))  # time constants for a mode to fall to 2%
_CART_NOISE = np.array([85e-6, 1.5e-3]) / np.sqrt(12)  # common encoder steps, as rms noise


def sensor_matrix(problem: Problem) -> Array:
    """Return the matrix that forms y from the sensors: a cart's joints, or else y itself."""
    return problem.cart.outputs() if problem.cart else np.eye(len(problem.plant.linear().C))


def sensor_noise(problem: Problem) -> Array | None:
    """Return each sensor's rms noise, if it is known."""
    if problem.sensor_noise is not None:
        return np.broadcast_to(problem.sensor_noise, len(sensor_matrix(problem)))
    return _CART_NOISE if problem.cart else None


def input_range(problem: Problem) -> Array | None:
    """Return the largest sensible |u|: the stated limit, or else the input that equals a cart's weight."""
    if problem.input_limit is not None:
        return np.broadcast_to(problem.input_limit, problem.plant.linear().B.shape[1])
    if cart := problem.cart:
        return np.array([(cart.cart_mass + cart.pole_mass) * cart.gravity / abs(cart.motor_gain)])
    return None


@dataclass(frozen=True, eq=False)
class Setting:
    """The scaled `plant`, with what synthesis needs to know about its sensors and actuators.

    The noise on the scaled y is noise_level * noise @ (unit white noise), where `noise` has norm one.
    `noise_level` and the scaled `input_range` are zero and None when the problem does not fix them.
    """

    problem: Problem
    scaling: Scaling
    plant: LinearPlant
    timing: Timing
    noise: Array
    noise_level: float
    input_range: Array | None

    @classmethod
    def of(cls, problem: Problem) -> "Setting":
        """Scale `problem`."""
        plant = problem.plant.linear()
        scaling = natural_units(plant, problem.period)
        rms, limits = sensor_noise(problem), input_range(problem)
        noise, level = np.eye(len(plant.C)), 0.0
        if rms is not None and rms.any():
            noise = sensor_matrix(problem) * rms / scaling.outputs[:, None]
            level = float(np.linalg.norm(noise, 2))
            # The filter needs some noise on every sensor.
            left, sizes, right = np.linalg.svd(noise / level)
            noise = left * np.maximum(sizes, 1e-4) @ right
        scaled_limits = None if limits is None else limits / scaling.inputs
        return cls(problem, scaling, scaling.plant(plant), Timing.of(problem), noise, level, scaled_limits)

    @property
    def modes(self) -> tuple[float, ...]:
        """The distinct frequencies to reject."""
        return self.problem.exosystem.modes

    @property
    def required_rate(self) -> float:
        """The decay per period, -log(spectral radius), that `settling_time` asks for, or zero."""
        settling_time = self.problem.stabilizer.settling_time
        return SETTLED * self.timing.period / settling_time if settling_time else 0.0
