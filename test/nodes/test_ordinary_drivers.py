"""Drivers that send bursts, or each joint in a message of its own."""

import random
from dataclasses import replace

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from support.probe import LEANING
from support.problems import released

from sampled_regulator.ros.pairing import Pairing
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits
from sampled_regulator.runtime.stamps import Bursts
from sampled_regulator.simulation.events import ORIGIN
from sampled_regulator.simulation.world import World

MS, US = SECOND // 1000, 1000


def passed(times):
    """Return the times of the samples that get through, and the longest that one waited."""
    bursts, used, waits = Bursts(), [], [0]
    for time in [*times, times[-1] + SECOND]:
        if bursts.due is not None and (due := bursts.due) <= time:
            used += bursts.release(due)
            waits.append(due - used[-1])
        used += bursts.offer(time, time, time)
    return [time for time in used if time <= times[-1]], max(waits)


@pytest.mark.parametrize(("size", "spacing"), [(2, 300 * US), (4, 0), (4, 400 * US), (16, 100 * US)])
def test_only_the_newest_of_a_burst_is_used(size, spacing):
    times = [16 * MS * burst + spacing * k for burst in range(40) for k in range(size)]
    used, wait = passed(times)
    assert [time for time in used if time >= 4 * 16 * MS] == times[size - 1 :: size][4:]
    assert wait <= 2 * MS


@pytest.mark.parametrize("interval", [MS // 2, MS, 10 * MS])
def test_even_samples_pass_at_once_through_jitter_and_a_stall(interval):
    jitter = random.Random(0).randint
    times = [k * interval + jitter(0, interval // 3) for k in range(600) if not 200 < k < 400]
    assert passed(times) == (times, 0)


def balance_behind_a_bridge(bursts):
    """A 250 Hz sensor is flushed every 16 ms, and stamped on arrival. Return the regulator and the last forces."""
    stored, forces = released("ctms_cart"), []
    scenario = {"model": "nonlinear", "sensor_rate": 250, "encoder_steps": [85e-6, 1.5e-3], "delay": 0}
    world = World(replace(stored.problem, simulation=scenario), stored.controller.hold, ORIGIN)
    regulator, buffer = Regulator(stored, SafetyLimits()), []
    regulator.supervisor.arm()
    for tick in range(30_000):
        world.advance(now := ORIGIN + tick * 250 * US)
        buffer += [sample.reading for sample in world.sensors.arrived(now)]
        ready = [(now, buffer.pop(0))] if buffer and tick % 64 in range(48, 52) else []
        if bursts:
            ready = (bursts.offer(ready[0], now, now) if ready else []) + bursts.release(now)
        for stamp, reading in ready:
            regulator.receive(now, stamp, reading)
        if command := regulator.poll(now):
            world.drive.apply(command)
            forces += command.values
    return regulator, np.array(forces[-200:])


def test_a_cart_balances_behind_a_serial_bridge():
    regulator, forces = balance_behind_a_bridge(Bursts())
    assert regulator.engaged
    naive, naive_forces = balance_behind_a_bridge(None)
    assert not naive.engaged or np.std(naive_forces) > 1.5 * np.std(forces)


def paired(*streams):
    """Each stream is a joint's (stamp, arrival) pairs, and its value is its stamp. Return the readings."""
    pairing = Pairing(len(streams))
    messages = sorted((arrival, joint, stamp) for joint, stream in enumerate(streams) for stamp, arrival in stream)
    results = [pairing.add(stamp, arrival, [joint], [stamp or arrival]) for arrival, joint, stamp in messages]
    return np.array([reading for _, reading in filter(None, results)])


def stream(interval, phase=0, latency=0, until=SECOND, stamped=True):
    return [(time * stamped, time + latency) for time in range(ORIGIN + phase, ORIGIN + until, interval)]


@pytest.mark.parametrize(
    ("cart", "pole", "count", "skew"),
    [
        (stream(10 * MS), stream(10 * MS), 100, 0),
        (stream(10 * MS)[1:], stream(10 * MS, 100 * US), 99, 100 * US),
        (stream(10 * MS), stream(10 * MS, 5 * MS), 100, 5 * MS),
        (stream(10 * MS), stream(10 * MS, latency=25 * MS), 100, 0),
        (stream(4 * MS), stream(20 * MS, 3 * MS), 50, MS),
        (stream(10 * MS, stamped=False), stream(10 * MS, MS, stamped=False), 100, MS),
        (stream(10 * MS), stream(10 * MS, until=SECOND // 2), 50, 0),
    ],
    ids=["together", "one starts late", "out of phase", "one is delayed", "two rates", "no stamps", "one falls silent"],
)
def test_joints_that_come_apart_are_paired_by_time(cart, pole, count, skew):
    readings = paired(cart, pole)
    assert count - 2 <= len(readings) <= count
    assert np.abs(readings[:, 0] - readings[:, 1]).max() == skew


def test_the_node_engages_on_joints_in_separate_messages_and_faults_when_one_stops(start, probe, design_file):
    of_pole = probe.new_driver()
    start("regulator_node", design=design_file("ctms_cart"), use_sim_time=True, autostart=True, model_tolerance=0)

    def step(with_pole):
        probe.now += 10 * MS
        if with_pole:
            of_pole.publish(probe.message({"pole": LEANING["pole"]}))
        probe.repeat(probe.message({"cart": 0.0}), lambda: True)
        probe.listen(0.01)

    probe.until(lambda: any(probe.last_output) and probe.says("engaged"), lambda: step(True))
    assert not probe.says("conflict")
    probe.until(lambda: probe.says("fault: stale data"), lambda: step(False))


def test_while_idle_it_says_what_it_lacks_and_what_it_reads(start, probe, design_file):
    start("regulator_node", design=design_file("ctms_cart"), angle_offset=1, stale_timeout=60, guard=False)
    probe.until(lambda: probe.says("disarmed: no usable sample"))
    probe.until(lambda: probe.says("the joints seen are ['x', 'cart']"), lambda: probe.stream({"x": 0, "cart": 0}))
    assert (probe.says("waiting for our joints ['pole']"), probe.status.level) == (True, DiagnosticStatus.WARN)
    probe.until(lambda: not probe.says("no usable sample"), lambda: probe.stream({"cart": 0.1, "pole": 3.0}))
    assert probe.figure("readings") == "cart = 0.1, pole = 3"
    probe.enable(True)
    probe.until(lambda: probe.says("theta = 2.000 rad"), lambda: probe.stream({"cart": 0.1, "pole": 3.0}))
