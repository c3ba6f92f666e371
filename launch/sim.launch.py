"""The regulator and the simulated plant, in the problem file's own output mode unless `mode` is given."""

from pathlib import Path
from typing import Any

from launch.actions import OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from sampled_regulator.ros.launching import arguments, is_set, node, shared_file, viewers


def _nodes(context: Any) -> list[Any]:
    given = context.launch_configurations
    actions = [
        node("regulator_node", given, ["autostart"]),
        node("plant_sim_node", given, ["model", "duration", "trace"]),
        *viewers(given, ["joint_states", "commands", "hold", "plant_sim_node/truth"]),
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


def generate_launch_description() -> LaunchDescription:
    declared = arguments(
        problem=shared_file("config/problems/paper.yaml"),
        design="",
        mode="",
        substeps="",
        namespace="",
        use_sim_time="false",
        params_file="",
        autostart="true",
        model="",
        duration="",
        trace="",
        rviz="false",
        record="",
    )
    return LaunchDescription([*declared, OpaqueFunction(function=_nodes)])
