"""The servo's keys, its model against scipy, and what is refused."""

import math

import numpy as np
import pytest
from scipy import signal

from sampled_regulator import InputError
from sampled_regulator.files.mapping import problem_from_mapping, problem_to_mapping
from sampled_regulator.model.drives.servo_model import ServoModel
from sampled_regulator.model.plants.servo import Servo

SERVO = {"bandwidth": "7 Hz", "damping": 0.8}
ORDERS = {"orders": [2, 6], "speeds": [2, 6]}
RESPONSES = {
    "underdamped": ([400], [1, 12, 400]),
    "critically damped": ([400], [1, 40, 400]),
    "a triple pole": ([8000], [1, 60, 1200, 8000]),
    "first order": ([60], [2, 60]),
    "with a zero": ([30, 900], [1, 42, 900]),
}


def read(servo=SERVO, **changes):
    mapping = {"plant": {"servo": servo}, "exosystem": ORDERS, "period": 0.02, "input_limit": 0.05}
    return problem_from_mapping({**mapping, **changes})


def test_units_are_converted_and_the_problem_survives_a_round_trip():
    problem = read(exosystem={"orders": [6, 2.5], "speeds": ["30 rpm", "60 rpm"]}, input_limit="2 deg")
    assert problem.plant.bandwidth == pytest.approx(7 * math.tau)
    assert problem.input_limit == pytest.approx([math.radians(2)])
    assert problem.exosystem.modes_at([math.pi]) == pytest.approx([2.5 * math.pi, 6 * math.pi])
    assert problem.exosystem.speeds == pytest.approx([math.pi, math.tau])
    stored = problem_to_mapping(problem)
    assert problem_to_mapping(problem_from_mapping(stored)) == stored


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"servo": {"damping": 0.8}}, "bandwidth and damping, or num and den"),
        ({"servo": {**SERVO, "num": [1], "den": [1, 1]}}, "bandwidth and damping, or num and den"),
        ({"servo": {**SERVO, "command": "effort"}}, "position or velocity"),
        ({"servo": {"num": [1], "den": [1, 1, 0]}}, "no integrator"),
        ({"servo": {"num": [-4], "den": [1, -4]}}, "a stable response"),
        ({"servo": {"num": [-4], "den": [1, 4]}}, "steady gain near 1"),
        ({"output": {"mode": "hold"}}, "output.mode"),
        ({"output": {"mode": "emulation"}}, "output.mode"),
        ({"reference": {"position": 1}}, "follows `target`"),
        ({"exosystem": {"orders": [2]}}, "exosystem.speeds"),
        ({"exosystem": {"speeds": [2, 6]}}, "exosystem.orders"),
        ({"exosystem": {"orders": [0], "speeds": [2, 6]}}, "above 0"),
        ({"exosystem": {"orders": [2], "speeds": [0, 6]}}, "a speed above 0"),
        ({"exosystem": {"orders": [2], "speeds": [4, 4]}}, "two different speeds"),
        ({"exosystem": {**ORDERS, "frequencies": [3]}}, "cannot go with `orders`"),
        ({"exosystem": {**ORDERS, "drift": 0.1}}, "cannot go with `orders`"),
        ({"plant": {"axis": {"mass": 1}}}, "orders: needs a servo plant"),
        ({"servo": {"num": [9], "den": [1, 9]}, "uncertainty": {"bandwidth": 0.2}}, "given by num and den"),
    ],
)
def test_a_bad_problem_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


@pytest.mark.parametrize("is_velocity", [False, True])
@pytest.mark.parametrize("name", RESPONSES)
def test_the_model_follows_a_held_and_delayed_target_as_scipy_does(name, is_velocity):
    (num, den), step, delay = RESPONSES[name], 1_000_000, 3
    targets = np.repeat(np.append(0, np.random.RandomState(0).uniform(-1, 1, 30)), 17)
    late = np.append(np.zeros(delay), targets[:-delay])
    truth = signal.lsim((num, den + [0] * is_velocity), late, np.arange(len(late)) / 1000, interp=False)[1]
    model, travels = ServoModel(np.array(num), np.array(den), is_velocity), []
    model.delay = delay * step
    for index, target in enumerate(targets.tolist()):
        model.retarget(index * step, target)
        if index % 7 == 0:
            travels.append(model.advance(index * step))
    assert np.cumsum(travels) == pytest.approx(truth[::7], abs=3e-4 * np.abs(truth).max())


@pytest.mark.parametrize("command", ["position", "velocity"])
def test_the_drive_measures_the_error_that_the_design_assumes(command):
    servo = Servo(40, 0.7, command).suited_to(4.0, 0.02)
    (num, den), plant, time = servo.response(), servo.linear(), np.arange(0, 3, 0.01)
    correction = 0.01 * np.sin(9 * time)
    position = signal.lsim((num, [*den, 0] if command == "velocity" else den), correction, time)[1]
    drive, errors = servo.make_drive([1.0]), []
    drive.retarget(0, 0.0)
    for moment, reading in zip(time, position, strict=True):
        drive.observe(round(moment * 1e9), reading)
        errors.append(drive.error)
    assumed = signal.lsim((plant.A, plant.B, plant.Ce, 0), correction, time)[1]
    assert errors == pytest.approx(assumed, abs=0.02 * np.abs(assumed).max())
