"""The C code lets go where the node does, and stays off until it is armed again."""

import math

import numpy as np
import pytest
from export_cases import PythonTwin, assert_same, case
from support.problems import released

from benchmarks.firmware.host import FAULTS, STATUSES
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.safety import SafetyLimits, State

LEANING = [0.0, 0.01]
# stale_timeout, outputs (2), engage_angle, engage_rate, angle_limit, track (2)
LIMITS = [0.2, 0.4, 1.0, 0.2, 1.0, 0.3, -0.2, 0.5]


@pytest.fixture(params=[False, True], ids=["float", "double"])
def cart(request, compiled):
    return compiled(case("cart"), request.param)


def engage(regulator, reading=LEANING):
    for _ in range(2):
        regulator.sample(reading)
    return regulator.status == "engaged"


def assert_latched(regulator, fault):
    assert (regulator.output(0.0).tolist(), regulator.status, regulator.fault) == ([0], "fault", fault)
    assert not engage(regulator) and regulator.output(0.0) == 0
    regulator.call("arm")
    assert engage(regulator) and not regulator.fault


def test_the_names_are_the_nodes():
    assert set(STATUSES) <= {state.value for state in State} and set(FAULTS[1:]) <= {fault.value for fault in Fault}


@pytest.mark.parametrize(
    ("good", "bad", "fault"),
    [
        ([0, 0.599], [0, 0.601], "angle limit"),
        ([0, -0.599], [0, -0.601], "angle limit"),
        ([0.999, 0], [1.001, 0], "track limit"),
        ([-0.999, 0], [-1.001, 0], "track limit"),
        ([0, 0], [math.nan, 0], "non-finite data"),
        ([0, 0], [0, math.inf], "non-finite data"),
    ],
)
def test_a_bad_reading_latches_a_fault(cart, good, bad, fault):
    assert engage(cart)
    cart.sample(good)
    assert cart.output(0.0) != 0
    cart.sample(bad)
    assert_latched(cart, fault)


@pytest.mark.parametrize(
    ("good", "bad", "fault"),
    [
        ([0, 0.299], [0, 0.301], "angle limit"),
        ([-0.199, 0], [-0.201, 0], "track limit"),
        ([0.399, 0], [0.401, 0], "output limit"),
    ],
)
def test_given_limits_replace_the_defaults(cart, good, bad, fault):
    assert cart.call("set_limits", LIMITS) and engage(cart, [0, 0.15])
    assert not cart.call("set_limits", LIMITS)
    cart.sample(good)
    assert cart.status == "engaged"
    cart.sample(bad)
    assert_latched(cart, fault)


@pytest.mark.parametrize(
    ("index", "value"), [(0, 0.04), (0, math.inf), (1, 0), (3, 0.31), (3, 0), (4, 0), (5, math.nan), (6, 0.5)]
)
def test_limits_out_of_range_are_not_taken(cart, index, value):
    assert not cart.call("set_limits", [*LIMITS[:index], value, *LIMITS[index + 1 :]])
    assert not engage(cart, [0, 0.15])


@pytest.mark.parametrize("lost", [0, 3])
def test_the_output_call_notices_stale_data(cart, lost):
    assert engage(cart)
    for _ in range(lost):
        cart.sample(None)
    assert cart.output((4.39 - lost) * 0.04) != 0
    cart.output((4.41 - lost) * 0.04)
    assert_latched(cart, "stale data")


@pytest.mark.parametrize(("lost", "status"), [(3, "engaged"), (4, "fault")])
def test_the_sample_call_notices_stale_data(cart, lost, status):
    assert engage(cart)
    for reading in [None] * lost + [LEANING]:
        cart.sample(reading)
    assert cart.status == status


@pytest.mark.parametrize("elapsed", [math.nan, math.inf, -0.041])
def test_an_impossible_time_is_a_clock_fault(cart, elapsed):
    assert engage(cart) and cart.output(-0.039) != 0
    cart.output(elapsed)
    assert_latched(cart, "clock")


@pytest.mark.parametrize(
    ("first", "second", "engages"),
    [(0.099, 0.099, True), (0.101, 0.101, False), (0, -0.039, True), (0, -0.041, False), (math.nan, 0, False)],
)
def test_a_cart_engages_only_upright_and_slow(cart, first, second, engages):
    cart.sample([0, first])
    assert cart.status == "armed" and cart.output(0.0) == 0
    cart.sample([0, second])
    assert cart.status == ("engaged" if engages else "armed")


@pytest.mark.parametrize(
    ("q", "lowest", "engages"), [(0.39, 0.09, True), (0.41, 0, False), (0.2, 0.11, False), (-0.1, 0, False)]
)
def test_a_cart_engages_only_within_its_limits_and_with_its_set_point_on_the_track(cart, q, lowest, engages):
    assert cart.call("set_limits", [*LIMITS[:6], lowest, 0.5])
    assert engage(cart, [q, 0]) == engages


@pytest.mark.parametrize(
    ("elapsed", "reading", "fault"),
    [(0.01, [0, 0.601], "angle limit"), (0.01, [math.nan, 0], "non-finite data"), (math.nan, LEANING, "clock")],
)
def test_a_reading_between_samples_is_checked_too(cart, elapsed, reading, fault):
    assert engage(cart)
    cart.call("observe", cart.real(0.005), [0, 0.599])
    assert cart.status == "engaged"
    cart.call("observe", cart.real(elapsed), reading)
    assert_latched(cart, fault)


def test_an_overflow_in_friction_compensation_is_a_fault(compiled):
    cart = compiled(case("friction"))
    assert cart.call("set_limits", [0.2, math.inf, math.inf, 0.1, 1, 0.6, -math.inf, math.inf]) and engage(cart)
    cart.output(0.0)
    cart.call("observe", cart.real(0.01), [1e308, 0])
    assert (cart.output(0.01), cart.fault) == (0, "non-finite command")


def test_a_reading_from_before_a_silence_gives_no_rate(cart):
    for reading in [LEANING, *[None] * 5, LEANING]:
        cart.sample(reading)
    assert cart.status == "armed"


def test_disarming_lets_go_and_forbids_engagement(cart):
    assert engage(cart)
    cart.call("disarm")
    assert not engage(cart) and cart.output(0.0) == 0


def test_a_set_point_must_be_on_the_track(cart):
    assert [cart.move_to([place]) for place in (0.999, 1.001, -1.001, math.nan)] == [True, False, False, False]


@pytest.mark.parametrize(("double", "huge"), [(False, 1e38), (True, 1e308)])
def test_overflow_never_reaches_the_drive(compiled, double, huge):
    regulator = compiled(case("shaft"), double)
    for _ in range(3):
        regulator.sample([huge, -huge])
        assert abs(regulator.output(0.0)) <= 2
    assert (regulator.fault, regulator.output(0.0)) == ("non-finite command", 0)


def test_a_hold_that_outlasts_its_period_is_clipped(compiled):
    free, limited = compiled(released("two_rooms")), compiled(case("rooms"))
    for y in np.random.RandomState(0).randn(30, 2):
        free.sample(y)
        limited.sample(y)
        assert (np.abs(limited.output(7000.0)) <= [0.9, 0.8, 0.5]).all()
    assert limited.status == "engaged" and np.abs(free.output(7000.0)).max() > 0.9


def test_the_default_range_of_a_lone_joint_takes_in_each_set_point(compiled):
    joint = compiled(case("acceleration"))
    assert joint.move_to([3.0])
    for q, status in [(0, "armed"), (0, "armed"), (0, "engaged"), (3.99, "engaged"), (4.01, "fault")]:
        joint.sample([q])
        assert joint.status == status


@pytest.mark.parametrize("q", [0.0, 0.28, 0.29])
def test_the_reference_starts_and_yields_clear_of_the_tracks_ends_as_in_the_node(compiled, q):
    design = case("cart")
    cart, twin = compiled(design), PythonTwin(design, SafetyLimits(track=(-0.1, 0.3), model_tolerance=0))
    assert cart.call("set_limits", [0.2, math.inf, math.inf, 0.1, 1, 0.6, -0.1, 0.3])
    for lean in (0.09, -0.09):
        readings = [[q, lean * min(1 + 0.2 * max(period - 2, 0), 4)] for period in range(20)]
        ticks = [(index, None if index else reading) for reading in readings for index in range(4)]
        assert_same([cart.tick(*tick) for tick in ticks], [twin.tick(*tick) for tick in ticks])
        assert twin.regulator.counters.saturated
