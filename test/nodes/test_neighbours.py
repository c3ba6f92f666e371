"""Who else is on the topics."""

import math
import time

import pytest
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool
from support.probe import LEANING

from sampled_regulator.ros.lock import DriveLock
from sampled_regulator.ros.neighbours import Neighbours
from sampled_regulator.ros.sources import Origin, Sources

HANGING = {"cart": 0.2, "pole": math.pi}


@pytest.fixture
def live(start, design_file):
    """Start a node in real time that no stall of the machine can trip."""

    def start_live(extra=(), **parameters):
        parameters = {"autostart": True, "model_tolerance": 0, "stale_timeout": 60, "guard": False, **parameters}
        return start("regulator_node", extra, design=design_file("ctms_cart"), **parameters)

    return start_live


def test_it_faults_when_the_last_subscriber_leaves(engaged, probe):
    engaged()
    spare = probe.node.create_subscription(Float64MultiArray, "commands", lambda message: None, 1)
    probe.listen(0.2)
    probe.node.destroy_subscription(probe.drive)
    probe.status = None
    probe.until(lambda: probe.status)
    assert probe.says("engaged")
    probe.node.destroy_subscription(spare)
    probe.until(lambda: probe.says("fault: no subscriber"))


def test_it_does_not_engage_until_two_publishers_agree(live, probe):
    other = probe.new_driver()
    live()

    def both(second):
        other.publish(probe.message(second, time.time_ns()))
        probe.stream(LEANING)

    probe.until(lambda: probe.says("armed: two publishers on"), lambda: both(HANGING))
    for _ in range(150):  # longer than it listens for a second publisher
        both(HANGING)
    assert {u for (u,) in probe.forces} == {0.0}
    probe.until(lambda: probe.says("engaged; conflicting joint states"), lambda: both(LEANING))
    probe.until(
        lambda: probe.says("fault: conflict") and probe.forces[-1] == [0.0], lambda: both({"cart": 0, "pole": 0})
    )


@pytest.mark.slow
def test_another_publisher_of_commands_is_named_and_the_guard_is_not(engaged, probe):
    engaged(guard=True)
    probe.node.create_publisher(Float64MultiArray, "commands", 1)
    probe.until(lambda: probe.says("engaged; another publisher"))
    assert probe.status.message.endswith(f"/commands: {probe.node.get_fully_qualified_name()}")


def test_a_second_regulator_neither_engages_nor_disturbs_until_the_first_is_dead(live, probe):
    first = live(["-r", "__node:=first"])
    probe.until(lambda: any(probe.last_output), lambda: probe.stream(LEANING))
    second = live(autostart=False)
    probe.until(lambda: probe.says("another regulator is on"), lambda: probe.stream(LEANING))
    probe.enable(True)
    probe.until(lambda: probe.says("armed: another regulator commands"), lambda: probe.stream(LEANING))
    count = len(probe.forces)
    probe.until(lambda: len(probe.forces) > count + 50, lambda: probe.stream(LEANING))
    assert ([0.0] in probe.forces[count:], "engaged" in second.output) == (False, False)
    first.process.kill()  # it stays in the ROS graph for a while
    probe.until(lambda: probe.says("engaged"), lambda: probe.stream(LEANING))


@pytest.mark.slow
def test_a_regulator_that_leaves_sends_no_zero_into_anothers_run(live, probe):
    live()
    probe.until(lambda: any(probe.last_output), lambda: probe.stream(LEANING))
    second = live(["-r", "__node:=second"], autostart=False)
    probe.until(lambda: "another regulator" in second.output, lambda: probe.stream(LEANING))
    probe.call(SetBool, "second/enable", data=False)
    count = len(probe.forces)
    second.process.terminate()
    probe.until(lambda: second.process.poll() == 0 and not probe.says("another"), lambda: probe.stream(LEANING))
    assert ([0.0] in probe.forces[count:], probe.says("engaged")) == (False, True)


EVIDENCE = {
    "publisher": lambda who, k: Origin(who, 0, 0),
    "sequence": lambda who, k: Origin(None, k + 1 + 500 * who, 0),
    "stamp": lambda who, k: Origin(None, 0, 1000 + 10 * k - who),
}


@pytest.mark.parametrize("evidence", EVIDENCE)
@pytest.mark.parametrize(("apart", "disagree"), [(0.9, False), (1.1, True), (math.nan, True)])
def test_two_publishers_are_told_apart_on_any_middleware(evidence, apart, disagree):
    sources = Sources([1.0])
    for k in range(4):
        for who in (0, 1):
            sources.note(EVIDENCE[evidence](who, k), [0], [apart if who else 0.0])
    assert (sources.conflict, sources.disagree) == (True, disagree)


@pytest.mark.parametrize("evidence", ["publisher", "sequence"])
def test_a_drivers_restart_is_no_conflict(evidence):
    sources = Sources([0.0])
    for who in (1, 0):
        for k in range(4):
            sources.note(EVIDENCE[evidence](who, k), [0], [k + 10.0 * who])
    assert (sources.conflict, sources.disagree) == (False, False)


def test_the_lock_is_seen_at_once_and_only_while_it_is_held(namespace):
    first, second, elsewhere = (DriveLock(f"{namespace}/{topic}") for topic in ("commands", "commands", "other"))
    assert [second.update(False), first.update(True), first.update(True)] == [False, False, False]
    assert [second.update(False), second.update(True), elsewhere.update(True)] == [True, True, False]
    assert [first.update(False), second.update(True), first.update(False)] == [False, False, True]
    for lock in (second, elsewhere):
        lock.update(False)


def test_regulators_on_two_computers_find_each_other_and_the_later_one_yields(probe, monkeypatch):
    monkeypatch.setattr(DriveLock, "update", lambda self, wanted: False)
    early, late = (Neighbours(probe.node, f"{probe.node.get_namespace()}/commands") for _ in range(2))

    def look(*driving):
        for neighbours, drives in zip((early, late), driving, strict=True):
            neighbours.update(drives)
        probe.spin()

    probe.until(lambda: early.has_rival and late.has_rival, lambda: look(False, False))
    probe.until(lambda: late.rival_drives, lambda: look(True, False))
    assert (early.rival_drives, late.must_yield) == (False, False)
    probe.until(lambda: late.must_yield and early.rival_drives, lambda: look(True, True))
    assert not early.must_yield
