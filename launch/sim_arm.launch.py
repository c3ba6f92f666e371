"""A simulated six-joint arm runs a motion. The log compares one joint's ripple without and with the regulator."""

from launch import LaunchDescription
from sampled_regulator.ros.launching.simulation import simulation

JOINTS = [f"joint{number}" for number in range(1, 7)]


def generate_launch_description() -> LaunchDescription:
    return simulation("servo_joint", joints="joint3", command_joints=" ".join(JOINTS))
