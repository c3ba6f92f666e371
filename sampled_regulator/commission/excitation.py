"""Moves a homed cart so that its recording tells every parameter of the rigid model apart."""

import math
import random
from itertools import product

from sampled_regulator.model.plants.pole import Pole
from sampled_regulator.runtime.cart.homing import Homing
from sampled_regulator.runtime.cart.probe import Motion
from sampled_regulator.runtime.manoeuvre import Abort, Manoeuvre, Tick
from sampled_regulator.runtime.monitor.pole_check import PoleCheck

_LEVELS = (0.35, 1.0, 0.65)  # of the largest safe motion: friction shows at the low ones, and mass at the high
_RATIOS = (0.4, 2.3, 1.0, 3.2, 0.6, 1.6)  # to the pole's own frequency
_FASTEST = 1.6  # times the speed loop's bandwidth. The loop would take a faster burst for its own ringing.
_BURST = 2.0  # s, rounded to whole cycles
_GRAVITY = 9.81  # m/s^2
_STROKE, _SWING = 0.45, 0.5  # at most: a share of the half track, and rad
_ACCELERATION = 0.4 * _GRAVITY
_SPEED, _DITHER_SPEED = 0.33, 0.033  # at most, in units of gravity over the pole's frequency
_DRIVE, _DITHER_DRIVE, _CEILING = 0.45, 0.15, 0.85  # of the input limit: for the bursts, for the dither, and in all
_DAMPING = 0.1  # the damping ratio that the cart gives the pole, so that no swing builds up
_CENTRING = 0.28  # the rate of the return to the middle, over the pole's frequency
_DITHER_HOLD = 0.06  # s; the dither's edges show the delay
_SETTLE, _IDLE = 2.5, 2.0  # swings of the pole: in which it is calmed at the end, and in which the cart must move
_MOVED = 0.005  # of the half track


def _burst(phase: float, end: float) -> float:
    """Return the slope of a sine that fades in and out over half a cycle, so that the speed has no step."""
    fading = min(phase, end - phase) / math.pi
    if fading >= 1:
        return math.cos(phase)
    return fading * math.cos(phase) + math.copysign(1 / math.pi, end / 2 - phase) * math.sin(phase)


class Excitation(Manoeuvre):
    """Bursts of sinusoidal speed at several sizes and frequencies, with a random dither on u.

    Every size follows from what `homing` has found: the drive's rough gain, the pole's frequency and the track.
    A stepper keeps to homing's gentle acceleration, since it has not been tested yet.
    """

    def __init__(self, homing: Homing) -> None:
        self._servo, stiffness = homing.servo, homing.pole.stiffness
        pole = Pole(stiffness, stiffness / _GRAVITY, homing.pole.damping)
        self._frequency, self._check = pole.frequency, PoleCheck(pole, self._servo.drive.imposes_motion)

    def start(self, track: tuple[float, float] | None) -> None:
        assert track is not None
        self._middle, self._room = (track[0] + track[1]) / 2, (track[1] - track[0]) / 2
        self._motion = self._run()

    def step(self, tick: Tick) -> float | None:
        servo, (q, theta) = self._servo, tick.reading
        if not tick.time:
            servo.restart(tick)
            servo.gain, servo.ceiling = abs(servo.gain), max(_CEILING * servo.drive.limit, servo.ceiling)
            self._seen = tick.time, q
        servo.update(tick)
        self._lean = theta % math.tau - math.pi
        if finding := self._check.update(tick.time, q, theta):
            raise Abort(*finding)
        return next(self._motion, None)

    def _run(self) -> Motion[None]:
        servo, coin, dither, side, flipped = self._servo, random.Random(0), self._dither(), 0, 0.0
        ratios = [min(ratio, _FASTEST * servo.bandwidth / self._frequency) for ratio in _RATIOS]
        for index, (level, ratio) in enumerate(product(_LEVELS, ratios)):
            self.status = f"exciting: pass {index // len(_RATIOS) + 1} of {len(_LEVELS)}"
            frequency, speed, began = ratio * self._frequency, level * self._safe_speed(ratio), servo.tick.time
            duration = max(round(_BURST * frequency / math.tau), 1) * math.tau / frequency
            while (elapsed := servo.tick.time - began) < duration:
                if servo.tick.time - flipped >= _DITHER_HOLD:
                    side, flipped = coin.choice((-1, 1)), servo.tick.time
                self._check_motion()
                yield self._follow(speed * _burst(frequency * elapsed, frequency * duration), _DAMPING) + side * dither
        settle = _SETTLE * math.tau / self._frequency
        self.status, until = "exciting: coming to rest", servo.tick.time + settle
        while (left := until - servo.tick.time) > 0:
            yield self._follow(0.0, 2 * _DAMPING) if left > settle / 6 else servo.follow(0.0)

    def _dither(self) -> float:
        """Return the size of the dither, in u's units."""
        servo, speed = self._servo, _DITHER_SPEED * _GRAVITY / self._frequency
        if servo.drive.sets_speed:  # it jumps by twice its size, within a tick
            speed = min(speed, servo.max_acceleration * servo.tick.interval / 2)
        per_input = servo.gain * (1.0 if servo.drive.sets_speed else _DITHER_HOLD)
        return min(speed / per_input, _DITHER_DRIVE * servo.drive.limit)

    def _safe_speed(self, ratio: float) -> float:
        """Return the amplitude in m/s that the track, the drive and the pole allow, at `ratio` of its frequency."""
        servo, frequency = self._servo, ratio * self._frequency
        by_drive = _DRIVE * servo.drive.limit * servo.gain / (1.0 if servo.drive.sets_speed else frequency)
        by_pole = _SWING * _GRAVITY * math.hypot(1 - ratio**2, 2 * _DAMPING * ratio)
        acceleration = min(by_pole, servo.max_acceleration if servo.drive.imposes_motion else _ACCELERATION)
        by_track, by_size = _STROKE * self._room * frequency, _SPEED * _GRAVITY / self._frequency
        return min(by_track, by_drive, acceleration / frequency, by_size)

    def _follow(self, speed: float, damping: float) -> float:
        """Return the u for `speed`, with what damps the pole, and no faster toward a limit than is safe."""
        servo, away = self._servo, self._servo.position - self._middle
        speed -= 2 * damping * _GRAVITY / self._frequency * self._lean + _CENTRING * self._frequency * away
        quickness, reach = servo.bandwidth / 4, (1 + _STROKE) / 2 * self._room
        return servo.follow(min(max(speed, quickness * (-reach - away)), quickness * (reach - away)))

    def _check_motion(self) -> None:
        servo = self._servo
        if abs(servo.position - self._seen[1]) > _MOVED * self._room:
            self._seen = servo.tick.time, servo.position
        elif (servo.tick.time - self._seen[0]) * self._frequency > _IDLE * math.tau:
            raise servo.dead_drive()
