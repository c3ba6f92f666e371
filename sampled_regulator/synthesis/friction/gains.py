"""The inner loop's gains: poles of a fixed pattern, as fast as its sensitivity, noise and a belt allow."""

import math
from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.scaled_problem import input_range, sensor_noise
from sampled_regulator.analysis.sampling.uncertainty import last_holding
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.compensation import Compensation, InnerGains
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.plants.mechanism import Mechanism
from sampled_regulator.model.problem.problem import Problem

PEAK_SENSITIVITY = 1.7
"""Of the inner loop alone. It leaves at least a gain margin of 2.4 and a phase margin of 34 degrees."""
_NOISE_SHARE = 0.1  # of the input's range: the most rms that one reading's noise may add to u
# Poles, in units of the bandwidth. The speed is corrected quickly. The position and the load are corrected slowly,
# since the law looks after them too, and a second fast loop on them would eat its phase margin.
_FEEDBACK_POLES = (1.0, 0.03)
_OBSERVER_POLES = (4.0, 4.0, 0.12)
_MOST_GAPS = 8
_BANDWIDTHS = np.geomspace(0.01, math.tau, 9)  # times 1 / period, up to the law's sampling rate
# An ordinary toothed belt, with the encoder on the motor:
_BELT_FREQUENCIES = math.tau * np.geomspace(15, 60, 5)  # rad/s, of the motor against the load
_BELT_DAMPING = 0.04
_MOTOR_SHARE = 0.2  # of the mass


def needs_inner_loop(problem: Problem) -> bool:
    """Return whether a force drive has dry friction or a dead zone to overcome."""
    return bool(problem.plant.lost_input and not problem.plant.imposes_motion)


def _placed(A: Array, b: Array, poles: Array) -> Array:
    """Return the k that gives A - b k these poles, by Ackermann's formula, which also allows repeated ones."""
    powers = [np.linalg.matrix_power(A, power) for power in range(len(A) + 1)]
    wanted = np.tensordot(np.poly(poles).real[::-1], powers, 1)
    return np.linalg.solve(np.column_stack([power @ b for power in powers[:-1]]), wanted)[-1]


def _transition(model: Compensation, time: float) -> Array:
    """Return how (deviation, its speed, load) moves in `time` seconds: not exactly, but as the runtime steps it."""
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


def slowed(model: Compensation, gap: int, share: float) -> Compensation:
    """Return the inner loop for this one gap, at `share` of the bandwidth that it has in `model`."""
    return replace(model, gains=(placed_gains(model, gap, share * model.gains_for(gap * model.step).bandwidth),))


def _model(problem: Problem) -> Compensation:
    """Return the frictionless joint, with no gains yet."""
    linear, step = problem.plant.linear(), problem.period / problem.commands_per_period
    decay = float(linear.A[1, 1]) * step
    mean = math.expm1(decay) / decay if decay else 1.0  # of an acceleration that damping wears down over a substep
    on_readings = tuple((mean * problem.plant.sensor_rows() @ linear.A[1]).tolist())
    on_speed, on_input = mean * float(linear.A[1, 1]), mean * float(linear.B[1, 0])
    return Compensation(step, problem.delay, on_speed, on_input, on_readings, problem.plant.friction_input, ())


def _belted(joint: LinearPlant, frequency: float) -> LinearPlant:
    """Return `joint` as a motor that pulls the rest of the mass by a spring. Its own damping acts on both alike."""
    spring = np.array([[0, 0], [frequency**2, 2 * _BELT_DAMPING * frequency]])
    stretching = np.outer([_MOTOR_SHARE - 1, _MOTOR_SHARE], [1, -1])
    A = np.kron(np.eye(2), joint.A) + np.kron(stretching, spring)
    return LinearPlant(A, np.vstack([joint.B / _MOTOR_SHARE, 0 * joint.B]), np.eye(1, 4))


def fastest_compensation(problem: Problem) -> Compensation:
    """Return the inner loop with, for each gap between readings, the highest bandwidth that is safe for it alone.

    It must be stable on an ordinary belt too, unless the problem says how the machine departs from a rigid one.
    """
    model, plant, linear = _model(problem), problem.plant, problem.plant.linear()
    joint = LinearPlant(linear.A[:2, :2], linear.B[:2], np.eye(1, 2))
    noise, limit = sensor_noise(problem), input_range(problem)
    most_gain = math.inf if noise is None or limit is None else _NOISE_SHARE * limit[0] / noise[0]
    is_rigid = isinstance(plant, Mechanism) and plant.transmission == "rigid"
    is_known = is_rigid or (problem.uncertainty and problem.uncertainty.response)
    belts = [] if is_known else [_belted(joint, frequency) for frequency in _BELT_FREQUENCIES]
    scan = _BANDWIDTHS / problem.period
    if belts:  # the scan must start where it is safe, however short the period
        scan = np.union1d(scan, np.minimum(_BANDWIDTHS * _BELT_FREQUENCIES[0], scan[0]))

    def fastest(gap: int) -> InnerGains:
        def is_safe(bandwidth: float) -> bool:
            gains = placed_gains(model, gap, bandwidth)
            point = OperatingPoint.inner_loop_alone(joint, replace(model, on_readings=(0.0,), gains=(gains,)), gap)
            return (
                abs(np.dot([*gains.feedback, 1.0], gains.observer)) <= most_gain
                and all(spectral_radius(point.with_plant(belt, model.delay).close(None).A) < 1 for belt in belts)
                and (loop := point.close(None)).form.radius < 1
                and point.peak_sensitivity(loop) <= PEAK_SENSITIVITY
            )

        return placed_gains(model, gap, last_holding(is_safe, scan, 5))

    count = problem.commands_per_period
    gaps = range(1, count + 1) if count <= _MOST_GAPS else np.unique(np.geomspace(1, count, _MOST_GAPS).round())
    return replace(model, gains=tuple(fastest(int(gap)) for gap in gaps))
