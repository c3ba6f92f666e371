"""The simulated cart with N forces a period."""

from launch import LaunchDescription
from sampled_regulator.ros.launching import simulation_in


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(simulation_in("multirate", "config/problems/paper.yaml"))
