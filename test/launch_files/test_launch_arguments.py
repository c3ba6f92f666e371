"""What the launch files make of their arguments, under the real `launch`."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS 2 install, and none is sourced")

from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, PushRosNamespace, SetParameter
from support.probe import LEANING, PATIENCE, Probe
from support.problems import PROBLEMS, ROOT

from launch import LaunchDescription, LaunchService
from sampled_regulator.ros.launching.actions import record_command, shared_file

CART, CART_PROBLEM = str(ROOT / "test/data/format1/ctms_cart.json"), str(PROBLEMS / "ctms_cart.yaml")
OTHER_PROBLEM = str(PROBLEMS / "quanser_ip02.yaml")


def include(name, **arguments):
    source = PythonLaunchDescriptionSource(shared_file(f"launch/{name}.launch.py"))
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())


@pytest.fixture
def launched(monkeypatch):
    """Run launch actions up to the start of their nodes. Return the parameters that each would get from launch."""
    nodes = []

    def note(node, context):
        node._perform_substitutions(context)
        files = [part[0].perform(context) for part in node.cmd if len(part) == 1 and hasattr(part[0], "text")]
        (values,) = yaml.full_load(Path([name for name in files if "launch_params" in name][-1]).read_text()).values()
        nodes.append(values["ros__parameters"])
        run.places.append((node.node_name, dict(node.expanded_remapping_rules or [])))

    def run(*actions):
        service = LaunchService()
        service.include_launch_description(LaunchDescription(actions))
        return None if service.run() else nodes

    run.places = []
    monkeypatch.setattr(Node, "execute", note)
    return run


def test_a_second_include_inherits_nothing_from_the_first(launched):
    first = include("rig", design=CART, autostart="true", substeps="4")
    one, two = launched(first, include("rig", problem=OTHER_PROBLEM))
    assert (one["design"], one["autostart"]) == (CART, True)
    assert two == {"design": "", "problem": OTHER_PROBLEM, "stop_with_parent": True}


def test_the_parent_keeps_its_own_arguments_and_sees_none_of_our_defaults(launched):
    seen, passed = {}, {"design": LaunchConfiguration("design")}
    look = OpaqueFunction(function=lambda context: seen.update(context.launch_configurations))
    declared = DeclareLaunchArgument("design", default_value=CART)
    nodes = launched(declared, include("rig", **passed), include("rig", **passed), look)
    assert ([node["design"] for node in nodes], seen) == ([CART, CART], {"design": CART})


@pytest.mark.parametrize("push", [PushRosNamespace("robot1"), PushRosNamespace(LaunchConfiguration("namespace"))])
def test_under_a_pushed_namespace_a_rig_has_its_topics_its_parameters_and_its_clock(push, launched, tmp_path):
    values = {"design": str(ROOT / "test/data/format1/paper.json")}
    (file := tmp_path / "rig.yaml").write_text(yaml.dump({"/robot1/regulator_node": {"ros__parameters": values}}))
    own = {"namespace": "robot1", "use_sim_time": "true"}
    parent = [DeclareLaunchArgument(name, default_value=value) for name, value in own.items()]
    (node,) = launched(*parent, GroupAction([push, include("rig", params_file=str(file))]))
    assert node == {"mode": "multirate", "stop_with_parent": True, "use_sim_time": True}  # it saw the hold design
    topics = {"joint_states": "/robot1/joint_states", "commands": "/robot1/effort_controller/commands"}
    assert launched.places == [("/robot1/regulator_node", topics)]


def test_the_namespace_argument_leaves_the_default_topics_at_the_root(launched):
    launched(include("rig", design=CART, namespace="left"))
    topics = {"joint_states": "/joint_states", "commands": "/effort_controller/commands"}
    assert launched.places == [("/left/regulator_node", topics)]


@pytest.mark.parametrize(
    ("parent", "passed", "autostart"),
    [
        (DeclareLaunchArgument("autostart", default_value="true"), {}, None),
        (
            DeclareLaunchArgument("autostart", default_value="true"),
            {"autostart": LaunchConfiguration("autostart")},
            True,
        ),
        (SetParameter("autostart", True), {}, False),
        (SetParameter("autostart", False), {"autostart": "true"}, True),
    ],
)
def test_a_parent_arms_a_rig_only_by_passing_autostart_to_it(parent, passed, autostart, launched):
    assert launched(parent, include("rig", design=CART, **passed))[0].get("autostart") == autostart


@pytest.mark.parametrize("name", ["commission", "sim"])
def test_a_shipped_problem_is_found_from_any_folder(name, launched, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = "config/problems/pwm_cart.yaml"
    assert launched(include(name, problem=problem))[-1]["problem"] == shared_file(problem)


@pytest.mark.parametrize("name", ["rig", "sim"])
def test_a_design_and_a_problem_must_describe_one_plant(name, launched):
    assert launched(include(name, design=CART, problem=OTHER_PROBLEM)) is None
    assert launched(include(name, design=CART, problem=CART_PROBLEM))[0]["design"] == CART


@pytest.mark.parametrize("name", ["rig", "sim", "sim_hold"])
@pytest.mark.parametrize("key", ["/**", "regulator_node"])
def test_a_parameter_file_beats_the_defaults(name, key, launched, tmp_path):
    values = {"design": CART, "mode": "multirate", "autostart": False}
    (file := tmp_path / "rig.yaml").write_text(yaml.dump({key: {"ros__parameters": values}}))
    regulator, *plants = launched(include(name, params_file=str(file)))
    assert regulator == {"stop_with_parent": True}
    for plant in plants:
        assert plant == {"stop_with_parent": True, **({} if key == "/**" else {"design": CART, "mode": "multirate"})}


@pytest.mark.parametrize(("distribution", "flag"), [("humble", []), ("jazzy", ["--topics"]), ("rolling", ["--topics"])])
def test_a_recording_takes_a_free_folder_and_its_distributions_flags(distribution, flag, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    for name in ("bag", "bag_2", "bag_3"):
        assert record_command(f"{tmp_path}/bag", ["/a"])[3:] == ["-o", f"{tmp_path}/{name}", *flag, "/a"]
        (tmp_path / name).mkdir()


def test_commissioning_a_real_rig_needs_a_yes(launched):
    rig = {"input_limit": "5", "period": "0.04"}
    assert launched(include("commission", **rig)) is None
    assert launched(DeclareLaunchArgument("yes", default_value="true"), include("commission", **rig)) is None
    assert launched(include("commission", **rig, yes="true")) == [{"stop_with_parent": True}]


def ros2_launch(name, *arguments):
    return ["ros2", "launch", "sampled_regulator", f"{name}.launch.py", *arguments]


def test_a_mistyped_problem_is_one_line():
    done = subprocess.run(ros2_launch("sim", "problem:=typo.yaml"), capture_output=True, text=True, timeout=PATIENCE)
    output = done.stdout + done.stderr
    assert (done.returncode, "typo.yaml: cannot read" in output, "Traceback" in output) == (1, True, False)


def test_a_commission_that_fails_makes_the_launch_fail(tmp_path):
    rig = "problem:=config/problems/stepper_cart.yaml", "use_sim_time:=true", "input_limit:=1e-6"
    done = subprocess.run(
        ros2_launch("commission", *rig), capture_output=True, text=True, timeout=PATIENCE, cwd=tmp_path
    )
    assert (done.returncode, "failed with status 1" in done.stdout + done.stderr) == (1, True)


# The least that an init does: pass the signal on, and exit with its child. The kernel then kills all that is left.
INIT = """
import signal, subprocess, sys
child = subprocess.Popen(sys.argv[1:])
signal.signal(signal.SIGTERM, lambda *_: child.terminate())
child.wait()
"""


@pytest.mark.slow
@pytest.mark.parametrize("init", [[], [sys.executable, "-c", INIT]], ids=["as PID 1", "under an init"])
def test_docker_stop_ends_on_zero(init):
    """`docker stop` sends SIGTERM to the first process of a PID namespace."""
    container = ["unshare", "--pid", "--fork", "--kill-child", "--mount-proc"]
    if not shutil.which("unshare") or subprocess.run([*container, "true"], capture_output=True).returncode:
        pytest.skip("this user may not make a PID namespace")
    probe = Probe("/", commands="/effort_controller/commands")
    rig = ros2_launch("rig", f"design:={CART}", "autostart:=true", "use_sim_time:=true")
    launch = subprocess.Popen([*container, *init, *rig], stdin=subprocess.DEVNULL)
    try:
        probe.until(lambda: any(probe.last_output), lambda: probe.tick(LEANING))
        os.kill(int(Path(f"/proc/{launch.pid}/task/{launch.pid}/children").read_text()), signal.SIGTERM)
        probe.until(lambda: launch.poll() is not None)
        probe.listen(0.2)
        assert probe.forces[-1] == [0.0]
    finally:
        launch.kill()
        probe.close()


@pytest.mark.slow
def test_sigterm_to_the_launch_ends_the_regulator(tmp_path):
    def wait_for(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)

    def is_gone():
        return not status.exists() or "zombie" in status.read_text()

    with (log := tmp_path / "log").open("w") as file:
        launch = subprocess.Popen(ros2_launch("rig", f"design:={CART}"), stdin=subprocess.DEVNULL, stdout=file)
    try:
        wait_for(lambda: "disarmed" in log.read_text())
    finally:
        launch.terminate()
        launch.wait()
    node = int(re.search(r"started with pid \[(\d+)", log.read_text())[1])
    status = Path(f"/proc/{node}/status")
    try:
        wait_for(is_gone)
    finally:
        if not is_gone():
            os.kill(node, signal.SIGKILL)
