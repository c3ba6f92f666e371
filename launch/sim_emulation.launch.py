"""The simulated cart under emulation, sampled at a quarter of the paper's period."""

from launch import LaunchDescription
from sampled_regulator.ros.launching import simulation_in


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(simulation_in("emulation", "config/problems/paper_emulation.yaml"))
