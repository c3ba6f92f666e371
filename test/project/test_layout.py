"""Imports run one way, and what is shipped loads."""

import ast
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml
from support.problems import PROBLEMS, ROOT, problem, shipped

from sampled_regulator import simulate
from sampled_regulator.cli.isolation import isolated_environment
from sampled_regulator.cli.paper import EXAMPLE
from sampled_regulator.problem.mapping import problem_to_mapping

BASE = {"arrays", "errors", "files", "signals", "threads"}
ALLOWED = {
    "problem": set(),
    "designs": {"problem"},
    "sampling": {"problem", "designs"},
    "runtime": {"problem", "designs"},
    "synthesis": {"problem", "designs", "sampling"},
    "analysis": {"problem", "designs", "sampling"},
    "simulation": {"problem", "designs", "sampling", "runtime"},
    "plots": {"problem", "designs", "sampling", "analysis", "simulation"},
    "ros": {"problem", "designs", "runtime"},
    "cli": {"problem", "designs", "sampling", "synthesis", "analysis", "simulation", "plots", "pipeline", "shortfall"},
}


@pytest.mark.parametrize("part", ALLOWED)
def test_imports_run_one_way(part):
    trees = [ast.parse(path.read_text()) for path in (ROOT / "sampled_regulator" / part).glob("*.py")]
    modules = [node.module for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    used = {module.split(".")[1] for module in modules if module.startswith("sampled_regulator.")}
    assert used
    assert used - BASE - {part} <= ALLOWED[part]


def test_the_library_loads_neither_ros_nor_python_control():
    code = "from sampled_regulator import *; import sys; print({'rclpy', 'control', 'scipy'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=120)
    assert done.stdout.strip() == "{'scipy'}"


@pytest.mark.parametrize("name", sorted(path.stem for path in PROBLEMS.iterdir()))
def test_each_shipped_problem_regulates(name):
    trace = simulate(shipped(name))
    assert not trace.fault
    left = abs(trace.e[-len(trace.t) // 10 :]).max()
    assert left < (0.003 if any(problem(name).simulation.encoder_steps) else 1e-4 * abs(trace.e).max())


@pytest.mark.parametrize("name", ["paper", "paper_emulation"])
def test_the_launch_files_default_problems_tolerate_the_latency_of_a_real_time_run(name):
    assert shipped(name).certificate.margins.delay > 0.005


def test_the_demos_problem_is_the_shipped_one():
    assert problem_to_mapping(EXAMPLE) == problem_to_mapping(problem("paper"))


def test_the_urdf_the_controllers_the_parameters_and_the_rviz_view_agree():
    def config(name):
        return yaml.safe_load((ROOT / "config" / name).read_text())

    urdf, controllers = ElementTree.parse(ROOT / "urdf" / "cart_pendulum.urdf"), config("ros2_control/controllers.yaml")
    parameters, forward = (
        config("parameters/rig.yaml")["/**"]["ros__parameters"],
        controllers["effort_controller"]["ros__parameters"],
    )
    assert forward["joints"] == [parameters["cart_joint"]]
    commanded = urdf.find(f"ros2_control/joint[@name='{parameters['cart_joint']}']/command_interface")
    assert commanded.get("name") == forward["interface_name"]
    assert urdf.find(f"joint[@name='{parameters['pole_joint']}']").get("type") == "continuous"
    assert float(urdf.find("link[@name='pole_body']/inertial/mass").get("value")) == problem("ctms_cart").cart.pole_mass
    frame = config("cart.rviz")["Visualization Manager"]["Global Options"]["Fixed Frame"]
    assert urdf.find(f"link[@name='{frame}']") is not None


def test_runs_take_their_own_domain_on_loopback(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "7")
    monkeypatch.setenv("ROS_DISTRO", "humble")
    monkeypatch.setenv("ROS_STATIC_PEERS", "robot")
    environments = [isolated_environment("logs") for _ in range(500)]
    assert not {"0", "7"} & {environment["ROS_DOMAIN_ID"] for environment in environments}
    names = ("ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY", "ROS_STATIC_PEERS")
    assert [environments[0].get(name) for name in names] == ["LOCALHOST", "1", None]
