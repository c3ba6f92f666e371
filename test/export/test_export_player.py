"""The C player plays the node's `hold` messages as the simulated drive does, and stops by itself."""

import math
from functools import cache

import numpy as np
import pytest
from support.problems import matrix_problem, released

from benchmarks.firmware.host import HostPlayer
from sampled_regulator import InputError, design
from sampled_regulator.export.c_code import c_code
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.command import Command
from sampled_regulator.simulation.drive import SimulatedDrive

NOW, MS = 1_800_000_000 * SECOND, SECOND // 1000  # a ROS stamp, which no float could hold
MESSAGE = [1.0, 0.0, 0.0, 0.44]


@cache
def delayed():
    return design(matrix_problem([[-1]], [[1]], [[1]], (5.0,), 0.1, delay=0.25, input_limit=50.0))


@pytest.fixture
def player(compiled):
    return compiled(delayed(), False, HostPlayer)


@pytest.mark.parametrize(("double", "tolerance"), [(True, 1e-10), (False, 1e-5)])
def test_early_late_lost_and_stopping_segments(compiled, double, tolerance):
    hold, random = delayed().controller.hold, np.random.RandomState(0)
    player, drive, actual, expected = compiled(delayed(), double, HostPlayer), SimulatedDrive(hold), [], []
    for now in range(NOW, NOW + 30 * SECOND, 100 * MS):
        if random.rand() < 0.5:
            lifetime, values = 440 * MS * (random.rand() < 0.9), (0.1 * random.randn(3)).tolist()
            stamp = now + random.randint(-50, 250) * MS
            assert player.load(now, stamp, [*values, lifetime / SECOND])
            drive.apply(Command(stamp, lifetime, values))
        for time in range(now + MS // 2, now + 100 * MS, 20 * MS):
            actual.append(player.output(time))
            expected.append(hold.output(0.0) @ drive.at(time)[0])
    assert 0.5 < np.mean(np.array(expected) != 0) < 0.95
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def test_a_segment_plays_for_its_lifetime_and_within_the_limit(player):
    assert player.load(NOW, NOW + MS, [-60.0, 0, 0, 0.44])
    assert [player.output(NOW + ms * MS)[0] for ms in (0, 1, 440, 442, 440)] == [0, -50, -50, 0, 0]


@pytest.mark.parametrize(
    ("stamp", "position"),
    [
        (NOW, MESSAGE[1:]),
        (NOW, [math.nan, 0, 0, 0.44]),
        (NOW, [1, 0, 0, math.inf]),
        (NOW, [1, 0, 0, -1]),
        (NOW - 441 * MS, MESSAGE),
        (NOW + 351 * MS, MESSAGE),
        (-(2**63), MESSAGE),
    ],
)
def test_a_bad_message_is_refused_and_stops_the_drive(player, stamp, position):
    assert player.load(NOW, NOW - 439 * MS, MESSAGE) and player.load(NOW, NOW + 349 * MS, MESSAGE)
    assert player.output(NOW) == 1
    assert not player.load(NOW, stamp, position)
    assert player.output(NOW) == player.output(NOW + 360 * MS) == 0


def test_a_flood_of_early_segments_stops_the_drive(player):
    assert [player.load(NOW, NOW + ms * MS, MESSAGE) for ms in range(7)] == [True] * 6 + [False]
    assert player.output(NOW + 10 * MS) == 0


def test_a_segment_does_not_wait_for_a_clock_that_jumped_back(player):
    assert player.load(NOW, NOW, MESSAGE)
    assert player.output(NOW - SECOND) == player.output(NOW) == 0


def test_a_wave_that_overflows_stops_the_drive(player):
    assert player.load(NOW, NOW, [3.4e38, 3.4e38 * np.sign(delayed().controller.hold.L[0, 0]), 0, 0.44])
    assert player.output(NOW) == 0


def test_a_design_without_segments_has_no_player():
    with pytest.raises(InputError, match="multirate mode sends none"):
        c_code(released("ctms_cart"), player=True)
