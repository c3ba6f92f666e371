"""Motions of a cart whose rigid model is known, with its pole hanging: sweeps, a stepper's test, and calming."""

import cmath
import math
from abc import abstractmethod
from collections.abc import Generator

from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.runtime.cart.acceleration import AccelerationLoop
from sampled_regulator.runtime.cart.probe import NO_ANSWER
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Manoeuvre, Tick
from sampled_regulator.runtime.monitor.pole_check import PoleCheck

_Accelerations = Generator[float, None, None]

_ROOM, _STROKE = 0.85, 0.3  # of the half track: for all motion, and for the part that is planned
_CENTRING, _CENTRING_DAMPING = 0.35, 0.7  # the cart's return to the middle: its frequency over the pole's, and ratio
_POLE_DAMPING = 0.15  # the damping ratio that the cart gives a small swing
_CALM, _MOST_SWINGS = 0.1, 12  # rad, and how many swings of the pole it may take to get there
_SWEEP_TIME = 8.0  # s
_SWEEP_FROM, _SWEEP_TO = 2.0, 0.9  # of the pole's frequency, and of the highest that the ticks can carry
_TEST_LEVELS = (0.3, 0.45, 0.67, 1.0)  # of the acceleration that swing-up would use
_TEST_FREQUENCY, _TEST_CYCLES = 3.0, 3  # over the pole's; and at each level, of which the first fades in
_TEST_SPEED = 0.6  # of a velocity drive's limit
_FOLLOWED = 0.7  # of the planned stroke
_SLIP_MARGIN = 0.85  # of the last level that passed, if the next one slipped


class Shaking(Manoeuvre):
    """Adds the accelerations of `_plan` to those that damp the pole and keep the cart near the middle.

    Args:
        cart: The fitted model.
        limit: The largest |u| beyond the dead zone.
    """

    def __init__(self, cart: CartPendulum, limit: float) -> None:
        self._cart, self._limit, self._frequency = cart, limit, cart.pole.frequency
        self._check = PoleCheck(cart.pole, cart.imposes_motion)

    @abstractmethod
    def _plan(self) -> _Accelerations:
        """Yield an acceleration in m/s^2 for each tick."""

    def start(self, track: tuple[float, float] | None) -> None:
        assert track is not None
        self._middle, self._half, self._planned = (track[0] + track[1]) / 2, (track[1] - track[0]) / 2, self._plan()

    def step(self, tick: Tick) -> float | None:
        q, theta = tick.reading
        if not tick.time:
            self._loop, self._tick = AccelerationLoop(self._cart, self._limit, q), tick
            return 0.0
        gap, last, loop = tick.time - self._tick.time, self._tick, self._loop
        self._tick, self._moved, self._rate = (
            tick,
            q - last.reading[0],
            math.remainder(theta - last.reading[1], math.tau) / gap,
        )
        loop.update(tick, gap)
        if finding := self._check.update(tick.time, q, theta):
            self._on_finding(*finding)
        if (planned := next(self._planned, None)) is None:
            return None
        # A cart whose speed is gain * sin(theta) takes energy from the pole at every angle.
        gain = min(2 * _POLE_DAMPING * self._cart.gravity, _STROKE * loop.available) / self._frequency
        gain, centring = min(gain, _STROKE * self._half * self._frequency), _CENTRING * self._frequency
        astray = centring * (loop.position - self._middle) + 2 * _CENTRING_DAMPING * (
            loop.speed - gain * math.sin(theta)
        )
        wanted = planned + gain * self._rate * math.cos(theta) - centring * astray
        track = self._middle - _ROOM * self._half, self._middle + _ROOM * self._half
        return loop.input(loop.within(track, wanted), theta, self._rate, tick.interval)

    def _on_finding(self, fault: Fault, detail: str) -> None:
        raise Abort(fault, detail)

    def _calm(self) -> _Accelerations:
        """Wait until the pole has hung nearly still for half a swing."""
        swing, began = math.tau / self._frequency, self._tick.time
        wide_at = began
        while self._tick.time - wide_at < swing / 2 and self._tick.time - began < _MOST_SWINGS * swing:
            if math.pi - abs(self._tick.reading[1]) > _CALM:
                wide_at = self._tick.time
            yield 0.0


class Calming(Shaking):
    """Brings a pole that falls or swings to rest, and the cart to the middle."""

    status = "calming the pole"

    def _plan(self) -> _Accelerations:
        return self._calm()


class Sweep(Shaking):
    """A sine whose frequency rises as far as the sensors can see. Its acceleration is `size` times gravity.

    If it `glides`, the cart goes slowly to and fro meanwhile, so that dry friction seldom turns round.
    """

    def __init__(self, cart: CartPendulum, limit: float, size: float, glides: bool) -> None:
        super().__init__(cart, limit)
        self._glides = glides
        self._size, self.status = size * cart.gravity, f"sweeping at {size:g} g"

    def _plan(self) -> _Accelerations:
        size = min(self._size, self._loop.available / 2)
        lowest = max(_SWEEP_FROM * self._frequency, math.sqrt(size / (_STROKE * self._half)))
        growth = math.log(_SWEEP_TO * math.pi / self._tick.interval / lowest) / _SWEEP_TIME
        centring = _CENTRING * self._frequency  # at its own frequency, only its damping limits the stroke
        glide = self._glides * min(2 * _CENTRING_DAMPING * centring**2 * _STROKE * self._half, size / 4)
        start, farthest = self._tick.reading[0], 0.0
        while (time := self._tick.time) < _SWEEP_TIME:
            phase, farthest = (
                lowest * math.expm1(growth * time) / growth,
                max(farthest, abs(self._tick.reading[0] - start)),
            )
            if phase > 3 * math.tau and farthest < size / lowest**2 / 10:
                raise Abort(Fault.DEAD_DRIVE, f"the cart does not move. {NO_ANSWER}")
            yield size * min(phase / math.tau, 1.0) * math.cos(phase) + glide * math.sin(centring * time)
        yield from self._calm()


class StepperTest(Shaking):
    """Shakes a stepper harder and harder, up to what swing-up would ask, and stops at the first slip.

    Attributes:
        tested: The acceleration that may be asked from now on, in m/s^2.
        slipped_at: The one at which it slipped, or 0.
    """

    tested = slipped_at = _level = 0.0

    def _plan(self) -> _Accelerations:
        for share in _TEST_LEVELS:
            self._level = share * self._loop.available
            self.status = f"testing the stepper at {self._level:.2g} m/s^2"
            yield from self._shake(self._level)
            if self.slipped_at:
                self.tested *= _SLIP_MARGIN
                break
            self.tested = self._level
        yield from self._calm()

    def _shake(self, size: float) -> _Accelerations:
        frequency = max(_TEST_FREQUENCY * self._frequency, math.sqrt(size / (_STROKE * self._half)))
        if self._cart.make_drive([self._limit]).SETS_SPEED:
            frequency = max(frequency, size / (_TEST_SPEED * self._limit * self._cart.motor_gain))
        began, stroke = self._tick.time, 0j
        while (phase := frequency * (self._tick.time - began)) < _TEST_CYCLES * math.tau:
            if self.slipped_at:
                return
            stroke += self._moved * cmath.exp(1j * phase) * (phase > math.tau)
            yield size * min(phase / math.tau, 1.0) * math.cos(phase)
        # An encoder shows a stall itself. Only the pole shows it if the position is a count of steps.
        if abs(stroke) < _FOLLOWED * (_TEST_CYCLES - 1) * math.pi * size / frequency**2:
            self._on_finding(Fault.SLIP, "")

    def _on_finding(self, fault: Fault, detail: str) -> None:
        if fault is not Fault.SLIP:
            raise Abort(fault, detail)
        if not self.tested:
            remedy = "Raise the motor's current, or lighten the cart."
            raise Abort(fault, f"the stepper cannot give even {self._level:.2g} m/s^2. {remedy}")
        self.slipped_at = self.slipped_at or self._level
