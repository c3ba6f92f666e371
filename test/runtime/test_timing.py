"""The running regulator's clock, in simulated time."""

import gc
import math
import sys

import numpy as np
import pytest
from support.problems import paper, problem, shipped

from sampled_regulator import simulate
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits, State
from sampled_regulator.simulation.events import ORIGIN, run
from sampled_regulator.simulation.world import World

MS = SECOND // 1000
PERIOD = 40 * MS


def armed(design=None):
    regulator = Regulator(design or shipped("ctms_cart"), SafetyLimits())
    regulator.supervisor.arm()
    return regulator


def feed(regulator, times, stamp=lambda time: time):
    """Deliver a sample at each time, and return the times of those that began or revised a period."""
    used = []
    for time in times:
        before = regulator.counters.periods - regulator.counters.lost, regulator.engaged
        regulator.receive(time, stamp(time), [0.0, 0.0])
        regulator.poll(time)
        if before != (regulator.counters.periods - regulator.counters.lost, regulator.engaged):
            used.append(time)
    return np.array(used)


def rig(origin=ORIGIN, record=None, **scenario):
    return World(problem("ctms_cart", simulation=scenario), shipped("ctms_cart").controller.hold, origin, record)


@pytest.mark.parametrize("interval", [MS, 10 * MS, 7 * MS, 16_666_667, 30 * MS])
def test_a_fast_sensor_gives_one_sample_a_period_without_drift(interval):
    used = feed(armed(), range(ORIGIN, ORIGIN + 20 * SECOND, interval))
    assert len(used) in (499, 500)
    assert np.abs(used - ORIGIN - PERIOD * np.arange(1, len(used) + 1)).max() <= interval / 2


@pytest.mark.parametrize("skew", [-5e-4, 5e-4])
def test_a_sensor_at_the_period_with_its_own_crystal_loses_no_sample(skew):
    times = [ORIGIN + round(k * PERIOD * (1 + skew)) for k in range(5000)]
    regulator = armed()
    assert len(feed(regulator, times)) == 4999
    assert regulator.counters.lost == 0


@pytest.mark.parametrize(
    "stamp",
    [lambda time: 0, lambda time: time + 3600 * SECOND, lambda time: time - SECOND // 2],
    ids=["zero", "ahead", "behind"],
)
def test_stamps_that_are_zero_or_on_another_clock_give_way_to_arrival_time(stamp):
    regulator = armed()
    assert len(feed(regulator, range(ORIGIN, ORIGIN + 4 * SECOND, 10 * MS), stamp)) == 99
    assert regulator.engaged
    assert regulator.time_base.uses_stamps is False
    assert regulator.time_base.datable(["old", "new"]) == ["new"]


def test_a_driver_that_repeats_its_last_sample_is_stale():
    regulator = armed()
    feed(regulator, range(ORIGIN, ORIGIN + SECOND, 10 * MS), lambda time: min(time, ORIGIN + 500 * MS))
    assert regulator.supervisor.cause.startswith("stale data")


@pytest.mark.parametrize(
    "stamp", [lambda time: time - 500 * MS, lambda time: ORIGIN + 500 * MS], ids=["backlog", "frozen"]
)
def test_after_a_fault_arming_does_not_engage_on_the_same_stale_stream(stamp):
    regulator = armed()
    feed(regulator, range(ORIGIN, ORIGIN + SECOND, 10 * MS))
    feed(regulator, range(ORIGIN + SECOND, ORIGIN + 2 * SECOND, 10 * MS), stamp)
    assert regulator.supervisor.state is State.FAULT
    regulator.supervisor.arm()
    feed(regulator, range(ORIGIN + 2 * SECOND, ORIGIN + 3 * SECOND, 10 * MS), stamp)
    assert regulator.supervisor.cause.startswith("waiting for a fresh sample")
    feed(regulator, range(ORIGIN + 3 * SECOND, ORIGIN + 4 * SECOND, 10 * MS))
    assert regulator.engaged


def test_one_stamp_from_the_future_costs_no_period():
    regulator, glitch = armed(), ORIGIN + 510 * MS
    used = feed(regulator, range(ORIGIN, ORIGIN + SECOND, 10 * MS), lambda time: time + 160 * MS * (time == glitch))
    assert (list(np.unique(np.diff(used))), len(used), regulator.engaged) == ([PERIOD], 24, True)


def test_it_does_not_engage_on_a_pole_that_swings_through_upright():
    regulator = armed()
    for k in range(5):
        regulator.receive(ORIGIN + k * PERIOD, ORIGIN + k * PERIOD, [0.0, -0.1 + 0.08 * k])
        assert not regulator.engaged


@pytest.mark.parametrize("rate", [30, 40, 99])
def test_a_sensor_rate_that_does_not_fit_the_period_causes_no_kicks(rate):
    trace = simulate(shipped("ctms_cart"), 15, {"sensor_rate": rate, "set_points": [{"time": 5, "position": 0.3}]})
    assert np.abs(trace.u).max() < 1.5
    assert np.abs(trace.e[-500:]).max() < 1e-3


def test_samples_that_go_on_while_the_clock_stands_still_are_a_fault():
    regulator = armed()
    feed(regulator, range(ORIGIN - 5 * PERIOD, ORIGIN + 1, PERIOD))
    for stamp in range(ORIGIN, ORIGIN + SECOND, 10 * MS):
        regulator.receive(ORIGIN, stamp, [0.0, 0.0])
    assert regulator.supervisor.cause.startswith("clock")
    assert regulator.poll(ORIGIN).values == [0.0]


def test_the_substep_comes_from_the_time_and_skipped_ones_are_counted():
    punctual, late = armed(), armed()
    for regulator in (punctual, late):
        for k in range(5):
            regulator.receive(ORIGIN + k * PERIOD, ORIGIN + k * PERIOD, [0.001 * k, 0.01])
            regulator.poll(ORIGIN + k * PERIOD)
            for substep in range(1, 4 if k < 4 else 1):
                regulator.poll(ORIGIN + k * PERIOD + substep * 10 * MS)
    forces = [punctual.poll(ORIGIN + 4 * PERIOD + substep * 10 * MS).values for substep in (1, 2, 3)]
    assert late.poll(ORIGIN + 4 * PERIOD + 33 * MS).values == forces[2] != forces[0]
    assert (punctual.counters.overruns, late.counters.overruns) == (0, 2)


def test_a_late_sample_replaces_its_prediction():
    punctual, late = armed(), armed()
    due = ORIGIN + 5 * PERIOD
    for regulator, lateness, predictions in ((punctual, 0, 0), (late, 12 * MS, 1)):
        feed(regulator, range(ORIGIN, due, PERIOD))
        regulator.poll(due + lateness)
        assert regulator.counters.lost == predictions
        regulator.receive(due + lateness, due, [0.001, 0.002])
    np.testing.assert_array_equal(late.segment, punctual.segment)
    assert (late.counters.late, late.counters.lost, late.counters.latency) == (1, 0, 0.012)


def test_lost_samples_leave_the_hold_and_the_internal_model_in_phase():
    """Once settled, a prediction is as good as a sample, so the error stays at zero through three losses."""
    trace = simulate(paper("hold"), 25, {"stalls": [{"time": 20.05, "duration": 0.3}]})
    assert not trace.fault
    assert np.abs(trace.e[trace.t > 20]).max() < 1e-9 * np.abs(trace.e).max()


def test_a_clock_that_jumps_back_restarts_control_with_zero_force_between():
    regulator = armed()
    run(regulator, rig(100 * SECOND), 102 * SECOND)
    assert regulator.poll(ORIGIN).values == [0.0]
    assert regulator.supervisor.state is State.ARMED
    run(regulator, world := rig(), ORIGIN + 20 * SECOND)
    assert regulator.engaged
    assert abs(world.truth[0]) < 1e-4


def test_an_overflow_is_a_fault_and_never_a_command():
    regulator = armed(shipped("flexible_drive"))
    feed(regulator, [ORIGIN - 40 * MS, ORIGIN - 20 * MS])
    with np.errstate(all="ignore"):
        regulator.receive(ORIGIN, ORIGIN, [1.7e308, -1.7e308])
        command = regulator.poll(ORIGIN)
    assert (command.lifetime, any(command.values)) == (0, False)
    assert regulator.supervisor.cause.startswith("non-finite command")


def test_a_stall_of_450_ms_is_a_clean_fault_and_arming_again_works():
    regulator, forces = armed(), []
    world = rig(record=lambda time, truth, u: forces.append((time, u[0])), stalls=[{"time": 10, "duration": 0.45}])
    run(regulator, world, ORIGIN + 10_500 * MS)
    assert (regulator.supervisor.state, regulator.supervisor.cause[:10]) == (State.FAULT, "stale data")
    assert {u for time, u in forces if time > 10.15} == {0.0}
    regulator.supervisor.arm()
    run(regulator, world, ORIGIN + 35 * SECOND)
    assert regulator.engaged
    assert abs(world.truth[0]) < 1e-4


@pytest.mark.slow
def test_an_hour_with_losses_and_jitter_has_no_fault_no_drift_and_flat_memory():
    squares, blocks = np.zeros(60), []

    def record(time, truth, u):
        squares[int(time // 60)] += truth[0] ** 2 / 1500

    regulator = armed()
    world = rig(record=record, loss=0.02, delay=0.002, jitter=0.004, encoder_steps=[85e-6, 1.5e-3])
    for minutes in (5, 60):
        run(regulator, world, ORIGIN + minutes * 60 * SECOND)
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    assert regulator.engaged
    assert regulator.counters.periods == 89_998
    assert regulator.counters.lost == pytest.approx(1800, rel=0.1)
    assert regulator.clock.start == ORIGIN + 89_999 * PERIOD
    assert math.sqrt(squares[1:].max()) < 1e-3
    assert blocks[1] - blocks[0] < 500
