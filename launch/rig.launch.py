"""The regulator alone, wired to a running ros2_control rig. It starts disarmed."""

from typing import Any

from launch.actions import LogInfo

from launch import LaunchDescription
from sampled_regulator.ros.launching.actions import is_set, node, viewers
from sampled_regulator.ros.launching.scope import describe
from sampled_regulator.ros.launching.settings import checked_problem, rig_topics


def _nodes(given: dict[str, Any]) -> list[Any]:
    problem = checked_problem(given)
    # A forward command controller takes u, not hold segments.
    defaults = {"mode": "multirate"} if problem and problem.sends_segments else {}
    topics = rig_topics(given)
    actions = [node("regulator_node", given, ["autostart", "home", "swing_up"], defaults, topics)]
    if is_set(given, "autostart"):
        source = "a launch argument" if given["autostart"] else "params_file"
        actions.append(
            LogInfo(msg=f"the rig on {dict(topics)['commands']} starts ARMED: autostart is true in {source}")
        )
    return [*actions, *viewers(given, [topic for _, topic in topics])]


def generate_launch_description() -> LaunchDescription:
    return describe(
        _nodes,
        problem="",
        design="",
        params_file="",
        mode="",
        substeps="",
        namespace="",
        use_sim_time="",
        autostart="",
        home="",
        swing_up="",
        joint_states="",
        commands="",
        target="",
        rviz="false",
        record="",
    )
