"""The simulated cart under emulation, sampled at an eighth of the paper's period."""

from launch import LaunchDescription
from sampled_regulator.ros.launching.simulation import simulation


def generate_launch_description() -> LaunchDescription:
    return simulation("paper_emulation", mode="emulation")
