"""The regulator node against a scripted driver: what users of ROS have reported going wrong."""

import math
import signal
import time
from dataclasses import replace
from itertools import product

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from support.probe import LEANING
from support.problems import PROBLEMS, released

CRASH = """
import os, sys
from regulator_node.__main__ import main
from sampled_regulator.runtime.regulator import Regulator
poll = Regulator.poll
Regulator.poll = lambda self, now: 1 / 0 if os.path.exists({flag!r}) else poll(self, now)
sys.exit(main())
"""


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def test_it_starts_disarmed_and_enable_works_in_any_state(start, probe, design_file):
    start("regulator_node", design=design_file("ctms_cart"), use_sim_time=True, model_tolerance=0)
    probe.until(lambda: len(probe.forces) > 10 and probe.says("disarmed"), lambda: probe.tick(LEANING))
    assert {u for (u,) in probe.forces} == {0.0}
    assert [probe.enable(on).message for on in (False, True, True)] == ["disarmed", "armed", "armed"]
    probe.until(lambda: probe.says("upright"), lambda: probe.tick({"cart": 0.0, "pole": 3.0}))
    assert {u for (u,) in probe.forces} == {0.0}
    probe.until(lambda: any(probe.forces[-1]), lambda: probe.tick(LEANING))
    assert probe.enable(True).message == "engaged"


@pytest.mark.parametrize(
    ("mode", "ending"),
    [
        *product(["ctms_cart"], ["disarm", "SIGTERM", "exception"]),
        ("hold", "SIGINT"),
        *(slow("ctms_cart", ending) for ending in ("SIGINT", "SIGTSTP")),
        *(slow("hold", ending) for ending in ("disarm", "exception")),
        slow("emulation", "SIGTERM"),
    ],
)
def test_zero_is_the_last_force_delivered(mode, ending, engaged, probe, tmp_path):
    node = engaged(mode, ["-c", CRASH.format(flag=str(tmp_path / "crash"))])
    assert any(probe.last_output)
    if ending == "disarm":
        probe.enable(False)
    elif ending == "exception":
        (tmp_path / "crash").touch()
        assert node.wait() == 1
    else:
        node.process.send_signal(getattr(signal, ending))
        assert node.wait() == 0
    probe.until(lambda: probe.forces and probe.forces[-1] == [0.0] and not any(probe.last_output))
    assert ("Traceback" in node.output) == (ending == "exception")


def test_a_segment_is_stamped_named_and_expires(engaged, probe):
    engaged("hold")
    segment = probe.segments[-1]
    assert list(segment.name) == ["v_u", "zeta1", "zeta2", "lifetime"]
    assert segment.position[-1] == pytest.approx(0.44)
    assert 0 <= probe.now - segment.header.stamp.sec * 10**9 - segment.header.stamp.nanosec < 10**8


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        (None, "stale data"),
        slow({"cart": math.nan, "pole": 0.0}, "non-finite data"),
        slow({"cart": 0.0, "pole": math.inf}, "non-finite data"),
        slow({"cart": 0.0, "pole": 0.7}, "angle limit"),
        ({"cart": 0.6, "pole": 0.0}, "track limit"),
    ],
)
def test_a_fault_gives_zero_force_and_latches_until_armed_again(reading, cause, engaged, probe):
    engaged(track_limits=[-0.5, 0.5])
    for _ in range(18 if reading is None else 1):
        probe.tick(reading)
    probe.until(lambda: probe.says(f"fault: {cause}") and probe.forces[-1] == [0.0])
    assert (probe.status.level, probe.figure("fault")[: len(cause)]) == (DiagnosticStatus.ERROR, cause)
    count = len(probe.forces)
    probe.until(lambda: len(probe.forces) > count + 5, lambda: probe.tick(LEANING))
    assert {u for (u,) in probe.forces[count:]} == {0.0}
    probe.enable(True)
    probe.until(lambda: any(probe.forces[-1]), lambda: probe.tick(LEANING))
    assert all(abs(u) <= 5.6 for (u,) in probe.forces)


def test_joints_are_found_by_name_and_the_angle_wraps_after_its_offset(engaged, probe):
    states = []
    probe.node.create_subscription(
        JointState, "regulator_node/state", lambda m: states.append(dict(zip(m.name, m.position, strict=True))), 10
    )
    mounting = {
        "cart_joint": "x",
        "pole_joint": "a",
        "angle_offset": math.pi,
        "angle_sign": -1,
        "cart_offset": 2,
        "cart_sign": -1,
    }
    engaged(reading={"a": math.pi - 0.01, "other": math.nan, "x": 1.9}, stale_timeout=1e6, **mounting)
    for reading, theta in (({"x": 1.9, "a": -math.pi + 0.02}, -0.02), ({"a": 3 * math.pi - 0.03, "x": 1.9}, 0.03)):
        probe.until(lambda t=theta: states and states[-1]["y_m"] == pytest.approx(t), lambda r=reading: probe.tick(r))
    assert states[-1]["e"] + states[-1]["reference"] == pytest.approx(0.1)


@pytest.mark.slow
def test_other_publishers_joints_are_skipped_and_conflicting_ones_reported(engaged, probe):
    engaged()
    other = probe.new_driver()
    probe.until(other.get_subscription_count)

    def both(positions):
        other.publish(probe.message(positions))
        probe.tick(LEANING)

    for _ in range(30):
        both({"wheel": math.nan, "cart": 9.0})
    probe.status = None
    probe.until(lambda: probe.status)
    assert (probe.says("engaged"), probe.says("conflict")) == (True, False)
    probe.until(lambda: probe.says("conflicting joint states"), lambda: both({"cart": 0.001, "pole": 0.0}))


@pytest.mark.slow
@pytest.mark.parametrize("stamp", [lambda: 0, lambda: time.time_ns() - 10**12], ids=["zero", "another clock"])
def test_bad_stamps_fall_back_to_arrival_time_and_it_says_so(stamp, start, probe, design_file):
    start("regulator_node", design=design_file("ctms_cart"), autostart=True, stale_timeout=60, model_tolerance=0)

    def publish():
        probe.driver.publish(probe.message(LEANING, stamp()))
        probe.spin()

    probe.until(lambda: probe.says("engaged") and probe.says("using arrival time") and any(probe.last_output), publish)
    assert probe.figure("time_source") == "arrival"


@pytest.mark.slow
def test_it_reports_the_latency_that_it_sees(engaged, probe):
    engaged()
    probe.until(lambda: probe.says("latency is beyond"), lambda: probe.tick(LEANING, probe.now - 20_000_000))
    assert float(probe.figure("latency")) == pytest.approx(0.03)


@pytest.mark.slow
def test_control_waits_through_a_pause_and_resumes_after_a_simulator_reset(engaged, probe):
    probe.now = 500 * 10**9
    engaged()
    for _ in range(2):  # a second of wall time, which is far beyond the stale timeout
        probe.status = None
        probe.until(lambda: probe.status)
    assert probe.says("engaged")
    probe.now = 0
    probe.tick()
    probe.until(lambda: probe.forces[-1] == [0.0] and probe.says("clock jumped"))
    probe.until(lambda: any(probe.forces[-1]) and probe.says("engaged"), lambda: probe.tick(LEANING))


@pytest.mark.slow
def test_the_set_point_changes_while_running_unless_it_is_off_the_track(engaged, probe):
    references, still = [], {"cart": 0.0, "pole": 0.0}
    probe.node.create_subscription(JointState, "regulator_node/state", lambda m: references.append(m.position[-1]), 10)
    publisher = probe.node.create_publisher(Float64, "regulator_node/reference", 1)
    node = engaged(reading={"cart": 0.0, "pole": 1e-9})
    probe.until(lambda: references, lambda: probe.tick(still))
    probe.until(lambda: "off the track" in node.output, lambda: (publisher.publish(Float64(data=5.0)), probe.spin()))
    probe.until(lambda: references[-1] > 1e-3, lambda: (publisher.publish(Float64(data=0.2)), probe.tick(still)))
    assert references[-1] < 0.2


def test_from_a_design_file_it_loads_nothing_heavy_and_has_one_blas_thread(engaged, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    monkeypatch.delenv("OMP_NUM_THREADS")
    report = "import os, sys; from regulator_node.__main__ import main; main(); print(os.environ, list(sys.modules))"
    node = engaged(module=["-c", report])
    assert node.stop() == 0
    assert "'OPENBLAS_NUM_THREADS': '1'" in node.output
    assert [name for name in ("numpy", "scipy", "control", "matplotlib", "tqdm") if f"'{name}'" in node.output] == [
        "numpy"
    ]


def test_parameters_are_described_and_numbers_come_in_any_form(engaged, probe):
    node = engaged(extra=["-p", "angle_offset:=5e-06"], stale_timeout=50, track_limits="[-1, 1.5]")
    for logged in ("angle_offset=5e-06", "stale_timeout=50.0", "track_limits=(-1.0, 1.5)"):
        assert logged in node.output
    (described,) = probe.call(
        DescribeParameters, "regulator_node/describe_parameters", names=["angle_sign"]
    ).descriptors
    assert "leans" in described.description
    change = Parameter("use_sim_time", value=False).to_parameter_msg()
    (result,) = probe.call(SetParameters, "regulator_node/set_parameters", parameters=[change]).results
    assert (result.successful, "restart" in result.reason) == (False, True)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        slow({"design": ""}, "`/**` or this node's name"),
        ({"design": "missing.json"}, "missing.json: no such file"),
        slow({"problem": PROBLEMS / "paper.yaml"}, "not both"),
        ({"mode": "hold"}, "was verified for mode multirate"),
        slow({"angle_sign": 2}, "expected 1 or -1"),
        ({"track_limit": [-1.0, 1.0]}, "Did you mean `track_limits`"),
        slow({"track_limits": "-0,35"}, "a decimal point, not a comma"),
        slow({"input_limit": 3}, "Set it in the problem file"),
        slow({"pole_joint": "cart"}, "2 different ones"),
    ],
)
def test_bad_parameters_exit_2_with_the_cause(parameters, message, start, design_file):
    node = start("regulator_node", **{"design": design_file("ctms_cart"), **parameters})
    assert node.wait() == 2
    assert message in node.output
    assert "Traceback" not in node.output


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "applies"),
    [
        ("/**: {}", True),
        ("/*/regulator_node: {}", True),
        ("NAMESPACE:\n  regulator_node: {}", True),
        ("regulator_node: {}", False),  # this is /regulator_node
        ("/**/regulator: {}", False),
    ],
)
def test_it_warns_of_a_parameter_file_or_a_parameter_with_no_effect(key, applies, engaged, namespace, tmp_path):
    file = tmp_path / "rig.yaml"
    file.write_text(key.replace("NAMESPACE", namespace).format("{ros__parameters: {angle_limit: 0.5, rail: 1}}"))
    output = engaged(extra=["--params-file", str(file)]).output
    assert ("angle_limit=0.5" in output) == applies
    assert ("ignoring unknown parameters: rail\n" in output) == applies
    assert (f"ignoring {file}" in output) != applies


@pytest.mark.slow
def test_a_parameter_file_that_ros_cannot_read_exits_2_with_the_remedy(start, tmp_path):
    (tmp_path / "rig.yaml").write_text("/**: {ros__parameters: {track_limits: [-1, 0.35]}}")
    node = start("regulator_node", ["--params-file", str(tmp_path / "rig.yaml")])
    assert node.wait() == 2
    assert "give every number a decimal point" in node.output


@pytest.mark.slow
def test_it_warns_when_t_over_n_asks_too_much(start, probe):
    node = start("regulator_node", problem=PROBLEMS / "paper.yaml", mode="multirate", substeps=500)
    probe.until(lambda: probe.says("disarmed"))
    assert "control rate of 5000 Hz" in node.output


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "upright"),
    [("rig", LEANING), ("gazebo_demo", {"slider_to_cart": 1.0, "cart_to_pendulum": 0.02 - math.pi})],
)
def test_each_shipped_parameter_file_engages_on_its_rigs_joints(name, upright, engaged, probe):
    node = engaged(reading=upright, extra=["--params-file", str(PROBLEMS.parent / "parameters" / f"{name}.yaml")])
    assert "track_limits=(-" in node.output


def test_a_hold_design_runs_at_its_substeps(engaged, probe):
    node, substeps = engaged("hold", mode="multirate"), released("paper").problem.output.substeps
    assert (probe.segments, f"hold design with N = {substeps}" in node.output) == ([], True)
    for _ in range(20):  # two periods
        probe.tick(LEANING)
    assert len({u for (u,) in probe.forces if u}) > substeps


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "substeps", "message"), [(1.0, 0, "unstable with N"), (0.9, 3, "was verified for")])
def test_a_hold_design_is_refused_at_substeps_that_are_not_shown_stable(radius, substeps, message, start, design_file):
    stored = released("paper")
    certificate = replace(stored.certificate, multirate=replace(stored.certificate.multirate, spectral_radius=radius))
    path = design_file(replace(stored, certificate=certificate))
    node = start("regulator_node", design=path, mode="multirate", substeps=substeps)
    assert (node.wait(), message in node.output) == (2, True)


@pytest.mark.parametrize("module", ["regulator_node", "plant_sim_node"])
def test_an_interrupt_during_the_imports_ends_it_quietly(module, start):
    code = f"""
import os, signal, sys
sys.addaudithook(lambda event, args: event == "import" and args[0] == "numpy" and os.kill(os.getpid(), signal.SIGINT))
from {module}.__main__ import main
sys.exit(main())
"""
    node = start(["-c", code])
    assert (node.wait(), node.output) == (0, "")
