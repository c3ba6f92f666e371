"""Finds the angle's zero, both signs, and the track's ends and middle, with no model of the rig."""

import math
from collections.abc import Sequence
from typing import ClassVar

from sampled_regulator.errors import InputError
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.runtime.calibration import Calibration, Mounting
from sampled_regulator.runtime.cart.agreement import Agreement
from sampled_regulator.runtime.cart.hanging_pole import HangingPole, fit_hanging_pole
from sampled_regulator.runtime.cart.servo import CartServo, DriveFacts, Motion
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Manoeuvre, Tick

SEEK_SPEED = 0.08
"""In m/s, toward an end. It leaves room below 0.15 m/s for stick-slip, loads and the pole's pull."""
END_MARGIN = 0.05
"""The share of the track's length that `track_limits` keep clear at each end."""

_BRISK = 15.0  # rad/s; a slower speed loop leaves larger errors, and so seeks more slowly
_CALM, _WILD = 0.15, 0.8  # rad: a swing that needs no waiting, and one too large to work with
_WATCH = 1.0  # s over which a swing is measured: at least half a period of a pole of up to 1.5 m
_PATIENCE, _LONGEST_WAIT = 8.0, 60.0  # s to wait for a calm pole, and for one that is not wild
_DRIFT = 0.01  # m that the cart may move by itself before it is held
_NUDGE, _NUDGES = 0.035, 4  # m, and how many of them, in turns to each side
_LEAST_SWING = 0.005  # rad that a nudge must cause
_SCALE = 1.5  # by this factor the pole's answer to the cart may differ from what its frequency implies
_UNEXPLAINED = 1.0  # see `HangingPole`
_DAMPING = 0.3  # the damping ratio that the cart gives a swinging pole
_SHORTEST_TRACK, _LONGEST_TRACK = 0.1, 5.0  # m
_RETURN_SPEED, _RETURN_ACCELERATION = 0.25, 0.4  # m/s and m/s^2, between ends that are known
_ARRIVED = 0.003  # m
_SLOWEST = 0.25  # of the speed asked for: a move that is slower on average has failed


class Homing(Manoeuvre):
    """Waits for the pole, probes the drive, nudges the pole, touches both ends, and stops in the middle.

    Args:
        track: The limits that the user gave, in m. A stepper needs them, and takes its start as their middle.
        loads: Frequencies in rad/s at which the pole may be pushed meanwhile.

    Attributes:
        servo, pole: What has been learned of the drive and the pole, for the motions that follow.

    Raises:
        InputError: A stepper has no `track`.
    """

    CALIBRATES: ClassVar[bool] = True
    servo: CartServo
    pole: HangingPole

    def __init__(
        self, drive: DriveFacts, track: tuple[float, float] | None, loads: Sequence[float] = (), gravity: float = 9.81
    ) -> None:
        if drive.kind != "force" and not track:
            raise InputError(
                f"home: a stepper (`drive: {drive.kind}`) cannot feel an end, so it needs `track_limits`, such as "
                "[-0.3, 0.3]. Start it at their middle."
            )
        self._drive, self._given, self._loads, self._gravity = drive, track, loads, gravity
        self._first_start: float | None = None  # a stepper's middle. Where a fault has left it is no middle.

    def start(self, track: tuple[float, float] | None) -> None:
        self._rows: list[tuple[float, float, float]] = []  # time, cart and unwrapped pole
        self._motion, self._agreement, self._knows_pole = self._run(), Agreement(self._gravity), False
        self.found = None

    def step(self, tick: Tick) -> float | None:
        position, angle = tick.reading
        if self._rows:
            self.servo.update(tick)
            angle = self._rows[-1][2] + math.remainder(angle - self._rows[-1][2], math.tau)
        else:
            self.servo = CartServo(self._drive, tick)
            self._first_start = position if self._first_start is None else self._first_start
        self._rows.append((tick.time, position, angle))
        if self._drive.kind != "force" and self._given:
            assert self._first_start is not None
            if abs(away := position - self._first_start) > (self._given[1] - self._given[0]) / 2:
                raise Abort(Fault.TRACK_LIMIT, f"the cart is {abs(away):.3f} m from where homing first began")
        if self._knows_pole:
            self._agreement.update(tick, position, math.pi + self._lean)
            self._agreement.check_sensors(self.pole.stiffness, self.pole.damping)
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
        yield from self._nudge()
        yield from self._calm_the_pole()
        if self._drive.kind == "force":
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
        yield from self._go_to(middle)
        if self._drive.kind == "force" and len({row[2] for row in self._rows[began:]}) == 1:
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
        angles = [row[2] for row in self._rows[-math.ceil(_WATCH / self.servo.tick.interval) :]]
        return (max(angles) - min(angles)) / 2

    def _wait_for_the_pole(self) -> Motion[None]:
        """Send nothing while the pole swings, unless the cart rolls away. Probe the drive on the way."""
        servo, start = self.servo, self.servo.position
        while self._time < _WATCH or self._swing() > (_CALM if self._time < _PATIENCE else _WILD):
            self.status = "homing: waiting for the pole to hang still"
            if self._time > _LONGEST_WAIT:
                raise Abort(Fault.HOMING, f"the pole still swings by {self._swing():.2f} rad. Stop it, and arm again.")
            if not servo.gain and abs(servo.position - start) > _DRIFT:
                yield from servo.probe()
            yield servo.follow(0.0) if servo.gain else 0.0
        self.status = "homing: probing the drive"
        if not servo.gain:
            yield from servo.probe()

    def _nudge(self) -> Motion[None]:
        self.status, began = "homing: nudging the pole", len(self._rows)
        for index in range(_NUDGES):
            yield from self._creep((-1) ** index, _NUDGE)
        until = self._time + _WATCH
        while self._time < until:
            yield self.servo.follow(0.0)
        rows = self._rows[began:]
        _, positions, angles = zip(*rows, strict=True)
        if max(positions) - min(positions) < _NUDGE / 2:
            raise self.servo.dead_drive()
        remedy = "It must hang free, and the encoders must count in m and rad."
        if max(angles) - min(angles) < _LEAST_SWING:
            raise Abort(Fault.HOMING, f"the pole's reading does not answer a nudge: it is stuck or frozen. {remedy}")
        self.pole = pole = fit_hanging_pole(rows, self._loads)
        scale = abs(pole.coupling) * self._gravity / pole.stiffness if pole.stiffness > 0 else 0.0
        fell = max(angles) - min(angles) > math.pi
        if fell or not (1 / _SCALE < scale < _SCALE and pole.unexplained < _UNEXPLAINED):
            raise Abort(Fault.HOMING, f"the pole does not answer a nudge as a hanging one would. {remedy}")
        self._knows_pole = True

    def _calm_the_pole(self) -> Motion[None]:
        """Move the cart along with the swing, which would otherwise tug it into an end too fast."""
        self.status, until = "homing: calming the pole", self._time + _PATIENCE
        gain = 2 * _DAMPING * self._gravity / math.sqrt(self.pole.stiffness)
        while self._swing() > _CALM and self._time < until:
            yield self.servo.follow(min(max(-gain * self._lean, -SEEK_SPEED), SEEK_SPEED))

    def _creep(self, way: int, distance: float) -> Motion[bool]:
        """Go slowly for `distance`, toward higher readings if `way` is 1. Return whether the cart was blocked."""
        servo, start = self.servo, self.servo.position
        speed = SEEK_SPEED * min(math.sqrt(servo.bandwidth / _BRISK), 1.0)
        deadline = self._time + _PATIENCE + distance / (_SLOWEST * speed)
        while way * (servo.position - start) < distance:
            if servo.is_blocked:
                servo.release()
                return True
            if self._time > deadline:
                raise servo.dead_drive()
            yield servo.follow(way * speed)
        return False

    def _find_ends(self) -> Motion[tuple[float, float]]:
        ends, clear_from = [], self.servo.position + _NUDGE
        for way, which in ((1, "first"), (-1, "second")):
            self.status = f"homing: seeking the {which} end"
            if self.servo.position - clear_from > _SHORTEST_TRACK:  # it has been over this stretch already
                yield from self._go_to(clear_from)
            if not (yield from self._creep(way, _LONGEST_TRACK)):
                raise Abort(Fault.HOMING, f"found no end within {_LONGEST_TRACK:g} m. Is the belt on?")
            ends.append(self.servo.position)
        if ends[0] - ends[1] < _SHORTEST_TRACK:
            raise self.servo.dead_drive()
        return ends[1], ends[0]

    def _go_to(self, target: float) -> Motion[None]:
        servo, began = self.servo, self._time
        deadline = began + _PATIENCE + abs(target - servo.position) / (_SLOWEST * _RETURN_SPEED)
        way = math.copysign(1.0, target - servo.position)
        while (distance := way * (target - servo.position)) > _ARRIVED:
            if servo.is_blocked or self._time > deadline:
                raise servo.dead_drive()
            rising = SEEK_SPEED + _RETURN_ACCELERATION * (self._time - began)
            yield servo.follow(way * min(rising, _RETURN_SPEED, math.sqrt(_RETURN_ACCELERATION * distance)))
        until = self._time + 2 * math.tau / servo.bandwidth
        while self._time < until:
            yield servo.follow(0.0)
