"""A problem restated in its natural units."""

from dataclasses import dataclass

import numpy as np

from sampled_regulator.analysis.sampling.delta_form import poles
from sampled_regulator.analysis.sampling.discretize import Timing
from sampled_regulator.analysis.sampling.scaling import Scaling, natural_units
from sampled_regulator.model.arrays import Array, oscillators
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.problem.problem import Problem

SETTLED = float(np.log(50))  # time constants for a mode to fall to 2%
_STEP_ANGLE = 0.15  # rad: the design's unit of time is how long the fastest mode takes to turn this far


def sensor_noise(problem: Problem) -> Array | None:
    """Return each sensor's rms noise, if it is known."""
    if problem.sensor_noise is not None:
        return np.broadcast_to(problem.sensor_noise, len(problem.plant.sensors))
    return problem.plant.typical_noise()


def input_range(problem: Problem) -> Array | None:
    """Return the largest sensible |u|: the stated limit, or else what is typical of the plant."""
    if problem.input_limit is not None:
        return np.broadcast_to(problem.input_limit, problem.plant.linear().B.shape[1])
    return problem.plant.typical_input()


def _stride(problem: Problem) -> float:
    """Return how many periods make one step of the problem's own pace, which is at least one.

    A sensor that is far faster than the disturbance and the instability should buy margin, not gain.
    """
    per_period = poles(problem.plant.linear()) * problem.period
    moving = per_period[np.abs(per_period) > 1e-6]
    fastest = max(problem.exosystem.modes[-1] * problem.period, *np.abs(moving[moving.real > 0]), 0.0)
    if not problem.exosystem.modes[-1]:  # a constant has no pace, so the plant sets it
        fastest = max(fastest, np.median(np.abs(moving)) if moving.size else _STEP_ANGLE)
    return float(np.clip(_STEP_ANGLE / fastest, 1, 1e4))


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """The scaled `plant`, with what synthesis needs to know about its sensors and actuators.

    The design's unit of time is `stride` periods. The noise on the scaled y is noise_level * noise @
    (unit white noise), where `noise` has norm one. `noise_level` and the scaled `input_range` are zero
    and None when the problem does not fix them.
    """

    problem: Problem
    scaling: Scaling
    plant: LinearPlant
    timing: Timing
    stride: float
    noise: Array
    noise_level: float
    input_range: Array | None

    @classmethod
    def of(cls, problem: Problem) -> "ScaledProblem":
        """Scale `problem`."""
        plant, stride = problem.plant.linear(), _stride(problem)
        scaling = natural_units(plant, stride * problem.period)
        rms, limits = sensor_noise(problem), input_range(problem)
        noise, level = np.eye(len(plant.C)), 0.0
        if rms is not None:
            noise = problem.plant.outputs() * rms / scaling.outputs[:, None]
            level = float(np.linalg.norm(noise, 2))
            # The filter needs some noise on every sensor.
            left, sizes, right = np.linalg.svd(noise / level)
            noise = left * np.maximum(sizes, 1e-4) @ right
        scaled_limits = None if limits is None else limits / scaling.inputs
        return cls(problem, scaling, scaling.plant(plant), Timing.of(problem), stride, noise, level, scaled_limits)

    @property
    def modes(self) -> tuple[float, ...]:
        """The distinct frequencies to reject."""
        return self.problem.exosystem.modes

    @property
    def order(self) -> int:
        """About how many states the compact plant has, with its hold, delay, internal model and washout."""
        (n, m), q, copy = self.plant.B.shape, len(self.plant.C), len(oscillators(self.modes))
        hold, whole = copy * len(self.plant.Ce), self.timing.whole_periods
        segments = 1 + self.timing.past_segments - whole
        return n + segments * min(hold, segments * n) + copy * q + whole * min(q, m + hold)

    @property
    def required_rate(self) -> float:
        """The decay per period, -log(spectral radius), that `settling_time` asks for, or zero."""
        settling_time = self.problem.stabilizer.settling_time
        return SETTLED * self.timing.period / settling_time if settling_time else 0.0

    def period_near(self, period: float) -> float:
        """Return a round period near `period` that this problem allows: a discrete plant's holds whole steps."""
        if not self.plant.dt:
            return float(f"{period:.3g}")
        unit = self.plant.dt * self.problem.commands_per_period
        return float(f"{max(round(period / unit), 1) * unit:.12g}")
