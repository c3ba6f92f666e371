"""Motions of a cart whose rigid model is known, with its pole hanging."""

import math
from abc import abstractmethod
from collections.abc import Generator

from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.runtime.cart.acceleration import AccelerationLoop
from sampled_regulator.runtime.cart.probe import NO_ANSWER
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Manoeuvre, Tick
from sampled_regulator.runtime.monitor.pole_check import PoleCheck

Accelerations = Generator[float, None, None]
"""Yields one in m/s^2 for each tick."""
STROKE = 0.3
"""The share of the half track, and of the drive, that each part of a motion may use."""

_ROOM = 0.85  # of the half track, for all the parts together
_CENTRING, _CENTRING_DAMPING = 0.35, 0.7  # the cart's return to the middle: its frequency over the pole's, and ratio
_POLE_DAMPING = 0.15  # the damping ratio that the cart gives a small swing
_CALM, _MOST_SWINGS = 0.1, 12  # rad, and how many swings of the pole it may take to get there
_SWEEP_TIME = 8.0  # s
_SWEEP_FROM, _SWEEP_TO = 2.0, 0.9  # of the pole's frequency, and of the highest that the ticks can carry


class Shaking(Manoeuvre):
    """Adds the accelerations of `_plan` to those that damp the pole and keep the cart near the middle.

    Args:
        cart: The fitted model.
        limit: The largest |u| beyond the dead zone.
    """

    def __init__(self, cart: CartPendulum, limit: float) -> None:
        self._cart, self._limit, self._frequency = cart, limit, cart.pole.frequency
        self._check = PoleCheck(cart.pole, cart.imposes_motion)

    def start(self, track: tuple[float, float] | None) -> None:
        assert track is not None
        self._middle, self._half, self._planned = (track[0] + track[1]) / 2, (track[1] - track[0]) / 2, self._plan()

    def step(self, tick: Tick) -> float | None:
        q, theta = tick.reading
        if not tick.time:
            self._loop, self._tick = AccelerationLoop(self._cart, self._limit, q), tick
            return 0.0
        self._last, self._tick, gap = self._tick, tick, tick.time - self._tick.time
        rate = math.remainder(theta - self._last.reading[1], math.tau) / gap
        self._loop.update(tick, gap)
        if finding := self._check.update(tick.time, q, theta):
            self._on_finding(*finding)
        if (planned := next(self._planned, None)) is None:
            return None
        track = self._middle - _ROOM * self._half, self._middle + _ROOM * self._half
        return self._input(self._loop.within(track, planned + self._steadying(theta, rate)), theta, rate)

    @abstractmethod
    def _plan(self) -> Accelerations:
        """Yield what is to be added."""

    def _input(self, acceleration: float, theta: float, rate: float) -> float:
        return self._loop.input(acceleration, theta, rate, self._tick.interval)

    def _on_finding(self, fault: Fault, detail: str) -> None:
        raise Abort(fault, detail)

    def _steadying(self, theta: float, rate: float) -> float:
        """Return the acceleration toward a speed of gain * sin(theta), which damps the pole at any angle."""
        loop, frequency = self._loop, self._frequency
        gain = min(2 * _POLE_DAMPING * self._cart.gravity, STROKE * loop.available) / frequency
        gain, centring = min(gain, STROKE * self._half * frequency), _CENTRING * frequency
        away, too_fast = loop.position - self._middle, loop.speed - gain * math.sin(theta)
        return gain * rate * math.cos(theta) - centring * (centring * away + 2 * _CENTRING_DAMPING * too_fast)

    def _calm(self) -> Accelerations:
        """Wait until the pole has hung nearly still for half a swing."""
        swing = math.tau / self._frequency
        began = wide_at = self._tick.time
        while self._tick.time - wide_at < swing / 2 and self._tick.time - began < _MOST_SWINGS * swing:
            if math.pi - abs(self._tick.reading[1]) > _CALM:
                wide_at = self._tick.time
            yield 0.0


class Calming(Shaking):
    """Brings a pole that falls or swings to rest, and the cart to the middle."""

    status = "calming the pole"

    def _plan(self) -> Accelerations:
        return self._calm()


class Sweep(Shaking):
    """A sine whose frequency rises as far as the sensors can see. Its acceleration is `size` times gravity.

    If it `glides`, the cart goes slowly to and fro meanwhile, so that dry friction seldom turns round.
    """

    def __init__(self, cart: CartPendulum, limit: float, size: float, glides: bool) -> None:
        super().__init__(cart, limit)
        self._size, self._glides, self.status = size * cart.gravity, glides, f"sweeping at {size:g} g"

    def _plan(self) -> Accelerations:
        size = min(self._size, self._loop.available / 2)
        lowest = max(_SWEEP_FROM * self._frequency, math.sqrt(size / (STROKE * self._half)))
        growth = math.log(_SWEEP_TO * math.pi / self._tick.interval / lowest) / _SWEEP_TIME
        centring = _CENTRING * self._frequency  # at its own frequency, only its damping limits the stroke
        glide = min(2 * _CENTRING_DAMPING * centring**2 * STROKE * self._half, size / 4) if self._glides else 0.0
        start, farthest = self._tick.reading[0], 0.0
        while (time := self._tick.time) < _SWEEP_TIME:
            phase = lowest * math.expm1(growth * time) / growth
            farthest = max(farthest, abs(self._tick.reading[0] - start))
            if phase > 3 * math.tau and farthest < size / lowest**2 / 10:
                raise Abort(Fault.DEAD_DRIVE, f"the cart does not move. {NO_ANSWER}")
            yield size * min(phase / math.tau, 1.0) * math.cos(phase) + glide * math.sin(centring * time)
        yield from self._calm()
