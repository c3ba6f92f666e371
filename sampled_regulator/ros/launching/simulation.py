"""The launch description that the simulation's launch files share."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.ros.hanging import hanging_parameters
from sampled_regulator.ros.launching.actions import is_set, node, shared_file, shipped_or_own, viewers
from sampled_regulator.ros.launching.scope import describe
from sampled_regulator.ros.launching.settings import checked_problem, file_values

_OF_BOTH = ("design", "problem", "mode", "substeps", "use_sim_time")
_SHARED = (*_OF_BOTH, "joints", "command_joints")
_OF_REGULATOR = ("autostart", "home", "swing_up")
_OF_PLANT = ("model", "duration", "trace")


def simulation(problem: str, **defaults: str) -> LaunchDescription:
    """Return both nodes. `problem`, a shipped file's name, and the parameters in `defaults` apply unless replaced."""
    defaults = {"problem": shared_file(f"config/problems/{problem}.yaml"), "autostart": "true", **defaults}
    arguments = (*_OF_BOTH, *_OF_REGULATOR, *_OF_PLANT, "namespace", "params_file", "record")
    return describe(partial(_nodes, defaults), **dict.fromkeys(arguments, ""), rviz="false")


def _nodes(defaults: Mapping[str, str], given: dict[str, Any]) -> list[Any]:
    given["problem"] = shipped_or_own(given["problem"])
    problem = checked_problem(given) or load_problem(defaults["problem"])
    home, swing_up = (is_set(given, name, defaults.get(name, "")) for name in ("home", "swing_up"))
    of_regulator, of_plant = hanging_parameters(problem, home, swing_up)
    # The simulator follows what the parameter file says of the regulator, unless the file speaks of it too.
    in_file = {name: value for name, value in file_values(given, "regulator_node").items() if name in _SHARED}
    of_plant |= {name: value for name, value in defaults.items() if name not in _OF_REGULATOR}
    if "design" in in_file:
        del of_plant["problem"]
    topics = ["target", "plant_sim_node/ripple"] if problem.plant.follows_target else ["hold", "plant_sim_node/truth"]
    actions = [
        node("regulator_node", given, _OF_REGULATOR, {**defaults, **of_regulator}),
        node("plant_sim_node", given, _OF_PLANT, {**of_plant, **in_file}),
        *viewers(given, ["joint_states", "commands", *topics]),
    ]
    if is_set(given, "rviz"):
        urdf = ParameterValue(Path(shared_file("urdf/cart_pendulum.urdf")).read_text(), value_type=str)
        actions.append(
            Node(
                package="robot_state_publisher",
                executable="robot_state_publisher",
                namespace=given["namespace"],
                parameters=[{"robot_description": urdf, "use_sim_time": is_set(given, "use_sim_time")}],
                remappings=[("joint_states", "plant_sim_node/truth")],
            )
        )
    return actions
