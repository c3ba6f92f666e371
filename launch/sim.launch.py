"""The regulator and the simulated plant, in the problem file's own output mode unless `mode` is given."""

from launch import LaunchDescription
from sampled_regulator.ros.launching.simulation import simulation


def generate_launch_description() -> LaunchDescription:
    return simulation("paper")
