"""Finds the angle's zero, both signs, and the track's ends and middle, with no model of the rig."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.model.plants.pole import Pole
from sampled_regulator.runtime.calibration import Calibration, Mounting
from sampled_regulator.runtime.cart.hanging_pole import HangingPole, checked_hanging_pole, fit_hanging_pole
from sampled_regulator.runtime.cart.moves import (
    SEEK_SPEED,
    TRAVEL_ACCELERATION,
    creep,
    creep_speed,
    seek_end,
    stand,
    travel,
)
from sampled_regulator.runtime.cart.probe import DriveFacts, Motion
from sampled_regulator.runtime.cart.servo import CartServo
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Manoeuvre, Tick
from sampled_regulator.runtime.monitor.pole_check import PoleCheck

END_MARGIN = 0.05
"""The share of the track's length that `track_limits` keep clear at each end."""

_CALM, _WILD = 0.15, 0.8  # rad: a swing that needs no waiting, and one too large to work with
_WATCH = 1.0  # s over which a swing is measured: at least half a period of a pole of up to 1.5 m
_CALMING, _LONGEST_WAIT = 8.0, 60.0  # s to wait for a calm pole, and for one that is not wild
_DRIFT = 0.01  # m that the cart may move by itself before it is held
_NUDGE_GROWTH, _FEWEST_NUDGES, _MOST_NUDGES = 1.25, 4, 12  # each is longer, so that some meet the pole's resonance
_NUDGED = 0.12  # rad: a swing that stands well above what a pivot's friction holds
_DAMPING = 0.3  # the damping ratio that the cart gives a swinging pole


class Homing(Manoeuvre):
    """Waits for the pole, probes the drive, nudges the pole, touches both ends, and stops in the middle.

    Args:
        track: The limits that the user gave, in m. A stepper needs them, and takes its start as their middle.
        loads: Frequencies in rad/s at which the pole may be pushed meanwhile.
        touch_ends: If False, a force drive is homed as a stepper is. That keeps it off its limit switches.

    Attributes:
        servo, pole: What has been learned of the drive and the pole, for the motions that follow.

    Raises:
        InputError: It has no `track`, and is not to feel for the ends.
    """

    CALIBRATES: ClassVar[bool] = True
    servo: CartServo
    pole: HangingPole

    def __init__(
        self,
        drive: DriveFacts,
        track: tuple[float, float] | None,
        loads: Sequence[float] = (),
        gravity: float = 9.81,
        touch_ends: bool = True,
    ) -> None:
        self._touches_ends = touch_ends and not drive.imposes_motion
        if not (self._touches_ends or track):
            what = f"a stepper (`drive: {drive.kind}`)" if drive.imposes_motion else "with `touch_ends` off, it"
            raise InputError(
                f"home: {what} cannot feel an end, so it needs `track_limits`, such as [-0.3, 0.3]. "
                "Start it at their middle."
            )
        self._drive, self._given, self._loads, self._gravity = drive, track, loads, gravity
        self._half_given = (track[1] - track[0]) / 2 if track else math.inf
        # The middle, if no end is touched. It is kept, since a fault leaves the cart anywhere.
        self._first_start: float | None = None

    def start(self, track: tuple[float, float] | None) -> None:
        self._rows: list[tuple[float, float, float]] = []  # time, cart and unwrapped pole
        self._check: PoleCheck | None = None  # once the pole is known
        self._motion, self.found = self._run(), None

    def step(self, tick: Tick) -> float | None:
        position, angle = tick.reading
        if self._rows:
            self.servo.update(tick)
            angle = self._rows[-1][2] + math.remainder(angle - self._rows[-1][2], math.tau)
        else:
            self.servo = CartServo(self._drive, tick)
            self._first_start = position if self._first_start is None else self._first_start
        self._rows.append((tick.time, position, angle))
        assert self._first_start is not None
        if not self._touches_ends and (away := abs(position - self._first_start)) > self._half_given:
            raise Abort(Fault.TRACK_LIMIT, f"the cart is {away:.3f} m from where homing first began")
        if self._check and (finding := self._check.update(tick.time, position, math.pi + self._lean)):
            raise Abort(*finding)
        return next(self._motion, None)

    @property
    def _lean(self) -> float:
        """The pole's angle from hanging, in the sense that suits the cart's own reading."""
        return math.copysign(1.0, self.pole.coupling) * (self._rows[-1][2] - self.pole.zero)

    @property
    def _time(self) -> float:
        return self._rows[-1][0]

    def _run(self) -> Motion[None]:
        yield from self._wait_for_the_pole()
        if not (yield from self._nudge()):  # friction had held it upright
            yield from self._wait_for_the_pole()
            if not (yield from self._nudge()):
                raise Abort(Fault.HOMING, "a nudge turns the pole over. It must hang free, and count in rad.")
        yield from self._calm_the_pole()
        if self._touches_ends:
            low, high = yield from self._find_ends()
            middle, reach = (low + high) / 2, (0.5 - END_MARGIN) * (high - low)
            given = self._given or (-reach, reach)
            track, centre = (max(given[0], -reach), min(given[1], reach)), 0.0
            if track[0] >= track[1]:
                raise Abort(Fault.HOMING, f"`track_limits` lie beyond the ends, which are {high - low:.3f} m apart")
        else:
            assert self._given and self._first_start is not None
            middle, track, centre = self._first_start, self._given, sum(self._given) / 2
        self.status, began = "homing: going to the middle", len(self._rows)
        yield from self._travel(middle)
        must_swing = self._touches_ends and self.pole.friction_angle < TRAVEL_ACCELERATION / 4
        if must_swing and len({row[2] for row in self._rows[began:]}) == 1:
            raise Abort(
                Fault.FROZEN_SENSOR, "theta has stopped changing. Check that sensor, and that the pole is free."
            )
        self.pole = fit_hanging_pole(self._rows, self._loads)  # the longer record gives a better zero
        cart_sign = self._drive.polarity * math.copysign(1.0, self.servo.gain)
        upright = math.remainder(self.pole.zero + math.pi, math.tau)
        cart = Mounting(0, Quantity.POSITION, middle - cart_sign * centre, cart_sign)
        pole = Mounting(1, Quantity.TILT, upright, cart_sign * math.copysign(1.0, self.pole.coupling))
        self.found = Calibration((cart, pole), track)

    def _swing(self) -> float:
        """Return the pole's recent amplitude, in rad."""
        watch = math.pi / self._check.pole.frequency if self._check else _WATCH
        angles = [row[2] for row in self._rows[-math.ceil(watch / self.servo.tick.interval) :]]
        return (max(angles) - min(angles)) / 2

    def _wait_for_the_pole(self) -> Motion[None]:
        """Send nothing while the pole swings, unless the cart rolls away. Probe the drive on the way."""
        servo, start, began = self.servo, self.servo.position, self._time
        while (waited := self._time - began) < _WATCH or self._swing() > (_CALM if waited < _CALMING else _WILD):
            self.status = "homing: waiting for the pole to hang still"
            if waited > _LONGEST_WAIT:
                raise Abort(Fault.HOMING, f"the pole still swings by {self._swing():.2f} rad. Stop it, and arm again.")
            if not servo.gain and abs(servo.position - start) > _DRIFT:
                yield from servo.probe()
            yield servo.follow(0.0) if servo.gain else 0.0
        self.status = "homing: probing the drive"
        if not servo.gain:
            yield from servo.probe()

    def _nudge(self) -> Motion[bool]:
        """Move to and fro, further each time, until the pole swings. Return False if it fell from upright instead."""
        self.status, self._rows, servo = "homing: nudging the pole", self._rows[-1:], self.servo
        slowing, widest = servo.slowing, min(creep_speed(servo) * _WATCH / 2, self._half_given / 2)
        centre, reach = servo.position, min(creep_speed(servo) / servo.bandwidth, widest)
        for index in range(_MOST_NUDGES):
            way = (-1) ** index
            yield from creep(servo, way, reach - way * (servo.position - centre))
            if index >= _FEWEST_NUDGES and self._swing() > _NUDGED:
                break
            reach = min(_NUDGE_GROWTH * reach, widest)
        yield from stand(servo, _WATCH)
        _, positions, angles = np.array(self._rows).T
        if np.ptp(angles) > math.pi:
            return False
        if servo.slowing != slowing:  # the cart rang meanwhile, and then the motor's encoder does not tell its motion
            return (yield from self._nudge())
        self._nudged = float(np.ptp(positions))
        if self._nudged < reach / 2:
            raise servo.dead_drive()
        self.pole = checked_hanging_pole(self._rows, self._loads, self._gravity)
        pole = Pole(self.pole.stiffness, self.pole.stiffness / self._gravity, self.pole.damping)
        self._check = PoleCheck(pole, self._drive.imposes_motion)
        return True

    def _calm_the_pole(self) -> Motion[None]:
        """Move the cart along with the swing, which would otherwise tug it into an end too fast."""
        self.status, until = "homing: calming the pole", self._time + _CALMING
        gain = 2 * _DAMPING * self._gravity / math.sqrt(self.pole.stiffness)
        while self._swing() > _CALM and self._time < until:
            yield self.servo.follow(min(max(-gain * self._lean, -SEEK_SPEED), SEEK_SPEED))

    def _find_ends(self) -> Motion[tuple[float, float]]:
        servo, start = self.servo, self.servo.position
        self.status = "homing: seeking the first end"
        high, high_give = yield from seek_end(servo, 1)
        self.status = "homing: seeking the second end"
        if (yield from creep(servo, -1, self._nudged / 2)):
            raise Abort(
                Fault.DEAD_DRIVE,
                f"the cart stopped after {high - start:.3f} m, and does not move back. If a limit switch has cut the "
                "drive both ways, push the cart to the middle, give `track_limits` and turn `touch_ends` off. "
                "Otherwise check the drive's power.",
            )
        clear_from = start + self._nudged / 2  # it has been over the stretch beyond, and may hurry if that is long
        if servo.position - clear_from > creep_speed(servo) * _WATCH:
            yield from self._travel(clear_from)
        low, low_give = yield from seek_end(servo, -1)
        give = min(low_give, high_give)  # a swinging pole that tugs the cart off an end passes for more
        return low + give, high - give

    def _travel(self, target: float) -> Motion[None]:
        return travel(self.servo, target, self._gravity, self._gravity / self.pole.stiffness)
