"""Gives the cart an acceleration, whatever its drive, and never lets it leave the track."""

import math

from sampled_regulator.model.drives.kinds import DRIVES
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.runtime.cart.observers import CartObserver
from sampled_regulator.runtime.cart.probe import loop_lag
from sampled_regulator.runtime.manoeuvre import Tick

_OBSERVER_PHASE = 0.6  # the observer's bandwidth times the loop's lag
_BRAKING = 0.6  # of the available acceleration: the rest is for errors in the model
_MOST_LOAD = 0.35  # of the available acceleration: how much friction and load are made up for
_SLIDING = 0.1  # the whole dry friction is added at the speed that this share of gravity gives in the loop's lag


class AccelerationLoop:
    """Inverts the model of the drive, and adds what an observer finds missing. Units are SI.

    Attributes:
        available: The acceleration that the drive can give the cart from rest, beyond its dry friction.
        expected: The acceleration that the model expects from the u that acted between the last two ticks.
        position, speed: Predicted for when the next u takes effect.
        acceleration: The last that was asked for, as far as the drive can give it.
    """

    def __init__(self, cart: CartPendulum, limit: float, position: float) -> None:
        self._cart, self._limit, self.observer = cart, limit, CartObserver(position)
        level = (0.0, 0.0, math.pi / 2, 0.0)  # where the cart has to move all of the pole's mass
        per_input = 1 / abs(cart.input_for(1.0, level) - cart.input_for(0.0, level))
        self._sets_speed = DRIVES[cart.drive].SETS_SPEED
        # If a velocity drive states no limit, gravity's acceleration is what a stepper's torque usually allows.
        by_stepper = cart.max_acceleration or cart.gravity
        self.available = by_stepper if self._sets_speed else (limit - abs(cart.friction_input)) * per_input
        self.position, self.speed, self.expected, self.acceleration = position, 0.0, 0.0, 0.0
        self._newer = self._older = self._speed_sent = self._lag = 0.0

    def update(self, tick: Tick, gap: float) -> None:
        """Take in a tick, `gap` seconds after the last."""
        observer, late = self.observer, min(tick.latency / gap, 1.0)
        self._lag = loop_lag(tick)
        self.expected = late * self._older + (1 - late) * self._newer
        observer.update(tick.reading[0], gap, self.expected, _OBSERVER_PHASE / self._lag)
        self.speed = observer.speed + self.acceleration * tick.latency
        self.position = observer.position + (observer.speed + self.speed) / 2 * tick.latency

    def within(self, track: tuple[float, float], acceleration: float) -> float:
        """Return the nearest acceleration after which the cart can still stop on the `track`."""
        highest = self._most_toward(track[1] - self.position, self.speed)
        lowest = -self._most_toward(self.position - track[0], -self.speed)
        return min(max(acceleration, lowest), highest)

    def input(self, acceleration: float, theta: float, rate: float, duration: float) -> float:
        """Return the u that gives `acceleration` for `duration` seconds, with the pole at `theta` and `rate`."""
        cart, most = self._cart, _MOST_LOAD * self.available
        load = 0.0 if cart.imposes_motion else min(max(self.observer.load, -most), most)
        acceleration = min(max(acceleration, -self.available), self.available)
        speed = self.speed + acceleration * duration / 2
        # A velocity drive is led by its own past commands. Feeding it the measured speed would close a fast loop.
        state = (0.0, self._speed_sent if self._sets_speed else speed, theta, rate)
        idle = cart.input_for(0.0, state, duration)
        slope = cart.input_for(1.0, state, duration) - idle
        idle += cart.friction_input * min(max(speed / (_SLIDING * cart.gravity * self._lag), -1.0), 1.0)
        u = min(max(idle + slope * (acceleration - load), -self._limit), self._limit)
        self._older, self._newer = self._newer, (u - idle) / slope
        self.acceleration = self._newer + load
        self._speed_sent += self._newer * duration
        return u

    def _most_toward(self, distance: float, speed: float) -> float:
        """Return the most acceleration toward a limit at `distance` that keeps `speed` on the braking curve."""
        braking, quickness = _BRAKING * self.available, 0.5 / self._lag
        rounding = braking / quickness  # m/s below which the curve turns from a parabola into a line
        root = math.sqrt(2 * braking * max(distance, 0.0) + rounding**2)
        allowed = root - rounding + quickness * min(distance, 0.0)
        return quickness * (allowed - speed) - braking * speed / root
