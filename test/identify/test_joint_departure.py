"""The bound on a fitted joint's response, against the closed form of a motor that drives its load through a spring."""

import math

import numpy as np
import pytest
from scipy.signal import chirp, lsim

from benchmarks.identify_rigs import random_steps, recording
from sampled_regulator.files.document import parse_document
from sampled_regulator.files.mapping import problem_from_mapping
from sampled_regulator.identify import identify_axis

STEP = 0.004
TIMES = np.arange(3000) * STEP


def two_masses(hertz, motor=0.25, viscous=4.0, damping=0.07):
    """Return the polynomials from a force to the motor's position, for 1 kg in all."""
    w, load = math.tau * hertz, 1 - motor
    spring = motor * load * np.array([2 * damping * w, w**2])
    of_load = np.polyadd([load, 0, 0], spring)
    return of_load, np.polyadd(np.polymul([motor, viscous, 0], of_load), np.polymul(spring, [load, 0, 0]))


def identified(truth, u):
    position = lsim(truth, u, TIMES, interp=False)[1]
    return identify_axis([recording(np.column_stack([TIMES, u, np.round(position / 1e-5) * 1e-5]))])


def steps(seed):
    return np.array([random_steps(4.0, 0.12, seed)(time) for time in TIMES])


def errors_and_bound(found, truth, hertz):
    s, plant = 1j * math.tau * hertz, found.plant
    model = plant.motor_gain * np.exp(-s * found.delay) / (plant.mass * s**2 + plant.viscous_friction * s)
    stated = problem_from_mapping(parse_document(found.problem_text())).uncertainty
    return np.abs(np.polyval(truth[0], s) / np.polyval(truth[1], s) / model - 1), stated.response_at(s.imag)[0][:, 0]


def is_covered(seed, u):
    random = np.random.RandomState(seed)
    truth = two_masses(
        random.uniform(15, 60), random.uniform(0.2, 0.7), random.uniform(1, 8), random.uniform(0.05, 0.1)
    )
    errors, bound = errors_and_bound(identified(truth, u), truth, np.geomspace(0.5, 100, 300))
    return bool((errors <= bound).all())


def test_the_bound_covers_a_resonance_and_is_close_to_it():
    truth = two_masses(25)
    errors, bound = errors_and_bound(identified(truth, steps(0)), truth, np.geomspace(0.5, 100, 300))
    assert (errors <= bound).all() and 5 < errors.max() < bound.max() < 2 * errors.max() and bound[0] < 0.15


def test_a_rigid_axis_gets_a_narrow_bound_that_grows_only_where_nothing_was_excited():
    rigid, hertz = ([1.0], [1.0, 4.0, 0.0]), np.array([2.0, 60.0])
    by_steps = errors_and_bound(identified(rigid, steps(0)), rigid, hertz)[1]
    by_slow_chirp = errors_and_bound(identified(rigid, 4 * chirp(TIMES, 0.3, 12, 4, phi=90)), rigid, hertz)[1]
    assert max(by_steps[0], by_slow_chirp[0]) < 0.05 and by_steps[1] < 1 and by_slow_chirp[1] > 3


@pytest.mark.slow
def test_the_true_response_lies_within_the_bound_in_nine_runs_of_ten():
    inputs = [steps(seed) if seed % 2 else 4 * chirp(TIMES, 0.3, 12, 5 + 5 * seed, phi=90) for seed in range(10)]
    assert sum(is_covered(seed, u) for seed, u in enumerate(inputs)) >= 9
