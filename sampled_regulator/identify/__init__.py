"""From recordings to a plant, its uncertainty and its frequencies. A robot that runs a design never loads this."""

from sampled_regulator.identify.axis import identify_axis
from sampled_regulator.identify.cart.rig import identify_cart
from sampled_regulator.identify.linear.plant import identify_linear
from sampled_regulator.identify.response import identify_response
from sampled_regulator.identify.result import Identified, Validation
from sampled_regulator.identify.servo.plant import identify_servo

__all__ = [
    "Identified",
    "Validation",
    "identify_axis",
    "identify_cart",
    "identify_linear",
    "identify_response",
    "identify_servo",
]
