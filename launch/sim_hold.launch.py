"""The simulated cart behind the generalized hold."""

from launch import LaunchDescription
from sampled_regulator.ros.launching.simulation import simulation


def generate_launch_description() -> LaunchDescription:
    return simulation("paper", mode="hold")
