"""The simulated cart behind the generalized hold."""

from launch import LaunchDescription
from sampled_regulator.ros.launching import simulation_in


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(simulation_in("hold", "config/problems/paper.yaml"))
