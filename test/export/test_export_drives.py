"""Friction compensation, the axis and the kinds of drive give the Python runtime's numbers in C."""

import math

import numpy as np
import pytest
from export_cases import PythonTwin, assert_same, case

from benchmarks.firmware.loop import close_loop
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.stages.output import OutputStage

EACH_SUBSTEP, EACH_PERIOD = {"sensor_rate": 100}, {"sensor_rate": None, "loss": 0.05}


@pytest.mark.parametrize(
    ("name", "sensors", "push"),
    [
        ("friction", EACH_SUBSTEP, 5.0),
        ("friction", EACH_PERIOD, 5.0),
        ("dead zone", EACH_SUBSTEP, 5.0),
        pytest.param("joint", {"sensor_rate": 200}, 5.0, marks=pytest.mark.slow),
        pytest.param("velocity", EACH_PERIOD, 0.7, marks=pytest.mark.slow),
    ],
)
def test_a_machine_runs_as_in_the_node(compiled, name, sensors, push):
    design = case(name)
    scenario = {**sensors, "noise": 1e-5, "seed": 3, "encoder_steps": 0}
    scenario["pushes"] = [{"time": 25 * design.problem.period, "duration": 0.1, "input": push}]
    twin = PythonTwin(design)
    expected = close_loop(design, twin, 50, scenario)  # short, since reversals amplify any difference
    assert twin.regulator.engaged and np.abs(expected.u).max() > 0.8 * design.problem.input_limit[0]
    assert_same(close_loop(design, compiled(design), 50, scenario).u, expected.u)


def test_friction_compensation_does_not_depend_on_how_often_u_is_asked_for(compiled):
    def run(times):
        regulator, last = compiled(case("friction")), []
        for period in range(8):
            regulator.sample([1e-4 * period**2, 1e-3])
            last.append([regulator.output(time)[0] for time in times][-1])
        return last

    assert run([0, 0.01, 0.02, 0.03]) == run(np.arange(80) / 2000) != run([0.03])


@pytest.mark.slow
@pytest.mark.parametrize(("q", "status"), [(2.499, "engaged"), (2.501, "fault")])
def test_an_axis_has_its_joint_limits(compiled, q, status):
    regulator = compiled(case("joint"), False)
    for reading in (0, 0, 0, 0, q):
        regulator.sample([reading])
    assert regulator.status == status


def run_stepper(regulator, let_go, sign=1.0, kick=0.0, slip=0.0):
    """Drive an ideal stepper toward a set point, let go at full speed, and return its speeds and the calls.

    Afterwards the encoder reads with `sign` and slips by `slip` a tick, and a `kick` adds to the speed.
    """
    step, position, speed, speeds, calls = 0.007, 0.0, 0.0, [], []
    assert regulator.move_to([0.9])
    for tick in range(600):
        index, is_lost = tick % 4, tick >= 160 and let_go == "lost"
        if tick == 160 and let_go == "disarmed":
            regulator.call("disarm")
        reading = (sign * position + slip * tick if tick > 210 else position) + 1e-5 * math.sin(tick)
        if index == 0:
            regulator.sample(None if is_lost else [reading])
        elapsed = math.nan if tick >= 160 and let_go == "clock" else index * step
        u = regulator.output(elapsed)[0]
        calls.append((None if index or is_lost else reading, regulator.status, u))
        position += (speed - u * step) * step
        speed += -2 * u * step + kick * (tick == 250)
        speeds.append(speed)
    return np.array(speeds), calls


@pytest.mark.parametrize("double", [False, True])
@pytest.mark.parametrize("let_go", ["disarmed", "lost", "clock"])
def test_an_acceleration_drive_is_brought_to_rest(compiled, let_go, double):
    speeds, calls = run_stepper(compiled(case("acceleration"), double), let_go)
    assert speeds[159] > 0.2 and np.abs(speeds[300:]).max() < 2e-3 and calls[-1][1] != "engaged"


@pytest.mark.parametrize(("sign", "slip"), [(1, 0), (-1, 0), (0, 0), (0, 1e-4)])
def test_braking_and_the_trim_of_a_creep_are_the_nodes(compiled, sign, slip):
    design = case("acceleration")
    speeds, calls = run_stepper(compiled(design), "disarmed", sign, 0.02, slip)
    assert np.abs(speeds[200:]).max() < 0.05  # although the reading jumps, unless its sign stays
    drive, readings, expected, was_engaged = OutputStage(design).drive, [], [], False
    for tick, (reading, status, u) in enumerate(calls):
        now = SECOND + tick * nanoseconds(0.007)
        if reading is not None:
            drive.observe(now, reading)
            readings.append(reading)
        if status == "engaged" and not was_engaged:
            drive.engage(now, (readings[-1] - readings[-3]) / 0.056)
        was_engaged = status == "engaged"
        expected.append((drive.command(now, [u]) if was_engaged else drive.stop(now))[0])
    assert any(expected[260:]) == bool(sign or slip)
    assert_same([u for *_, u in calls], expected)


def at_speed(regulator):
    """Drive an ideal stepper toward a set point for 40 periods, and return its position, its speed and the last u."""
    position = speed = 0.0
    assert regulator.move_to([0.9])
    for tick in range(160):
        if tick % 4 == 0:
            regulator.sample([position])
        u = regulator.output(tick % 4 * 0.007)[0]
        position, speed = position + (speed - u * 0.007) * 0.007, speed - 2 * u * 0.007
    return position, speed, u


@pytest.mark.parametrize("double", [False, True])
@pytest.mark.parametrize(("creeps_from", "is_trimmed"), [(8.0, True), (9.0, False)])
def test_ten_seconds_after_letting_go_nothing_more_is_commanded(compiled, double, creeps_from, is_trimmed):
    regulator = compiled(case("acceleration"), double)
    position, _, _ = at_speed(regulator)
    regulator.call("disarm")
    times = np.arange(700) * 0.028
    u = np.array([regulator.tick(0, [position + 0.05 * max(time - creeps_from, 0)])[0] for time in times])
    assert u[times > creeps_from].any() == is_trimmed and not u[times >= 10].any()


def test_braking_that_cannot_end_stops_after_ten_seconds(compiled):
    regulator = compiled(case("acceleration"))
    assert regulator.call("set_limits", [0.2, math.inf, -1e3, 1e3])
    for _ in range(600):  # an encoder that is stuck away from the set point, so u stays at its limit
        regulator.tick(0, [100.0 * (regulator.status == "engaged")])
    regulator.call("disarm")
    u = np.array([regulator.tick(0, None)[0] for _ in range(400)])
    assert np.abs(u[:355]).min() == 1 and not u[358:].any()


@pytest.mark.parametrize("leap", [0.5, 3.0, 3600.0, -3600.0])
def test_a_step_of_the_clock_while_braking_is_no_launch(compiled, leap):
    regulator = compiled(case("acceleration"))
    _, first, _ = at_speed(regulator)
    regulator.call("disarm")
    speeds = [first]
    for tick in range(400):
        if tick % 4 == 0:
            regulator.sample(None)
        speeds.append(speeds[-1] - 2 * 0.007 * regulator.output(tick % 4 * 0.007 + leap * (tick == 5))[0])
    assert first > 0.2 and np.abs(speeds).max() <= first and min(speeds) > -0.05
    assert abs(speeds[-1]) < 0.05 or leap > 10  # after so long, nothing more is sent


@pytest.mark.parametrize("has_stalled", [False, True])
def test_a_leap_counts_as_a_stall_only_if_the_joint_has_travelled(compiled, has_stalled):
    regulator = compiled(case("acceleration"))
    position = speed = u = 0.0
    assert regulator.move_to([0.9])
    for tick in range(200):
        step = 0.007 + 0.3 * (tick == 61 and has_stalled)
        position, speed = position + (speed - u * step) * step, speed - 2 * u * step
        elapsed = tick % 4 * 0.007 + 0.3 * (61 <= tick < 64)
        if tick == 61:
            added = -2 * u * 0.3
        if tick % 4 == 0:
            regulator.sample([position] if tick < 61 else None)
        elif tick == 61:
            regulator.call("observe", regulator.real(elapsed), [position])
        u = regulator.output(elapsed)[0]
    assert abs(added) > 0.05 and abs(speed) < abs(added) / 4
