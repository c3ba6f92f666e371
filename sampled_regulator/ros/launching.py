"""What the launch files share. Only they import this, since it needs `launch`."""

from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, EmitEvent, ExecuteProcess, IncludeLaunchDescription
from launch.events import Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from sampled_regulator.errors import InputError

PACKAGE = "sampled_regulator"
_NOT_TEXT = ("substeps", "use_sim_time", "autostart", "duration")

_DESCRIPTIONS = {
    "problem": "Problem file to design for at start-up.",
    "design": "Design file to run in place of a problem file.",
    "mode": "Output mode: hold, multirate or emulation. Empty keeps the file's.",
    "substeps": "N, the forces a period in multirate mode. Empty keeps the file's.",
    "params_file": "Parameter file. Launch arguments that are not empty override it.",
    "namespace": "Namespace of the nodes and their topics.",
    "use_sim_time": "true to follow /clock. The simulator then publishes it, in lock-step with the regulator.",
    "autostart": "true to arm at start, false to wait for ~/enable.",
    "model": "Simulated cart: linear or nonlinear. Empty keeps the file's.",
    "duration": "Seconds to simulate before shutting down. Empty runs until interrupted.",
    "trace": "Path of a trace.csv that the simulator writes on exit.",
    "joint_states": "Topic of the rig's joint states.",
    "commands": "Topic of the rig's forward command controller.",
    "rviz": "true to show the cart in RViz.",
    "record": "Folder to record a bag in. Empty records nothing.",
}


def shared_file(name: str) -> str:
    """Return the path of a file that this package installs."""
    return str(Path(get_package_share_directory(PACKAGE), name))


def arguments(**defaults: str) -> list[Any]:
    """Declare launch arguments, each with its description."""
    return [DeclareLaunchArgument(k, default_value=v, description=_DESCRIPTIONS[k]) for k, v in defaults.items()]


def simulation_in(mode: str, problem: str) -> list[Any]:
    """Return `sim.launch.py` with other defaults."""
    source = PythonLaunchDescriptionSource(shared_file("launch/sim.launch.py"))
    return [*arguments(mode=mode, problem=shared_file(problem)), IncludeLaunchDescription(source)]


def is_set(given: dict[str, str], name: str) -> bool:
    """Return whether a true-or-false argument is true."""
    return given[name].lower() == "true"


def node(executable: str, given: dict[str, str], names: list[str], remappings: tuple[tuple[str, str], ...] = ()) -> Any:
    """Return one of our nodes, with the arguments in `names` as parameters. Its exit ends the launch."""
    if given["params_file"] and not Path(given["params_file"]).is_file():  # launch_ros would only warn
        raise InputError(f"params_file: no such file: {given['params_file']}")
    # Under one key, ROS lets an override replace a file's value only if their types agree.
    overrides: dict[str, Any] = {
        name: yaml.safe_load(given[name]) if name in _NOT_TEXT else ParameterValue(given[name], value_type=str)
        for name in ["mode", "substeps", "use_sim_time", *names]
        if given[name]
    }
    # The file that is named here replaces any other, and a design replaces the default problem.
    if chosen := next((name for name in ("design", "problem") if given[name]), None):
        for name in ("design", "problem"):
            overrides[name] = ParameterValue(given[name] if name == chosen else "", value_type=str)
    # With the node's full name known, the overrides beat a file's values under any key.
    return Node(
        package=PACKAGE,
        executable=executable,
        name=executable,
        namespace=given["namespace"],
        parameters=[*filter(None, [given["params_file"]]), *filter(None, [overrides])],
        remappings=list(remappings),
        output="screen",
        on_exit=lambda event, context: None if context.is_shutdown else EmitEvent(event=Shutdown()),
    )


def viewers(given: dict[str, str], topics: list[str]) -> list[Any]:
    """Return RViz and the bag recorder, where the arguments ask for them."""
    prefix, actions = f"/{given['namespace'].strip('/')}".rstrip("/"), []
    if is_set(given, "rviz"):
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=given["namespace"],
                arguments=["-d", shared_file("config/cart.rviz")],
                parameters=[{"use_sim_time": is_set(given, "use_sim_time")}],
            )
        )
    if given["record"]:
        topics = [*topics, "regulator_node/state", "regulator_node/reference", "/diagnostics"]
        absolute = [topic if topic.startswith("/") else f"{prefix}/{topic}" for topic in topics]
        actions.append(ExecuteProcess(cmd=["ros2", "bag", "record", "-o", given["record"], *absolute], output="screen"))
    return actions
