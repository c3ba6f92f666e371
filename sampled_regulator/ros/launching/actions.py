"""The processes that the launch files start."""

import itertools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch.actions import ExecuteProcess, LogInfo
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from sampled_regulator.ros.launching.ending import ends_the_launch, stop_first_on_sigterm
from sampled_regulator.ros.launching.settings import Given, file_values, full_name, overrides

PACKAGE = "sampled_regulator"
_NOT_TEXT = ("substeps", "use_sim_time", "autostart", "home", "swing_up", "duration", "stop_with_parent")
_WITHOUT_TOPICS_FLAG = ("humble", "iron")  # later, `ros2 bag record` gained --topics, and then lost the bare list


def shared_file(name: str) -> str:
    """Return the path of a file that this package installs."""
    return str(Path(get_package_share_directory(PACKAGE), name))


def shipped_or_own(problem: str) -> str:
    """Return the path of a problem to simulate. A shipped one may be named as in the repository, from anywhere."""
    return (
        shared_file(problem)
        if problem and not os.path.exists(problem) and os.path.isfile(shared_file(problem))
        else problem
    )


def is_set(given: Given, name: str, default: str = "") -> bool:
    """Return whether a true-or-false argument is true, or else the regulator's parameter of that name."""
    text = given[name] or str(file_values(given, "regulator_node").get(name, default))
    return text.lower() in ("true", "yes", "on")


def node(
    executable: str,
    given: Given,
    names: Sequence[str],
    defaults: Mapping[str, str],
    remappings: Sequence[tuple[str, str]] = (),
) -> Any:
    """Return one of our nodes, with the arguments in `names` as parameters. Its exit ends the launch."""
    defaults = {"stop_with_parent": "true", **defaults}  # in case the launch is killed
    texts = overrides(given, executable, ["mode", "substeps", "use_sim_time", *names], defaults)
    # Under one key, ROS lets an override replace a file's value only if their types agree.
    values = {
        name: yaml.safe_load(text) if name in _NOT_TEXT else ParameterValue(text, value_type=str)
        for name, text in texts.items()
    }
    # With the node's full name known, the overrides beat a file's values under any key.
    process = Node(
        package=PACKAGE,
        executable=executable,
        name=executable,
        namespace=given["namespace"],
        parameters=[*filter(None, [given["params_file"]]), *filter(None, [values])],
        remappings=list(remappings),
        output="screen",
        on_exit=ends_the_launch,
    )
    return stop_first_on_sigterm(process)


def subcommand(
    name: str,
    options: Sequence[str],
    given: Given,
    parameters: Mapping[str, Any],
    remappings: Sequence[tuple[str, str]],
) -> Any:
    """Return `sampled-regulator NAME OPTIONS` as a node of that name. Its exit ends the launch."""
    process = Node(
        package=PACKAGE,
        executable="sampled-regulator",
        name=name,
        namespace=given["namespace"],
        arguments=[name, *options],
        parameters=[*filter(None, [given["params_file"], parameters])],
        remappings=list(remappings),
        output="screen",
        on_exit=ends_the_launch,
    )
    return stop_first_on_sigterm(process)


def viewers(given: Given, topics: Sequence[str]) -> list[Any]:
    """Return RViz and the bag recorder, where the arguments ask for them."""
    actions = []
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
        command = record_command(given["record"], [full_name(given, topic) for topic in topics])
        # Whoever asks for a record should not find out afterwards that there is none.
        actions += [ExecuteProcess(cmd=command, output="screen", on_exit=ends_the_launch)]
        actions += [LogInfo(msg=f"recording to {command[command.index('-o') + 1]}")]
    return actions


def record_command(folder: str, topics: Sequence[str]) -> list[str]:
    """Return the command that records `topics` in `folder`, or in `folder_2` and so on if that exists."""
    numbered = (f"{Path(folder)}_{number}" for number in itertools.count(2))
    free = next(path for path in itertools.chain([folder], numbered) if not os.path.lexists(path))
    flag = [] if os.environ.get("ROS_DISTRO") in _WITHOUT_TOPICS_FLAG else ["--topics"]
    return ["ros2", "bag", "record", "-o", free, *flag, *topics]
