"""The safety state machine, on its own."""

import math

import pytest

from sampled_regulator import CartPendulum, InputError, LinearPlant
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.safety import SafetyLimits, State, Supervisor

CART, MATRIX = CartPendulum(1, 1, 1).sensors, LinearPlant(-1, 1, 1, [1, 1]).sensors
UPRIGHT, STILL = [0.0, 0.01], [0.0, 0.0]


def armed(sensors=CART, **limits):
    supervisor = Supervisor(SafetyLimits(**limits), sensors)
    supervisor.arm()
    return supervisor


def engaged(at=UPRIGHT, **limits):
    supervisor = armed(**limits)
    assert supervisor.engage(at, STILL)
    return supervisor


def test_it_starts_disarmed_and_does_not_engage():
    supervisor = Supervisor(SafetyLimits(), CART)
    assert not supervisor.engage(UPRIGHT, STILL)
    assert supervisor.state is State.DISARMED


@pytest.mark.parametrize(
    ("reading", "rates", "cause"),
    [
        ([0, 0.2], STILL, "upright"),
        ([0, -3.1], STILL, "upright"),
        (UPRIGHT, [0, 3], "slow"),
        ([0.6, 0], STILL, "track"),
    ],
)
def test_armed_it_waits_until_it_can_catch_the_pole(reading, rates, cause):
    supervisor = Supervisor(SafetyLimits(track=(-0.5, 0.5)), CART)
    supervisor.arm()
    assert supervisor.accepts(reading)
    assert not supervisor.engage(reading, rates)
    assert (supervisor.state, cause in supervisor.cause) == (State.ARMED, True)
    assert supervisor.engage(UPRIGHT, STILL)


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        ([0, -0.7], "angle limit: theta = -0.700"),
        ([1.1, 0], "track limit: q = 1.100"),
        ([math.nan, 0], "non-finite"),
        ([0, math.inf], "non-finite"),
    ],
)
def test_a_fault_latches_with_its_first_cause_until_armed_again(reading, cause):
    supervisor = engaged()
    supervisor.accepts(reading)
    supervisor.accepts(UPRIGHT)
    supervisor.trip(Fault.CLOCK, "something later")
    supervisor.restart()
    assert not supervisor.engage(UPRIGHT, STILL)
    assert (supervisor.state, supervisor.cause[: len(cause)]) == (State.FAULT, cause)
    supervisor.arm()
    assert supervisor.engage(UPRIGHT, STILL)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("share", "is_within"), [(0.99, True), (1.0, True), (1.01, False)])
class TestEachLimitOnBothSides:
    def test_the_track(self, side, share, is_within):
        supervisor = engaged(track=(-0.25, 0.5))
        supervisor.accepts([share * (0.5 if side > 0 else -0.25), 0.0])
        assert (supervisor.state is State.ENGAGED) == is_within

    def test_the_default_track(self, side, share, is_within):
        supervisor = engaged(at=[side * 2.0, 0.0])
        supervisor.accepts([-side * share, 0.0])
        supervisor.accepts([side * (2 + share), 0.0])
        assert (supervisor.state is State.ENGAGED) == is_within

    def test_the_angle(self, side, share, is_within):
        supervisor = engaged(angle_limit=0.5)
        supervisor.accepts([0.0, side * share * 0.5])
        assert (supervisor.state is State.ENGAGED) == is_within

    def test_an_output(self, side, share, is_within):
        supervisor = armed(MATRIX, outputs=(9, 9, 2))
        assert supervisor.engage([0.0, 0.0, side * share * 2], [0.0] * 3) == is_within
        assert supervisor.engage([0.0] * 3, [0.0] * 3) != is_within
        supervisor.accepts([3.0, 0.0, side * share * 2])
        assert (supervisor.state is State.ENGAGED) == is_within

    def test_the_angle_to_engage(self, side, share, is_within):
        assert armed(engage_angle=0.25).engage([0.0, side * share * 0.25], STILL) == is_within

    def test_the_rate_to_engage(self, side, share, is_within):
        assert armed(engage_rate=2).engage(UPRIGHT, [9.0, side * share * 2]) == is_within

    def test_the_place_to_engage(self, side, share, is_within):
        assert armed(track=(-0.5, 0.5)).engage([side * share * 0.5, 0.0], STILL) == is_within

    def test_the_set_point_to_engage(self, side, share, is_within):
        assert armed(track=(-0.5, 0.5)).engage(UPRIGHT, STILL, set_point=side * share * 0.5) == is_within


def test_a_jump_of_the_clock_lets_go_and_allows_a_new_engagement():
    supervisor = engaged()
    supervisor.restart()
    assert supervisor.state is State.ARMED


def test_bad_data_before_engagement_is_no_fault():
    supervisor = Supervisor(SafetyLimits(), CART)
    supervisor.arm()
    assert not supervisor.accepts([math.nan, 0])
    assert (supervisor.state, supervisor.cause) == (State.ARMED, "non-finite data: the sensors read [nan, 0]")


def test_arming_twice_changes_nothing_and_disarming_always_works():
    supervisor = engaged()
    supervisor.arm()
    assert supervisor.state is State.ENGAGED
    supervisor.disarm()
    supervisor.restart()
    assert supervisor.state is State.DISARMED


def test_the_default_track_allows_for_where_the_cart_stood():
    assert (armed().track, armed(track=(0, 2)).track, armed(MATRIX).track) == ((-1, 1), (0, 2), (-math.inf, math.inf))
    assert engaged(at=[3.0, 0.0]).track == (-1, 4)


def test_it_does_not_engage_toward_a_set_point_off_the_track():
    supervisor = Supervisor(SafetyLimits(), CART)
    supervisor.arm()
    assert not supervisor.engage(UPRIGHT, STILL, set_point=100.0)
    assert "set point" in supervisor.cause


def test_a_matrix_plant_has_no_angle():
    supervisor = Supervisor(SafetyLimits(), MATRIX)
    supervisor.arm()
    assert supervisor.engage([50.0, 50.0, 50.0], [9.0] * 3)
    assert supervisor.accepts([1e6] * 3)
    assert supervisor.state is State.ENGAGED


def test_the_default_timeout_follows_from_the_period():
    assert [SafetyLimits().timeout(period) for period in (0.001, 0.1, 10)] == pytest.approx([0.1, 0.44, 44])


@pytest.mark.parametrize(
    "limits",
    [
        {"engage_rate": 0},
        {"track": (1, 1)},
        {"stale_timeout": 0.04},
        {"angle_limit": -1},
        {"engage_angle": 1},
        {"track": (1, -1)},
        {"track": (1,)},
        {"stale_timeout": 0.01},
    ],
)
def test_limits_that_make_no_sense_are_refused(limits):
    with pytest.raises(InputError, match=next(iter(limits))):
        SafetyLimits(**limits).timeout(0.04)


@pytest.mark.parametrize(("reading", "begins"), [([0.49, 3.1], True), ([0.51, 3.1], False), (None, True)])
def test_a_manoeuvre_begins_only_when_armed_and_on_the_track_if_that_is_known(reading, begins):
    assert not Supervisor(SafetyLimits(), CART).begin_manoeuvre(reading)
    supervisor = armed(track=(-0.5, 0.5))
    assert supervisor.begin_manoeuvre(reading) == begins
    assert (supervisor.state is State.MANOEUVRING) == begins


@pytest.mark.parametrize(
    ("start", "q", "trips"), [([0, 3.1], 0.49, False), ([0, 3.1], 0.51, True), (None, 0.51, False)]
)
def test_a_manoeuvre_has_no_angle_limit_and_a_track_limit_once_it_knows_its_place(start, q, trips):
    supervisor = armed(track=(-0.5, 0.5))
    supervisor.begin_manoeuvre(start)
    supervisor.accepts([q, 3.1])
    assert supervisor.state is (State.FAULT if trips else State.MANOEUVRING)


def test_a_jump_of_the_clock_ends_a_manoeuvre_for_good():
    supervisor = armed()
    supervisor.begin_manoeuvre(None)
    supervisor.restart()
    assert (supervisor.state, supervisor.cause[:6]) == (State.FAULT, "clock:")
