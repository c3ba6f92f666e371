"""Moves a cart of which nothing is known but the range of u: a probe finds its gain, and a loop holds its speed."""

import math
from statistics import median

from sampled_regulator.runtime.cart.probe import FAINT_SPEED, NO_ANSWER, DriveFacts, Motion, loop_lag, probe
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Tick
from sampled_regulator.runtime.monitor.ringing import RingingCheck

_LOOP_PHASE = 0.6  # rad that the speed loop loses to lag and to its filter, at its crossover
_INTEGRAL = 0.3  # the integral's corner, over the crossover
_RING_SIZE, _RING_SWINGS = 0.15, 5  # it rings if u swings by this share of the limit, so many times in a row
_BACK_OFF, _MOST_BACK_OFF = 1.5, 4.0  # by which factor it then slows down, and how far in all
_GENTLE = 2.0  # m/s^2, which any stepper that could balance a pole can give
_PRESS = 0.3  # of the limit: how much harder than the last probe the loop may push
_BREAKAWAY_RATE = 0.4  # of the limit per second, by which u grows while the cart sticks
_STALL_SPEED = 0.2  # of the speed asked for
_STALL_PLAY = 0.002  # m by which a blocked cart may still seem to move, through noise and a belt's give
_STALL_TIME = 3.0  # over the crossover


class CartServo:
    """A PI loop on the filtered speed. Call `update` with each tick. Positions and speeds are the encoder's own.

    The filter leaves the loop little gain at a belt's resonance. If it rings all the same, it slows down.

    Attributes:
        gain: The acceleration per unit of u, or a velocity drive's speed. It is known after `probe`.
        ceiling: The largest |u| that the loop asks for.
        slowing: By which factor it has slowed down.
        max_acceleration: The most that it asks of a stepper, in m/s^2.
    """

    def __init__(self, drive: DriveFacts, tick: Tick) -> None:
        self.drive, self.gain, self.ceiling, self.slowing = drive, 0.0, 0.0, 1.0
        self.max_acceleration = _GENTLE
        self._gliding: dict[int, list[float]] = {-1: [], 1: []}  # u at a steady speed, each way
        self.restart(tick)

    def restart(self, tick: Tick) -> None:
        """Go on from rest with a `tick` on another clock, or in other coordinates. What was learned is kept."""
        self.tick, self.position, self.speed, self._gap = tick, tick.reading[0], 0.0, 0.0
        self._integral, self._way = 0.0, 0  # the way that it is to go, or 0
        self._asked, self._stuck, self._stalled, self._stalled_at = 0.0, 0.0, 0.0, self.position
        self._ringing = RingingCheck(_RING_SIZE * self.drive.limit, math.pi / (2 * self.bandwidth))

    def update(self, tick: Tick) -> None:
        """Take in a tick."""
        self._gap, smoothing = tick.time - self.tick.time, (2 * self.slowing - 1) * loop_lag(tick)
        self.speed += (tick.reading[0] - self.position - self._gap * self.speed) / (smoothing + self._gap)
        self.tick, self.position = tick, tick.reading[0]

    @property
    def bandwidth(self) -> float:
        """The speed loop's crossover, in rad/s."""
        return _LOOP_PHASE / (2 * self.slowing * loop_lag(self.tick))

    @property
    def friction(self) -> float:
        """The |u| that it has taken to keep the cart gliding, without what a load adds one way and takes the other."""
        backward, forward = self._gliding[-1], self._gliding[1]
        return abs(median(forward) - median(backward)) / 2 if forward and backward else 0.0

    def probe(self) -> Motion[None]:
        """Find the `gain` and the `ceiling`."""
        self.gain, size = yield from probe(self.drive, lambda: self.tick)
        self.ceiling = min(size + _PRESS * self.drive.limit, self.drive.limit)

    def follow(self, speed: float) -> float:
        """Return the u that brings the cart to `speed`, in m/s. It includes the `friction`."""
        if self.drive.sets_speed:
            change = self.max_acceleration * self.tick.interval
            speed = min(max(speed, self._asked - change), self._asked + change)
        is_steady, self._asked = speed == self._asked, speed
        way = int(math.copysign(1, speed)) if abs(speed) > FAINT_SPEED else self._way if speed else 0
        if way != self._way:  # dry friction turns round with the motion, and the integral need not learn that anew
            self._integral += (way - self._way) * math.copysign(self.friction, self.gain)
            self._way = way
        error, push = speed - self.speed, math.copysign(1.0, speed * self.gain)
        integral = self._integrate(speed, push)
        most = self.max_acceleration if self.drive.imposes_motion else math.inf
        u = (speed if self.drive.sets_speed else min(max(self.bandwidth * error, -most), most)) / self.gain + integral
        self._back_off_if_ringing(u)
        if way and is_steady and not self.drive.imposes_motion and abs(error) < _STALL_SPEED * abs(speed):
            self._gliding[way].append(u)
        # Judged on distance and on the integral, since noise in the speed would hide a stall for ever.
        presses = push * integral + abs(self.bandwidth * speed / self.gain) >= self.ceiling
        if speed and (presses or self.drive.imposes_motion) and abs(self.position - self._stalled_at) < _STALL_PLAY:
            self._stalled += self._gap
        else:
            self._stalled, self._stalled_at = 0.0, self.position
        return min(max(u, -self.ceiling), self.ceiling)

    @property
    def is_blocked(self) -> bool:
        """Whether the cart stands still, however hard it is pushed."""
        return self._stalled * self.bandwidth > _STALL_TIME

    def release(self) -> None:
        """Stop pressing against whatever has blocked the cart."""
        self._integral, self._way, self._stalled, self._stuck = 0.0, 0, 0.0, 0.0

    def dead_drive(self) -> Abort:
        """Return the fault for a cart that is blocked where nothing should block it."""
        return Abort(Fault.DEAD_DRIVE, f"the cart does not move. {NO_ANSWER}")

    def _integrate(self, speed: float, push: float) -> float:
        """Return the integral's part of u. `push` is the sign of a u that gives `speed`."""
        if self.drive.imposes_motion and not (self.drive.sets_speed and speed):
            return 0.0  # nothing but a dead zone disturbs a stepper
        self._stuck = self._stuck + self._gap if speed and self.speed / speed < _STALL_SPEED else 0.0
        growth = _INTEGRAL * self.bandwidth * (speed - self.speed) / self.gain
        if not self.drive.imposes_motion:
            growth *= self.bandwidth
            if self._stuck * self.bandwidth > 1:
                growth = push * max(abs(growth), _BREAKAWAY_RATE * self.drive.limit)
        self._integral = min(max(self._integral + growth * self._gap, -self.ceiling), self.ceiling)
        return self._integral

    def _back_off_if_ringing(self, u: float) -> None:
        self._ringing.update(u, self._gap)
        if self._ringing.swings >= _RING_SWINGS:
            if self.slowing * _BACK_OFF > _MOST_BACK_OFF:
                detail = f"even a slow speed loop rings, at {self._ringing.hertz:.2g} Hz."
                raise Abort(Fault.OSCILLATION, f"{detail} Tighten the belt, and check the position's noise and delay.")
            self.slowing *= _BACK_OFF
            self._ringing.clear()
