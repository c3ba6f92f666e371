"""A servo and its ripple are recovered from a recording of commands and positions."""

import json

import numpy as np
import pytest
from scipy.signal import cont2discrete, tf2ss

from sampled_regulator import InputError, design, load_problem
from sampled_regulator.cli.main import main
from sampled_regulator.files.recordings import from_arrays
from sampled_regulator.identify import identify_servo

SLOW = pytest.mark.slow
DT = 0.005
TIMES = np.arange(4000) * DT
SERVO = [44.0**2], [1, 2 * 0.8 * 44, 44.0**2]
FLEXIBLE = np.polymul(SERVO[0], [60.0**2]), np.polymul(SERVO[1], [1, 12, 60.0**2])
TURNING = 4 + 1.5 * np.sin(0.7 * TIMES)
TO_AND_FRO = 3 * np.clip(3 * np.sin(1.2 * TIMES), -1, 1)


def ripple(angle, _time):
    return 0.004 * np.sin(2 * angle) + 0.002 * np.cos(6 * angle + 1)


def recorded(command, speed=TURNING, servo=SERVO, load=ripple, steps=1.0):
    """Return the commands and the positions of a servo whose load acts as an offset of its command, 2 samples late."""
    random, is_velocity = np.random.RandomState(0), command == "velocity"
    added = steps * np.repeat(random.uniform(-1, 1, len(TIMES) // 16), 16)
    commands = speed + 0.5 * added if is_velocity else np.cumsum(speed) * DT + 0.02 * added
    A, B, C, *_ = cont2discrete(tf2ss(servo[0], np.polymul(servo[1], [1, 0] if is_velocity else [1])), DT)
    x, positions = np.zeros(len(A)), []
    for late, time in zip(np.pad(commands, (2, 0)), TIMES, strict=False):
        positions.append(C[0] @ x)
        x = A @ x + B[:, 0] * (late + load(positions[-1], time) * (20 if is_velocity else 1))
    return commands, np.round(np.array(positions) / 1e-4) * 1e-4


def fitted(commands, positions):
    return identify_servo([from_arrays(TIMES, {"target": commands, "q": positions}, held=["target"])])


@pytest.mark.parametrize(
    "command, speed",
    [
        ("position", TURNING),
        pytest.param("velocity", -TURNING, marks=SLOW),
        pytest.param("position", TO_AND_FRO, marks=SLOW),
    ],
)
def test_bandwidth_damping_delay_and_orders(command, speed):
    found = fitted(*recorded(command, speed))
    assert (found.plant.command, found.orders) == (command, (2, 6))
    assert (found.plant.bandwidth, found.plant.damping) == pytest.approx((44, 0.8), rel=0.05)
    assert found.delay == pytest.approx(2 * DT, abs=DT / 4)
    assert found.speeds[0] < np.median(np.abs(speed)) < found.speeds[1] < 1.3 * np.abs(speed).max()
    assert found.input_limit == pytest.approx(0.015 if command == "position" else 0.3, rel=0.5)


@SLOW
def test_a_flexible_joint_gets_more_states_and_an_order_that_is_not_whole():
    found = fitted(*recorded("position", servo=FLEXIBLE, load=lambda angle, _: 0.004 * np.sin(3.4 * angle)))
    assert found.orders == pytest.approx([3.4], rel=2e-3)
    s = 1j * np.geomspace(1, 70, 50)
    num, den = (np.polyval(each, s) for each in found.plant.response())
    truth = np.polyval(FLEXIBLE[0], s) / np.polyval(FLEXIBLE[1], s) * np.exp(-2 * DT * s)
    assert num / den * np.exp(-found.delay * s) == pytest.approx(truth, rel=0.12)


@SLOW
def test_a_joint_that_stands_gets_frequencies():
    found = fitted(*recorded("position", 0 * TIMES, load=lambda _, time: 0.004 * np.sin(19 * time)))
    assert (found.orders, found.frequencies) == ((), pytest.approx([19], rel=1e-3))


@SLOW
def test_useless_recordings_are_refused():
    with pytest.raises(InputError, match="small random steps"):
        fitted(*recorded("velocity", 4 + 0 * TIMES, steps=0))
    commands, positions = recorded("position", load=lambda *_: 0)
    with pytest.raises(InputError, match="no ripple"):
        fitted(commands, positions)
    with pytest.raises(InputError, match="same units"):
        fitted(commands, 2 * positions)


@SLOW
def test_design_takes_the_file_as_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands, positions = recorded("position")
    wrapped = (positions + np.pi) % (2 * np.pi) - np.pi
    np.savetxt("run.csv", np.column_stack([TIMES, commands, wrapped]), delimiter=",", header="t,r,q", comments="")
    assert main(["identify", "run.csv", "--model", "servo", "--input", "r", "--output", "q", "-o", "p.yaml"]) == 0
    assert design(load_problem("p.yaml")).certificate.spectral_radius < 1


def test_frequencies_lists_orders_against_an_angle(tmp_path, capsys):
    angle, file = np.cumsum(TURNING) * DT, tmp_path / "run.csv"
    effort = 100 * ripple(angle, TIMES) + 0.05 * np.random.RandomState(0).randn(len(TIMES))
    np.savetxt(file, np.column_stack([TIMES, angle % (2 * np.pi), effort]), delimiter=",", header="t,q,e", comments="")
    assert main(["frequencies", str(file), "--signal", "e", "--angle", "q", "--json"]) == 0
    lines = [(line["frequency"], line["amplitude"]) for line in json.loads(capsys.readouterr().out)["lines"]]
    assert lines == [pytest.approx((2, 0.4), rel=0.02), pytest.approx((6, 0.2), rel=0.02)]
