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
