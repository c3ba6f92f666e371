"""The ros2_control controller's logic, for designs that command their joints themselves."""

import math

import numpy as np
import pytest
from export_cases import assert_same, case
from support.problems import released

from sampled_regulator import start_regulator
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.command import Command
from sampled_regulator.simulation.world import World

LEANING = [0.0, 0.01]


def engaged(cycle, readings=LEANING):
    for _ in range(100):
        commands = cycle.update(readings)
    return cycle.report["state"] == "engaged" and any(commands)


@pytest.fixture
def cart(controller):
    cycle = controller(case("cart"), autostart=True).activate()
    assert engaged(cycle)
    return cycle


def test_it_gives_the_python_runtimes_commands_with_the_same_offsets_and_signs(controller):
    mounting = {"cart_offset": 0.3, "cart_sign": -1, "angle_offset": math.pi, "angle_sign": -1, "autostart": True}
    cycle, task = (
        controller(case("cart"), 200, **mounting).activate(),
        start_regulator(case("cart"), model_tolerance=0, **mounting),
    )
    actual, expected = [], []
    for count in range(100):
        readings = [0.3 + 0.002 * math.sin(count / 9), math.remainder(math.pi + 0.002 * math.cos(count / 7), math.tau)]
        actual.append(cycle.update(readings))
        task.receive(cycle.now, cycle.now, readings)
        command = task.poll(cycle.now)
        expected.append(command.values if command else expected[-1])
    assert np.abs(expected).max() > 0.1
    assert_same(actual, expected)


def balance(cycle, missed, jitter):
    """Return the cart's rms distance from zero after it has settled under the problem's load."""
    design, random, positions = released("ctms_cart"), np.random.RandomState(0), []
    problem = design.problem
    world, start = World(problem, design.controller.hold, cycle.now), cycle.now
    for count in range(1, 2400):
        if random.rand() < missed:
            continue
        now = start + round((count + jitter * random.uniform(-1, 1)) * cycle.step)
        world.advance(now)
        commands = cycle.update(list(world.truth), cycles=(now - cycle.now) / cycle.step)
        world.drive.apply(Command(now, SECOND, commands))
        positions.append(world.truth[0])
    assert cycle.report["state"] == "engaged"
    return np.sqrt(np.mean(np.square(positions[-500:])))


@pytest.mark.slow
def test_missed_and_late_cycles_do_not_detune_it(controller):
    design = released("ctms_cart")
    assert balance(controller(design, 200, autostart=True, model_tolerance=1).activate(), 0.05, 0.2) < 5e-4


@pytest.mark.parametrize(("cycles", "overruns", "state"), [(1, 0, "engaged"), (170, 3, "engaged"), (177, 0, "fault")])
def test_periods_follow_the_clock(cart, cycles, overruns, state):
    before = cart.report["periods"]
    cart.update(LEANING, cycles=21)  # to the start of a period
    cart.update(LEANING, cycles=cycles)
    assert (cart.report["overruns"], cart.report["state"]) == (overruns, state)
    assert cart.report["periods"] - before == 1 + (cycles == 170)


def test_a_paused_clock_changes_nothing(cart):
    commands, report = cart.update(LEANING), cart.report
    assert all(cart.update(LEANING, cycles=0) == commands for _ in range(500)) and cart.report == report


def test_a_clock_that_is_set_back_starts_it_over(cart):
    assert cart.update(LEANING, cycles=-500) == [0] and cart.report["state"] == "armed"
    assert engaged(cart)


def test_it_waits_to_be_armed(controller):
    cycle = controller(case("cart")).activate()
    assert not engaged(cycle) and cycle.update(LEANING) == [0]
    cycle.enable()
    assert engaged(cycle)
    cycle.enable(False)
    assert cycle.update(LEANING) == [0]


@pytest.mark.parametrize(("readings", "fault"), [([math.nan, 0], "non-finite data"), (None, "stale data")])
def test_a_fault_gives_zero_and_outlasts_a_restart(cart, readings, fault):
    commands = [cart.update(readings) for _ in range(200)]
    assert np.isfinite(commands).all() and commands[-1] == [0] == cart.deactivate()
    assert not engaged(cart.activate()) and cart.report["fault"] == fault
    cart.enable()
    assert engaged(cart)


@pytest.mark.parametrize(("cycles", "state"), [(40, "engaged"), (42, "armed")])
def test_only_a_restart_within_a_period_goes_on_where_it_was(cart, cycles, state):
    assert cart.deactivate() == [0]
    cart.activate().update(LEANING, cycles=cycles)
    assert cart.report["state"] == state


def test_one_outlier_is_skipped_and_a_jump_is_a_fault(controller):
    cart = controller(case("cart"), autostart=True, model_tolerance=1).activate()
    for q in [0] * 200 + [0.3] + [0] * 5:
        cart.update([q, 0])
    assert (cart.report["state"], cart.report["outliers"]) == ("engaged", 1)
    assert [cart.update([0.3, 0]) for _ in range(2)][-1] == [0] and cart.report["fault"] == "impossible jump"


def test_a_reference_is_used_once_and_only_on_the_track(cart):
    for reference in (0.5, math.nan, 1.5, math.inf):
        assert np.isfinite(cart.update(LEANING, reference)).all() and math.isnan(cart.references[0])
    assert cart.report["refused_references"] == 2


class Stepper:
    """An ideal one, behind the controller of the case `acceleration`."""

    def __init__(self, cycle):
        self.cycle, self.position, self.speed = cycle.activate(), 0.0, 0.0

    def run(self, seconds, *reference, clock_step=0.0):
        speeds = []
        for count in range(round(seconds * 1000)):
            (u,) = self.cycle.update([self.position], *reference, cycles=1 + 1000 * clock_step * (count == 0))
            self.position, self.speed = self.position + (self.speed - u * 1e-3) * 1e-3, self.speed - 2 * u * 1e-3
            speeds.append(self.speed)
        return np.abs(speeds)


def test_after_a_restart_it_holds_its_place_and_not_the_old_reference(controller):
    stepper = Stepper(controller(case("acceleration"), autostart=True))
    stepper.run(5, 0.2)
    assert stepper.position == pytest.approx(0.2, abs=1e-3)
    stepper.cycle.deactivate()
    stepper.position, stepper.speed = 0.7, 0.0
    stepper.cycle.activate()
    assert stepper.run(2, clock_step=3).max() < 1e-3 and stepper.cycle.report["state"] == "engaged"


@pytest.mark.parametrize("clock_step", [-3600, -0.5, 0.5, 5])
def test_a_step_of_the_clock_does_not_disturb_braking(controller, clock_step):
    stepper = Stepper(controller(case("acceleration"), autostart=True))
    first = stepper.run(1.2, 0.9)[-1]
    stepper.cycle.enable(False)
    stepper.run(0.02)
    speeds = stepper.run(1, clock_step=clock_step)
    assert first > 0.2 and speeds.max() < first and speeds[300:].max() < 5e-3


@pytest.mark.parametrize(
    ("parameters", "text"),
    [
        ({"rate": 99}, "at least 100 Hz"),
        ({"cart_sign": 2}, "1 or -1"),
        ({"angle_offset": math.nan}, "finite"),
        ({"angle_offset": [1, 2]}, "one number"),
        ({"track_limits": [1, -1]}, "lowest q"),
        ({"output_limits": [1, 1, 1]}, "one for each"),
        ({"stale_timeout": 0.04}, "above the period"),
        ({"engage_angle": 0.7}, "angle_limit"),
        ({"model_tolerance": 0.5}, "1 or more"),
        ({"home": True}, "only the regulator node"),
    ],
)
def test_a_bad_parameter_is_refused(controller, parameters, text):
    controller(case("cart"), 100, stale_timeout=0, home=False, track_limits=[-1, 1], output_limits=1, cart_sign=-1)
    with pytest.raises(ValueError, match=text):
        controller(case("cart"), **parameters)
