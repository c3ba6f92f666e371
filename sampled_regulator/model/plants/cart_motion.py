"""The cart pendulum's nonlinear motion."""

from math import cos, isfinite, nan, sin
from typing import TYPE_CHECKING

from sampled_regulator.model.plants.base import Contact
from sampled_regulator.model.plants.mechanism_motion import Input, SlidingMotion, State

if TYPE_CHECKING:
    from sampled_regulator.model.plants.cart import CartPendulum


class CartMotion(SlidingMotion):
    """The full equations. The load is a level force on the pole's centre of mass."""

    def __init__(self, cart: "CartPendulum", contact: Contact) -> None:
        super().__init__(contact._replace(friction=0.0) if cart.imposes_motion else contact)
        length, mass, moment = cart.pole_length, cart.cart_mass + cart.pole_mass, cart.pole_mass * cart.pole_length
        inertia, weight = cart.pole_inertia + moment * length, moment * cart.gravity
        gain, damping, pivot = cart.motor_gain, cart.cart_friction + cart.back_emf, cart.pivot_friction
        is_imposed, (on_speed, on_input), friction = cart.imposes_motion, cart.imposed_acceleration(), self._friction
        self._recoil = moment / inertia

        def accelerations(speed: float, theta: float, rate: float, inputs: Input, slip: float | None) -> Input:
            """Return those of q and theta. With no `slip`, the first is the force on a cart that is held."""
            (u, load), sine, cosine = inputs, sin(theta), cos(theta)
            lever = moment * cosine / inertia
            swing = (weight * sine - pivot * rate + load * length * cosine) / inertia  # if the cart stood still
            if is_imposed:
                cart = on_speed * speed + on_input * u
            else:
                cart = gain * u - damping * speed + load + moment * (rate * rate * sine - cosine * swing)
                if slip:
                    cart = (cart - slip * friction) / (mass - moment * cosine * lever)
            return (0.0, swing) if slip == 0 else (cart, swing - lever * cart)

        self._accelerations = accelerations  # a closure, since local names are the quickest to read

    def _step(self, x: State, h: float, first: Input, middle: Input, last: Input, slip: float) -> State:
        (q, v, theta, w), f, half, sixth = x, self._accelerations, h / 2, h / 6
        try:
            a1, b1 = f(v, theta, w, first, slip)
            a2, b2 = f(v + half * a1, theta + half * w, w + half * b1, middle, slip)
            a3, b3 = f(v + half * a2, theta + half * (w + half * b1), w + half * b2, middle, slip)
            a4, b4 = f(v + h * a3, theta + h * (w + half * b2), w + h * b3, last, slip)
        except ValueError:  # the sine of an infinite angle, in a run that has diverged
            return nan, nan, nan, nan
        return (
            q + h * (v + sixth * (a1 + a2 + a3)),
            v + sixth * (a1 + 2 * (a2 + a3) + a4),
            theta + h * (w + sixth * (b1 + b2 + b3)),
            w + sixth * (b1 + 2 * (b2 + b3) + b4),
        )

    def _pull(self, x: State, inputs: Input) -> float:
        return self._accelerations(0.0, x[2], x[3], inputs, None)[0] if isfinite(x[2]) else nan

    def _halted(self, x: State, position: float) -> State:
        kick = self._recoil * cos(x[2]) * x[1] if isfinite(x[2]) else nan  # the pole keeps its momentum
        return position, 0.0, x[2], x[3] + kick
