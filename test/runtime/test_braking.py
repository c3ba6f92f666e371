"""The braking pulse, against the closed form of a mass with dry and viscous friction."""

import math

import pytest

from sampled_regulator import Axis
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.braking import Brake
from sampled_regulator.runtime.faults import Fault


def pulse(plant, place, sent=0.0, delay=0.0):
    """Return u and its duration, for a fault 5 ms after the last of the readings up to t = 1 s."""
    brake = Brake(plant, plant.make_drive([10.0]), 0.04, delay)
    for step in range(1001):
        brake.observe(nanoseconds(step / 1000), place(step / 1000))
    brake.start(nanoseconds(1.005), Fault.TRACK_LIMIT, sent)
    return brake.u, brake.until / SECOND - 1.005


@pytest.mark.parametrize(("speed", "gain"), [(1.0, 1.0), (-2.0, 1.0), (1.0, -1.0)])
def test_it_takes_four_fifths_of_the_speed_away(speed, gain):
    plant = Axis(2.0, viscous_friction=4.0, coulomb_friction=3.0, motor_gain=gain)
    steady = (4 * speed + math.copysign(3, speed)) / gain
    u, duration = pulse(plant, lambda t: round(speed * t / 7e-4) * 7e-4, steady)
    assert u == -math.copysign(10, speed * gain)
    assert duration == pytest.approx(0.5 * math.log((13 + 4 * abs(speed)) / (13 + 0.8 * abs(speed))), abs=0.008)


def test_it_counts_what_the_last_command_adds_until_the_pulse_acts():
    assert pulse(Axis(1.0), lambda t: 5 * (t - 0.9) ** 2, 10.0, delay=0.05)[1] == pytest.approx(0.8 * 0.155, abs=0.006)


def test_it_never_lasts_longer_than_half_a_second():
    assert pulse(Axis(100.0), lambda t: t)[1] == pytest.approx(0.5)
