"""The simulated cart with N forces a period."""

from launch import LaunchDescription
from sampled_regulator.ros.launching.simulation import simulation


def generate_launch_description() -> LaunchDescription:
    return simulation("paper", mode="multirate")
