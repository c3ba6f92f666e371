"""Imports run one way, and what is shipped loads."""

import ast
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml
from support.problems import PROBLEMS, ROOT, problem, shipped

from sampled_regulator import __version__, simulate
from sampled_regulator.cli.isolation import isolated_environment
from sampled_regulator.cli.paper import EXAMPLE
from sampled_regulator.files.mapping import problem_to_mapping

LIBRARY = ROOT / "sampled_regulator"
BASE = {"errors", "progress", "threads"}
# What each part may import directly. It may also import whatever those may.
USES = {
    "model": set(),
    "files": {"model"},
    "runtime": {"files"},
    "analysis": {"runtime"},
    "simulation": {"analysis"},
    "synthesis": {"simulation"},
    "identify": {"analysis", "files"},
    "commission": {"plots", "synthesis"},
    "export": {"synthesis"},
    "plots": {"simulation", "identify"},
    "ros": {"simulation"},
    "cli": {"commission", "export", "plots", "ros"},
}
SOURCES = sorted(
    path for part in (LIBRARY.name, "regulator_node", "plant_sim_node") for path in (ROOT / part).rglob("*.py")
)


def allowed(part):
    return {part}.union(*map(allowed, USES[part]))


def imported_parts(path):
    """Yield the part of the library that each import in a file names, wherever it stands."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = [(prefix + alias.name).split(".") for alias in node.names]
            yield from (name[1] for name in names if name[0] == LIBRARY.name and name[1:] not in ([], ["__version__"]))


def test_imports_run_one_way():
    found = set()
    for path in LIBRARY.rglob("*.py"):
        name = path.relative_to(LIBRARY)
        if not (part := name.parts[0].removesuffix(".py")).startswith("__"):
            may_use = BASE if part in BASE else BASE | allowed(part)
            found |= {(name.as_posix(), used) for used in imported_parts(path) if used not in may_use}
    assert found == set()


def test_only_the_plants_and_the_carts_own_folders_ask_for_a_cart():
    def asks(path):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        tests = [node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance"]
        reads = any(isinstance(node, ast.Attribute) and node.attr in ("cart", "is_cart") for node in nodes)
        return reads or any("CartPendulum" in ast.unparse(test) for test in tests)

    asking = {path.parent.name for path in SOURCES if asks(path)}
    assert {"plants"} <= asking <= {"plants", "cart", "commission"}


def test_the_version_is_the_same_everywhere():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == __version__
    assert f'version="{__version__}"' in (ROOT / "setup.py").read_text()


def test_the_library_loads_neither_ros_nor_python_control():
    code = "from sampled_regulator import *; import sys; print({'rclpy', 'control', 'scipy'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=120)
    assert done.stdout.strip() == "{'scipy'}"


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.stem, marks=[pytest.mark.slow] * (path.stem == "paper_robust"))
        for path in sorted(PROBLEMS.iterdir())
    ],
)
def test_each_shipped_problem_regulates(name):
    trace = simulate(shipped(name))
    assert not trace.fault
    left = trace.e[-len(trace.t) // 10 :]
    if any(problem(name).simulation.encoder_steps):
        # Play and a pivot's dry friction keep a cart moving by millimetres.
        assert (left**2).mean() ** 0.5 < (0.006 if problem(name).simulation.belt else 0.002)
    else:
        assert abs(left).max() < 1e-4 * abs(trace.e).max()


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
