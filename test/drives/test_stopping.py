"""Every way of letting go brings a velocity or an acceleration drive to rest."""

import pickle

import pytest
from support.problems import shipped

from sampled_regulator.model.drives.acceleration import AccelerationDrive
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits
from sampled_regulator.simulation.events import ORIGIN, exchange
from sampled_regulator.simulation.world import World

MS = SECOND // 1000
STEPPERS = ["stepper_cart", "stepper_acceleration"]


class Rig:
    """A stepper's cart that glides toward a far set point. `sense` alters or drops what the regulator reads."""

    def __init__(self, name, sense=lambda reading: reading, **limits):
        found = shipped(name)
        self.regulator, self.sense = Regulator(found, SafetyLimits(**limits)), sense
        self.regulator.supervisor.arm()
        self.regulator.feedback.set_point = 0.3
        self.world = World(found.problem, found.controller.hold, ORIGIN)
        self.fastest = 0.0

    def receive(self, now, stamp, reading):
        if (seen := self.sense(reading)) is not None:
            self.regulator.receive(now, stamp, seen)

    def poll(self, now):
        return self.regulator.poll(now)

    def run(self, seconds):
        world, until = self.world, self.world.now + round(seconds * SECOND)
        while world.now < until:
            exchange(self, world)
            world.advance(min(until, world.sensors.next_event, self.regulator.next_wake))
            self.fastest = max(self.fastest, abs(self.speed))

    @property
    def speed(self):
        return self.world.motion.state[1]

    def assert_at_rest(self):
        assert not self.regulator.engaged
        assert abs(self.speed) < 1e-3
        assert abs(self.world.truth[0]) < 0.399, "the track's end stopped it"
        assert self.regulator.stop_command(self.world.now).values == [0.0]


def freeze(rig):
    q = rig.world.truth[0]
    rig.sense = lambda reading: [q, reading[1]]


WAYS = {
    "disarmed": lambda rig: rig.regulator.supervisor.disarm(),
    "stale data": lambda rig: setattr(rig, "sense", lambda reading: None),
    "non-finite data": lambda rig: setattr(rig, "sense", lambda reading: [float("nan")] * 2),
    "encoder reset": lambda rig: setattr(rig, "sense", lambda reading: [reading[0] - 0.5, reading[1]]),
    "frozen encoder": freeze,
    "track limit": lambda rig: setattr(rig.regulator.supervisor, "track", (-1, rig.world.truth[0] + 0.01)),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", STEPPERS)
def test_a_moving_cart_comes_to_rest(name, way):
    rig = Rig(name)
    rig.run(1.0)
    assert rig.regulator.engaged and rig.speed > 0.1
    WAYS[way](rig)
    rig.run(2.0)
    rig.assert_at_rest()


@pytest.mark.parametrize("signs", [(-1, 1), (1, -1), (-1, -1)])
def test_a_reversed_sign_does_not_turn_braking_into_a_launch(signs):
    rig = Rig("stepper_acceleration", lambda reading: [signs[0] * reading[0], signs[1] * reading[1]])
    rig.run(0.1)
    while rig.regulator.engaged:
        rig.run(0.01)
    fastest = rig.fastest
    rig.run(2.0)
    rig.assert_at_rest()
    assert rig.fastest <= 1.1 * fastest


def speeds_while_braking(drive, speed, now, gaps):
    speeds = []
    for gap in gaps:
        (u,) = drive.stop(now)
        assert abs(u) <= drive.bounds[0]
        speed, now = speed + drive.gain * u * gap / SECOND, now + gap
        speeds.append(speed)
    return speeds


@pytest.mark.parametrize("gain", [1.0, -0.5])
@pytest.mark.parametrize("gaps", [[5], [10, 1, 3], [40], [80], [5] * 20 + [70] + [5] * 99])
def test_another_process_brakes_from_the_memory_alone(gain, gaps):
    drive = AccelerationDrive([8.0], gain)
    guard = pickle.loads(pickle.dumps(drive))
    drive.command(SECOND, [20.0])  # it is limited to 8
    drive.command(SECOND + 50 * MS, [2.0])
    guard.recall(drive.memory())
    speed = gain * (8 * 0.05 + 2 * 0.15)
    speeds = speeds_while_braking(guard, speed, SECOND + 200 * MS, [gap * MS for gap in gaps] * 100)
    assert guard.is_at_rest
    assert abs(speeds[-1]) < 2e-4


def test_braking_takes_little_longer_than_the_limit_allows():
    drive = AccelerationDrive([8.0])
    drive.engage(SECOND, 0.8)
    speeds = speeds_while_braking(drive, 0.8, SECOND, [10 * MS] * 30)
    assert sum(speeds) * 0.01 < 1.1 * 0.8**2 / (2 * 8)
    assert min(speeds) >= 0


@pytest.mark.parametrize("silence", [0.15, 1.01, 30])
def test_the_guard_brakes_after_any_silence(silence):
    drive, guard = AccelerationDrive([8.0]), AccelerationDrive([8.0])
    drive.command(SECOND, [5.0])
    drive.command(SECOND + 100 * MS, [0.0])
    guard.recall(drive.memory())
    speeds = speeds_while_braking(guard, 0.5, round((1.1 + silence) * SECOND), [10 * MS] * 30)
    assert abs(speeds[-1]) < 2e-4 and min(speeds) >= 0


def coast(drive, speed, gain, seconds=12):
    """Return the last speed and the integral of u, for a joint that answers u with `gain`."""
    position = sent = 0.0
    for step in range(100 * seconds):
        now = SECOND + 10 * MS * step
        drive.observe(now, round(position, 5))
        (u,) = drive.stop(now)
        position, speed, sent = position + (speed + gain * u * 0.005) * 0.01, speed + gain * u * 0.01, sent + u * 0.01
    return speed, sent


@pytest.mark.parametrize("speed", [0.002, -0.3])
@pytest.mark.parametrize("gain", [1.0, 0.8, -1.0])
def test_the_speed_that_dead_reckoning_missed_is_trimmed_away(speed, gain):
    drive = AccelerationDrive([8.0])
    drive.command(SECOND, [0.0])
    assert abs(coast(drive, speed, gain)[0]) < 3e-4


def test_a_cart_that_is_pushed_by_hand_does_not_wind_up_the_drive():
    drive = AccelerationDrive([8.0])
    drive.command(SECOND, [0.0])
    assert coast(drive, 0.1, gain=0.0)[1] == pytest.approx(0, abs=3e-4)


def test_nothing_is_sent_to_a_machine_that_was_never_driven():
    assert coast(AccelerationDrive([8.0]), 0.1, gain=1.0) == (0.1, 0.0)


def test_readings_remove_the_drift_of_a_long_run():
    drive, position, speed = AccelerationDrive([8.0]), 0.0, 0.0
    for step in range(2000):
        now, u = SECOND + 10 * MS * step, -4 * speed - 9 * position + (-1) ** (step // 30)
        drive.observe(now, position)
        drive.command(now, [u])
        position, speed = position + (speed + (u + 0.05) * 0.005) * 0.01, speed + (u + 0.05) * 0.01
    drive.stop(now + 10 * MS)
    assert drive.speed == pytest.approx(speed, abs=0.01)  # the commands alone are off by 1 m/s


def stopped():
    drive = AccelerationDrive([8.0])
    drive.command(SECOND, [0.0])
    drive.stop(SECOND)
    return drive


def sent_while(drive, place, steps=800):
    """Return what a drive at rest sends, while the readings follow `place` whatever it does."""
    sent = []
    for step in range(1, steps):
        drive.observe(SECOND + 10 * MS * step, place(step / 100))
        sent += drive.stop(SECOND + 10 * MS * step)
    return sent


def test_an_encoders_jump_after_stopping_is_not_trimmed():
    assert not any(sent_while(stopped(), lambda t: 0.001 * t + 0.3 * (t > 1.2), 190))


def test_what_the_last_command_still_moves_is_not_trimmed():
    assert not any(sent_while(stopped(), lambda t: min(t, 0.06) + 0.6 * min(max(t - 0.06, 0), 0.05)))


def test_trims_that_never_help_come_to_an_end():
    sent = sent_while(stopped(), lambda t: 0.002 * 10**t, 890)
    assert any(sent[:100]) and not any(sent[300:])


@pytest.mark.parametrize("leaps", [[0], [7 * SECOND, -3 * SECOND]])
def test_the_drives_own_time_goes_on_through_leaps_of_the_clock(leaps):
    drive, now = AccelerationDrive([8.0]), 100 * SECOND
    for leap in leaps:
        drive.command(now, [2.0])
        drive.skip(now + 50 * MS, now := now + 50 * MS + leap)
    guard = AccelerationDrive([8.0])
    guard.recall(drive.memory())
    guard.stop(now + 100 * MS)
    assert guard.speed == pytest.approx(2 * (0.05 * len(leaps) + 0.1))
    drive.recall(guard.memory())
    assert drive.memory() == guard.memory()


def test_readings_agree_with_the_speed_wherever_the_joint_started():
    drive = AccelerationDrive([8.0])
    drive.skip(0, SECOND)
    drive.engage(SECOND, 0.3)
    for step in range(10):
        drive.command(SECOND + 50 * MS * step, [4.0])
        time = 0.05 * step + 0.04
        drive.observe(SECOND + round(time * SECOND), 7 + 0.3 * time + 2 * time**2)
    assert drive.speed == pytest.approx(0.3 + 4 * 0.45, abs=1e-6)
