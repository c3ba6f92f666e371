"""The inner loop's gains: poles of a fixed pattern, as fast as its sensitivity and the sensor's noise allow."""

import math
from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.sampling.scaled_problem import input_range, sensor_noise
from sampled_regulator.analysis.sampling.uncertainty import last_holding
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.compensation import Compensation, InnerGains
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.synthesis.friction.lifted_loop import open_loop

PEAK_SENSITIVITY = 1.7
"""Of the inner loop alone. It leaves at least a gain margin of 2.4 and a phase margin of 34 degrees."""
_NOISE_SHARE = 0.1  # of the input's range: the most rms that one reading's noise may add to u
# Poles, in units of the bandwidth. The speed is corrected quickly. The position and the load are corrected slowly,
# since the law looks after them too, and a second fast loop on them would eat its phase margin.
_FEEDBACK_POLES = (1.0, 0.03)
_OBSERVER_POLES = (4.0, 4.0, 0.12)
_MOST_GAPS = 8
_BANDWIDTHS = np.geomspace(0.01, math.tau, 9)  # times 1 / period, up to the law's sampling rate


def _placed(A: Array, b: Array, poles: Array) -> Array:
    """Return the k that gives A - b k these poles, by Ackermann's formula, which also allows repeated ones."""
    powers = [np.linalg.matrix_power(A, power) for power in range(len(A) + 1)]
    wanted = np.tensordot(np.poly(poles).real[::-1], powers, 1)
    return np.linalg.solve(np.column_stack([power @ b for power in powers[:-1]]), wanted)[-1]


def _transition(model: Compensation, time: float) -> Array:
    """Return how (deviation, its speed, load) moves in `time` seconds, as the runtime steps it."""
    steps, rest = divmod(time, model.step)
    acceleration = np.array([0.0, model.on_speed, model.on_input])
    whole, part = (
        np.eye(3) + h * np.diag([1.0, 0.0], 1) + np.outer([h * h / 2, h, 0], acceleration) for h in (model.step, rest)
    )
    return part @ np.linalg.matrix_power(whole, int(steps))


def placed_gains(model: Compensation, gap: int, bandwidth: float) -> InnerGains:
    """Return the gains of a `bandwidth` in rad/s, for readings `gap` substeps apart."""
    step, between = _transition(model, model.step), _transition(model, gap * model.step)
    poles = -bandwidth * np.array(_FEEDBACK_POLES)
    feedback = _placed(step[:2, :2], step[:2, 2], np.exp(poles * model.step))
    if feedback[1] * model.on_input < 0:  # the joint's own damping is more than enough, and is not cancelled
        feedback[1] = 0.0
    observer = _placed(between.T, between[0], np.exp(-bandwidth * np.array(_OBSERVER_POLES) * gap * model.step))
    return InnerGains(
        gap, bandwidth, tuple(feedback.tolist()), tuple((_transition(model, model.delay) @ observer).tolist())
    )


def _model(problem: Problem) -> Compensation:
    """Return the frictionless joint, with no gains yet."""
    linear, step = problem.plant.linear(), problem.period / problem.commands_per_period
    decay = float(linear.A[1, 1]) * step
    mean = math.expm1(decay) / decay if decay else 1.0  # of an acceleration that damping wears down over a substep
    on_readings = tuple((mean * problem.plant.sensor_rows() @ linear.A[1]).tolist())
    on_speed, on_input = mean * float(linear.A[1, 1]), mean * float(linear.B[1, 0])
    return Compensation(step, problem.delay, on_speed, on_input, on_readings, problem.plant.friction_input, ())


def fastest_compensation(problem: Problem) -> Compensation:
    """Return the inner loop with, for each gap between readings, the highest bandwidth that is safe for it alone."""
    model, linear = _model(problem), problem.plant.linear()
    joint = LinearPlant(linear.A[:2, :2], linear.B[:2], np.eye(1, 2))
    noise, limit = sensor_noise(problem), input_range(problem)
    most_gain = math.inf if noise is None or limit is None else _NOISE_SHARE * limit[0] / noise[0]

    def fastest(gap: int) -> InnerGains:
        def is_safe(bandwidth: float) -> bool:
            gains = placed_gains(model, gap, bandwidth)
            alone = replace(model, on_readings=(0.0,), gains=(gains,))
            loop = open_loop(joint, joint.C, problem.delay, alone, gap, gap)
            is_quiet = abs(np.dot([*gains.feedback, 1.0], gains.observer)) <= most_gain
            return is_quiet and loop.radius() < 1 and loop.peak_sensitivity() <= PEAK_SENSITIVITY

        return placed_gains(model, gap, last_holding(is_safe, _BANDWIDTHS / problem.period, 5))

    count = problem.commands_per_period
    gaps = range(1, count + 1) if count <= _MOST_GAPS else np.unique(np.geomspace(1, count, _MOST_GAPS).round())
    return replace(model, gains=tuple(fastest(int(gap)) for gap in gaps))
