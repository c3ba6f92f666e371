"""A simulated cart with dry friction and unknown encoders: it homes, swings its pole up, and rejects its load."""

from launch import LaunchDescription
from sampled_regulator.ros.launching.simulation import simulation


def generate_launch_description() -> LaunchDescription:
    return simulation("pwm_cart", home="true", swing_up="true")
