"""Moves a cart of which nothing is known but the range of u: a probe finds its gain, and a loop holds its speed.

Each motion is a generator that yields u once for each tick.
"""

import math
from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np

from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Tick

_Result = TypeVar("_Result")
Motion = Generator[float, None, _Result]

_FIRST_PROBE, _PROBE_GROWTH, _PROBE_STEP = 0.02, 0.6, 0.06  # of the limit, of the last probe, and of the limit
_PULSE = 0.05  # s; a probe is four of these
_FAINT, _CLEAR = 0.015, 0.06  # m/s that a pulse must cause to count as motion, and to end the probing
_LEAD = 0.4  # rad by which the answer to a probe may be expected to lead: friction advances it, and delay holds it back
_UNSEEN_LAG = 0.008  # s allowed for the drive's own lag, which no stamp shows
_LOOP_PHASE = 0.45  # rad that the speed loop loses to lag at its crossover
_INTEGRAL = 0.3  # the integral's corner, over the crossover
_PRESS = 0.3  # of the limit: how much harder than the last probe the loop may push
_BREAKAWAY_RATE = 0.4  # of the limit per second, by which u grows while the cart sticks
_STALL_SPEED = 0.2  # of the speed asked for
_STALL_PLAY = 0.002  # m by which a blocked cart may still seem to move
_STALL_TIME = 0.2  # s
_NO_ANSWER = "Is the drive powered, its controller active, the cart free, and its encoder counting in m?"


class DriveFacts(NamedTuple):
    """What is known of a drive without a model.

    Attributes:
        kind: What u is: "force", "velocity" or "acceleration".
        limit: The largest |u|.
        polarity: -1 if a positive u is to move the cart toward negative q.
        least: A u that will hardly move the cart, if one is known. Probing starts there.
    """

    kind: str
    limit: float
    polarity: float = 1.0
    least: float = 0.0


class CartServo:
    """Call `update` with each tick. Positions and speeds are the encoder's own, in m and m/s.

    Attributes:
        gain: The acceleration per unit of u, or a velocity drive's speed. It is known after `probe`.
        ceiling: The largest |u| that the loop asks for.
        stalled: For how many seconds the cart has stood still against that u.
    """

    def __init__(self, drive: DriveFacts, tick: Tick) -> None:
        self.drive, self.tick, self.position = drive, tick, tick.reading[0]
        self.speed = self.gain = self.ceiling = self.stalled = self._gap = self._integral = self._stuck = 0.0
        self._stalled_at = self.position
        self._gliding: tuple[list[float], list[float]] = [], []  # u at a steady speed, backward and forward

    def update(self, tick: Tick) -> None:
        """Take in a tick."""
        self._gap = tick.time - self.tick.time
        self.speed = (tick.reading[0] - self.position) / self._gap if self._gap else 0.0
        self.tick, self.position = tick, tick.reading[0]

    @property
    def bandwidth(self) -> float:
        """The speed loop's crossover, in rad/s."""
        return _LOOP_PHASE / (self.tick.interval + self.tick.latency + _UNSEEN_LAG)

    @property
    def friction(self) -> float:
        """The |u| that it has taken to keep the cart gliding, without what a load adds one way and takes the other."""
        backward, forward = self._gliding
        return abs(float(np.median(forward) - np.median(backward))) / 2 if forward and backward else 0.0

    def probe(self) -> Motion[None]:
        """Shake the cart by millimetres, harder each time, until its answer gives the gain and the sign."""
        limit, sizes = self.drive.limit, [max(_FIRST_PROBE * self.drive.limit, self.drive.least)]
        while sizes[-1] < limit:
            sizes.append(min(sizes[-1] + min(_PROBE_GROWTH * sizes[-1], _PROBE_STEP * limit), limit))
        answers: list[tuple[float, float]] = []  # the last run of sizes whose gains agree in sign
        for size in [*sizes, limit]:
            speed, gain = yield from self._shake(size)
            if abs(speed) < _FAINT or (answers and gain * answers[-1][1] < 0):
                answers.clear()
            if abs(speed) >= _FAINT:
                answers.append((size, gain))
            if len(answers) > 1 and (abs(speed) >= _CLEAR or size == limit):
                break
        else:
            raise Abort(Fault.DEAD_DRIVE, f"the cart's reading does not answer u = {limit:.3g}. {_NO_ANSWER}")
        # Dry friction takes the same from each probe, so the slope between two is nearer the truth than one ratio.
        first, first_gain = answers[0]
        slope = (abs(gain) * size - abs(first_gain) * first) / (size - first) if size > first else 0.0
        self.gain, self.ceiling = math.copysign(max(abs(gain), slope), gain), min(size + _PRESS * limit, limit)

    def follow(self, speed: float) -> float:
        """Return the u that brings the cart to `speed`."""
        error, way = speed - self.speed, math.copysign(1.0, speed * self.gain)
        sticks = bool(speed) and self.speed / speed < _STALL_SPEED
        self._stuck = self._stuck + self._gap if sticks else 0.0
        direct = (speed if self.drive.kind == "velocity" else self.bandwidth * error) / self.gain
        growth = _INTEGRAL * self.bandwidth * error / self.gain
        if self.drive.kind == "force":
            growth *= self.bandwidth
            if self._stuck * self.bandwidth > 1:
                growth = way * max(abs(growth), _BREAKAWAY_RATE * self.drive.limit)
        elif self.drive.kind == "acceleration" or not speed:  # nothing but a dead zone disturbs a stepper
            growth = self._integral = 0.0
        self._integral = min(max(self._integral + growth * self._gap, -self.ceiling), self.ceiling)
        u = direct + self._integral
        if abs(error) < _STALL_SPEED * abs(speed):
            self._gliding[speed > 0].append(u)
        # Judged on distance and on the integral, since noise in the speed would hide a stall for ever.
        presses = way * self._integral + abs(self.bandwidth * speed / self.gain) >= self.ceiling
        if speed and (presses or self.drive.kind != "force") and abs(self.position - self._stalled_at) < _STALL_PLAY:
            self.stalled += self._gap
        else:
            self.stalled, self._stalled_at = 0.0, self.position
        return min(max(u, -self.ceiling), self.ceiling)

    @property
    def is_blocked(self) -> bool:
        """Whether the cart stands still, however hard it is pushed."""
        return self.stalled > max(_STALL_TIME, 2 / self.bandwidth)

    def release(self) -> None:
        """Stop pressing against whatever has blocked the cart."""
        self._integral = self.stalled = self._stuck = 0.0

    def dead_drive(self) -> Abort:
        """Return the fault for a cart that is blocked where nothing should block it."""
        return Abort(Fault.DEAD_DRIVE, f"the cart does not move. {_NO_ANSWER}")

    def _shake(self, size: float) -> Motion[tuple[float, float]]:
        """Push there and back so that a free cart ends as it began. Return a pulse's speed, and the gain."""
        ticks, is_velocity = max(round(_PULSE / self.tick.interval), 1), self.drive.kind == "velocity"
        times, positions, pushes = [self.tick.time], [self.position], []
        for push in np.repeat((1, 1, -1, -1) if is_velocity else (1, -1, -1, 1), ticks).tolist():
            yield push * size
            times.append(self.tick.time)
            positions.append(self.position)
            pushes.append(push)
        t = np.array(times) - times[0]
        gaps, pulse = np.diff(t), t[-1] / 4
        once = np.append(0.0, np.cumsum(pushes * gaps))
        if is_velocity:
            shape = np.interp(t - self.tick.latency, t, once)
            gain = float(np.linalg.lstsq(np.column_stack([shape, t**0]), positions, rcond=None)[0][0]) / size
            return gain * size, gain
        twice = np.append(0.0, np.cumsum((once[1:] + once[:-1]) / 2 * gaps))
        # The powers of t take up the speed that the cart came with, and a load.
        columns = np.column_stack([twice, once * pulse * 2 / math.pi, t**0, t, t**2])
        in_phase, leading = np.linalg.lstsq(columns, positions, rcond=None)[0][:2].tolist()
        acceleration = math.copysign(math.hypot(in_phase, leading), in_phase + math.tan(_LEAD) * leading)
        return acceleration * pulse, acceleration / size
