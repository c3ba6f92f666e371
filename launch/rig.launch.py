"""The regulator alone, wired to a running ros2_control rig. It starts disarmed."""

from typing import Any

from launch.actions import OpaqueFunction

from launch import LaunchDescription
from sampled_regulator.ros.launching import arguments, node, viewers


def _nodes(context: Any) -> list[Any]:
    given = context.launch_configurations
    topics = tuple((name, given[name]) for name in ("joint_states", "commands"))
    return [node("regulator_node", given, ["autostart"], topics), *viewers(given, [topic for _, topic in topics])]


def generate_launch_description() -> LaunchDescription:
    declared = arguments(
        problem="",
        design="",
        params_file="",
        mode="multirate",  # a forward command controller takes forces, not hold segments
        substeps="",
        namespace="",
        use_sim_time="",
        autostart="",
        joint_states="/joint_states",
        commands="/effort_controller/commands",
        rviz="false",
        record="",
    )
    return LaunchDescription([*declared, OpaqueFunction(function=_nodes)])
