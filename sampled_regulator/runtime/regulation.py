"""The control law, fed with what the sensors read."""

import numpy as np

from sampled_regulator.arrays import Array
from sampled_regulator.designs.design import Design
from sampled_regulator.problem.cart import CartPendulum
from sampled_regulator.runtime.law import ControlLaw
from sampled_regulator.runtime.reference import Guide

_ALONG_TRACK = np.eye(4)[0]
_FIRST_LEAD = 0.15  # m that the reference may start from the cart
_MOST_LEAD = 0.5  # m that the input limit may push it from the cart


class Regulation:
    """For a matrix plant, whose reading is y itself. It starts from z = 0."""

    def __init__(self, design: Design) -> None:
        problem = design.problem
        substeps = {"hold": None, "multirate": problem.output.substeps, "emulation": 1}[problem.output.mode]
        self.law = ControlLaw(design.controller, problem.period, substeps, problem.input_limit)
        self.guide = Guide(problem.reference, problem.period)
        self.y: Array = np.zeros(design.controller.Bz.shape[1])

    def engage(self, reading: Array, rates: Array) -> Array:
        """Start afresh and return the first segment."""
        self.law.reset()
        return self._act(reading)

    def step(self, reading: Array | None) -> Array:
        """Return the next period's segment. With no reading, act on the predicted one."""
        return self._act(reading)

    def revise(self, reading: Array) -> Array:
        """Return this period's segment again, now that its reading has come."""
        self.law.undo()
        return self._act(reading)

    def _act(self, reading: Array | None) -> Array:
        self.y = self.law.expected() if reading is None else reading
        return self.law.step(self.y)


class CartRegulation(Regulation):
    """For a cart, whose reading is (q, theta). q counts from a reference that the `guide` moves.

    The estimator is told of every glide of that reference, so it does not take one for a disturbance.
    """

    def __init__(self, design: Design, cart: CartPendulum) -> None:
        super().__init__(design)
        controller, self._outputs = design.controller, cart.outputs()
        self._gain = (controller.Kz @ controller.start + controller.Lz @ cart.linear().C)[0]  # of u, on x
        self.can_yield = cart.regulate == "position" and self._gain[0] != 0
        self._cart_position = 0.0

    def engage(self, reading: Array, rates: Array) -> Array:
        """Start from the measured state, with the reference placed so that the first force is zero."""
        state = np.array([0.0, rates[0], reading[1], rates[1]])
        if self.can_yield:
            state[0] = np.clip(-(self._gain @ state) / self._gain[0], -_FIRST_LEAD, _FIRST_LEAD)
        self.guide.start(float(reading[0] - state[0]))
        self.law.reset()
        self.law.shift(state)
        return self._act(reading)

    def step(self, reading: Array | None) -> Array:
        """Return the next period's segment. With no reading, act on the predicted one."""
        glide = self.guide.advance()
        if self.law.saturated and self.can_yield:
            # Give up position, not balance: move the reference to where the force would have been enough.
            lead = self.guide.position - self._cart_position
            most = max(_MOST_LEAD, abs(lead))
            yielded = min(max(lead - float(self.law.cut[0] / self._gain[0]), -most), most) - lead
            self.guide.position += yielded
            glide += yielded
        if glide:
            self.law.shift(-glide * _ALONG_TRACK)
        return self._act(reading)

    def _act(self, reading: Array | None) -> Array:
        if reading is not None:
            self._cart_position = float(reading[0])
            reading = self._outputs.dot((reading[0] - self.guide.position, reading[1]))
        return super()._act(reading)


def regulation_for(design: Design) -> Regulation:
    """Return the regulation that suits the design's plant."""
    return CartRegulation(design, design.problem.cart) if design.problem.cart else Regulation(design)
