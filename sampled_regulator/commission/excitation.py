"""Moves a homed cart so that its recording tells every parameter apart."""

import math
import random
from itertools import product

from sampled_regulator.runtime.cart.agreement import Agreement
from sampled_regulator.runtime.cart.homing import Homing
from sampled_regulator.runtime.cart.servo import CartServo, Motion
from sampled_regulator.runtime.manoeuvre import Manoeuvre, Tick

_LEVELS = (0.35, 1.0, 0.65)  # of the largest safe motion: friction shows at the low ones, and mass at the high
_RATIOS = (0.4, 2.3, 1.0, 3.2, 0.6, 1.6)  # to the pole's own frequency
_BURST = 2.0  # s, rounded to whole cycles
_GRAVITY = 9.81  # m/s^2
_STROKE, _SWING, _SPEED = 0.45, 0.5, 0.6  # at most: a share of the half track, rad, and m/s
_ACCELERATION = 4.0  # m/s^2 at most, which a stepper follows
_DRIVE, _CEILING = 0.45, 0.85  # of the input limit: for the planned motion, and in all
_DAMPING = 0.1  # the damping ratio that the cart gives the pole, so that no swing builds up
_CENTRING = 1.5  # 1/s
_DITHER_SPEED, _DITHER_SHARE = 0.06, 0.15  # at most: m/s from one step of the dither, and a share of the input limit
_DITHER_HOLD = 0.06  # s; the dither's edges show the delay
_SLIDING = 0.02  # m/s at which all the friction that homing met is added to u
_SETTLE = 3.0  # s at the end, in which the pole is calmed
_IDLE, _MOVED = 2.5, 0.002  # a cart that has not moved by so many m in so many s has lost its drive


def _burst(phase: float, end: float) -> float:
    """Return the slope of a sine that fades in and out over half a cycle, so that the speed has no step."""
    fading = min(phase, end - phase) / math.pi
    if fading >= 1:
        return math.cos(phase)
    return fading * math.cos(phase) + math.copysign(1 / math.pi, end / 2 - phase) * math.sin(phase)


class Excitation(Manoeuvre):
    """Bursts of sinusoidal speed at several sizes and frequencies, with a random dither on u.

    Every size follows from what `homing` has found: the drive's rough gain, the pole's frequency and the track.
    """

    def __init__(self, homing: Homing) -> None:
        self._homing = homing

    def start(self, track: tuple[float, float] | None) -> None:
        assert track is not None
        self._middle, self._room = (track[0] + track[1]) / 2, (track[1] - track[0]) / 2
        self._motion, self._agreement, self._frequency = self._run(), Agreement(_GRAVITY), 0.0

    def step(self, tick: Tick) -> float | None:
        probed, pole, (q, theta) = self._homing.servo, self._homing.pole, tick.reading
        if not tick.time:
            self._servo, self._frequency = CartServo(probed.drive, tick), math.sqrt(pole.stiffness)
            self._servo.gain, self._servo.ceiling = abs(probed.gain), max(_CEILING * probed.drive.limit, probed.ceiling)
            self._seen, self._friction = (tick.time, q), probed.friction if probed.drive.kind == "force" else 0.0
        self._servo.update(tick)
        self._lean = theta % math.tau - math.pi
        self._agreement.update(tick, q, math.pi + self._lean)
        self._agreement.check_sensors(pole.stiffness, pole.damping)
        return next(self._motion, None)

    def _run(self) -> Motion[None]:
        servo, bursts, coin = self._servo, list(product(_LEVELS, _RATIOS)), random.Random(0)
        per_input = servo.gain * (1.0 if servo.drive.kind == "velocity" else _DITHER_HOLD)
        dither, side, flipped = min(_DITHER_SPEED / per_input, _DITHER_SHARE * servo.drive.limit), 0, 0.0
        for index, (level, ratio) in enumerate(bursts):
            self.status = f"exciting: pass {index // len(_RATIOS) + 1} of {len(_LEVELS)}"
            frequency, speed, began = ratio * self._frequency, level * self._safe_speed(ratio), servo.tick.time
            duration = max(round(_BURST * frequency / math.tau), 1) * math.tau / frequency
            while (elapsed := servo.tick.time - began) < duration:
                if servo.tick.time - flipped >= _DITHER_HOLD:
                    side, flipped = coin.choice((-1, 1)), servo.tick.time
                self._check_motion()
                u = self._follow(speed * _burst(frequency * elapsed, frequency * duration), _DAMPING) + side * dither
                yield min(max(u, -servo.drive.limit), servo.drive.limit)
        self.status, until = "exciting: coming to rest", servo.tick.time + _SETTLE
        while (left := until - servo.tick.time) > 0:
            yield self._follow(0.0, 2 * _DAMPING) if left > _SETTLE / 6 else servo.follow(0.0)

    def _safe_speed(self, ratio: float) -> float:
        """Return the amplitude in m/s that the track, the drive and the pole allow, at `ratio` of its frequency."""
        servo, frequency = self._servo, ratio * self._frequency
        by_drive = _DRIVE * servo.drive.limit * servo.gain / (1.0 if servo.drive.kind == "velocity" else frequency)
        by_pole = _SWING * _GRAVITY * math.hypot(1 - ratio**2, 2 * _DAMPING * ratio)
        return min(_STROKE * self._room * frequency, by_drive, min(by_pole, _ACCELERATION) / frequency, _SPEED)

    def _follow(self, speed: float, damping: float) -> float:
        """Return the u for `speed`, with what damps the pole, and no faster toward a limit than is safe."""
        servo, away = self._servo, self._servo.position - self._middle
        speed -= 2 * damping * _GRAVITY / self._frequency * self._lean + _CENTRING * away
        quickness, reach = servo.bandwidth / 4, (1 + _STROKE) / 2 * self._room
        speed = min(max(speed, quickness * (-reach - away)), quickness * (reach - away))
        return servo.follow(speed) + self._friction * min(max(speed / _SLIDING, -1.0), 1.0)

    def _check_motion(self) -> None:
        servo = self._servo
        if abs(servo.position - self._seen[1]) > _MOVED:
            self._seen = servo.tick.time, servo.position
        elif servo.tick.time - self._seen[0] > _IDLE:
            raise servo.dead_drive()
