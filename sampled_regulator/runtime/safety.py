"""When force may be applied: a state machine that knows nothing of ROS or of the control law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import cycle

from sampled_regulator.errors import InputError
from sampled_regulator.model.plants.base import Quantity, Sensor
from sampled_regulator.runtime.faults import HOME_AGAIN, Fault

_STALE_PERIODS = 4.4  # three samples in a row may be lost, and the fourth may be late
_SHORTEST_TIMEOUT = 0.1  # s; a general-purpose computer can stall for less than this
DEFAULT_TRAVEL = 1.0  # m or rad


class State(Enum):
    """Force is applied only when MANOEUVRING or ENGAGED."""

    DISARMED = "disarmed"
    ARMED = "armed"
    MANOEUVRING = "manoeuvring"
    ENGAGED = "engaged"
    FAULT = "fault"


@dataclass(frozen=True)
class SafetyLimits:
    """When to engage and when to give up, in SI units. The angles bound a tilt, and `track` a position.

    With no `track`, the machine may go 1 m or rad beyond the stretch between q = 0 and where it engaged. For a
    joint that balances nothing, that stretch also takes in each set point.
    `outputs` bounds the magnitude of each reading, with one number for all or one each. `model_tolerance` loosens
    the checks against the model by that factor, and 0 turns them off. `brake_on_fault` slows a force-driven joint
    before letting go, after a fault that casts no doubt on the position or the drive.
    """

    stale_timeout: float | None = None
    engage_angle: float = 0.1
    engage_rate: float = 1.0
    angle_limit: float = 0.6
    track: tuple[float, float] | None = None
    outputs: tuple[float, ...] = ()
    model_tolerance: float = 1.0
    brake_on_fault: bool = False

    def __post_init__(self) -> None:
        for name in ("stale_timeout", "engage_angle", "engage_rate", "angle_limit"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise InputError(f"{name}: expected a number above 0, found {getattr(self, name)}.")
        if self.engage_angle > self.angle_limit:
            raise InputError(
                f"engage_angle: expected at most angle_limit ({self.angle_limit}), found {self.engage_angle}."
            )
        if self.track is not None and not (len(self.track) == 2 and self.track[0] < self.track[1]):
            raise InputError(f"track_limits: expected [lowest q, highest q], found {list(self.track)}.")
        if not all(bound > 0 for bound in self.outputs):
            raise InputError(f"output_limits: expected numbers above 0, found {list(self.outputs)}.")
        if self.model_tolerance and not self.model_tolerance >= 1:
            raise InputError(f"model_tolerance: expected 1 or more, or 0 for no check, found {self.model_tolerance}.")

    def timeout(self, period: float) -> float:
        """Return how long the regulator may run on predictions."""
        if self.stale_timeout is None:
            return max(_STALE_PERIODS * period, _SHORTEST_TIMEOUT)
        if not period < self.stale_timeout < math.inf:
            raise InputError(f"stale_timeout: expected more than the period ({period} s), found {self.stale_timeout}.")
        return self.stale_timeout


class Supervisor:
    """DISARMED -arm-> ARMED -near upright-> ENGAGED -bad data or a limit-> FAULT, which stays latched.

    Homing and swing-up run while MANOEUVRING, which lies between ARMED and ENGAGED and faults as ENGAGED does.
    `arm` and `disarm` both clear a fault.

    Attributes:
        cause: The fault's, what an armed regulator waits for, or what a manoeuvre is doing.
        fault: The kind of the last fault, or of its likely cause.
        known_track: The limits that were given or measured, if any. `track` has those that are enforced.
        armings: How often it has been armed from DISARMED or FAULT.
    """

    def __init__(self, limits: SafetyLimits, sensors: Sequence[Sensor]) -> None:
        self.limits, self.sensors = limits, sensors
        index = {sensor.quantity: index for index, sensor in enumerate(sensors)}
        self._position, self._tilt = index.get(Quantity.POSITION), index.get(Quantity.TILT)
        if len(limits.outputs) not in (0, 1, len(sensors)):
            raise InputError(f"output_limits: expected 1 or {len(sensors)} numbers, found {list(limits.outputs)}.")
        self._bounds = list(zip(sensors, cycle(limits.outputs)))
        travel = math.inf if self._position is None else DEFAULT_TRAVEL
        self.known_track, self.track = limits.track, limits.track or (-travel, travel)
        self.state, self.cause, self.armings = State.DISARMED, "", 0
        self.fault: Fault | None = None
        self._knows_place = True  # false while a manoeuvre is finding the encoders' zeros

    @property
    def is_driving(self) -> bool:
        """Whether force may be applied."""
        return self.state is State.ENGAGED or self.state is State.MANOEUVRING

    def arm(self) -> None:
        """Allow engagement. This does nothing to a regulator that is driving."""
        self.armings += self.state in (State.DISARMED, State.FAULT)
        if not self.is_driving:
            self._wait("waiting for a sample")

    def disarm(self) -> None:
        """Forbid force."""
        self.state, self.cause = State.DISARMED, ""

    def restart(self) -> None:
        """Let go and wait to engage again, since after a jump of the clock the estimated state is worthless."""
        if self.state is State.ENGAGED:
            self._wait("the clock jumped; waiting for a sample")
        elif self.state is State.MANOEUVRING:
            self.trip(Fault.CLOCK, f"it jumped while {self.cause}")

    def trip(self, fault: Fault, detail: str) -> None:
        """Latch a fault if force is being applied. Otherwise bad data only delays engagement."""
        if self.is_driving:
            self.state, self.fault, self.cause = State.FAULT, fault, f"{fault.value}: {detail}"
        else:
            self.wait_for(f"{fault.value}: {detail}")

    def add_cause(self, fault: Fault, detail: str) -> None:
        """Name what probably led to the latched fault."""
        self.fault = fault
        self.cause += f". Likely cause, {fault.value}: {detail}"

    def admit(self, set_point: float) -> bool:
        """Return whether a set point is on the track. A joint's default track grows to take it in."""
        if self._follows_set_points:
            self.track = min(self.track[0], set_point - DEFAULT_TRAVEL), max(self.track[1], set_point + DEFAULT_TRAVEL)
        return self.track[0] < set_point < self.track[1]

    @property
    def _follows_set_points(self) -> bool:
        return self.known_track is None and self._tilt is None

    def wait_for(self, cause: str) -> None:
        """Record why an armed regulator has not engaged."""
        if self.state is State.ARMED:
            self.cause = cause

    def accepts(self, reading: Sequence[float]) -> bool:
        """Return whether a reading is usable, and trip if it is not, or is beyond a limit."""
        if not all(map(math.isfinite, reading)):
            self.trip(Fault.NON_FINITE_DATA, f"the sensors read {list(reading)}")
            return False
        if self.state is State.ENGAGED or (self.state is State.MANOEUVRING and self._knows_place):
            most = self.limits.angle_limit if self.state is State.ENGAGED else math.inf
            if self._tilt is not None and abs(reading[self._tilt]) > most:
                self.trip(Fault.ANGLE_LIMIT, f"theta = {reading[self._tilt]:.3f} rad is beyond {most} rad")
            elif self._position is not None and (detail := self._off_track(reading[self._position])):
                self.trip(Fault.TRACK_LIMIT, detail)
            elif self._bounds and (detail := self._out_of_bounds(reading)):
                self.trip(Fault.OUTPUT_LIMIT, detail)
        return True

    def begin_manoeuvre(self, reading: Sequence[float] | None) -> bool:
        """Let a manoeuvre drive, if armed and on the track. One with no calibrated `reading` is not held to it."""
        if self.state is not State.ARMED or (reading is not None and not self._is_on_track(reading)):
            return False
        self.state, self.cause, self._knows_place = State.MANOEUVRING, "", reading is not None
        return True

    def end_manoeuvre(self) -> None:
        """Go back to waiting, as a manoeuvre has finished."""
        self._wait("waiting for a sample")

    def engage(self, reading: Sequence[float], rates: Sequence[float], set_point: float = 0.0) -> bool:
        """Engage if armed, with any tilt small and slow and any position on the track. Return whether it did."""
        if self.state not in (State.ARMED, State.MANOEUVRING):
            return False
        if detail := self._out_of_bounds(reading):
            self.trip(Fault.OUTPUT_LIMIT, detail)
            return False
        if self._tilt is not None:
            theta, rate = reading[self._tilt], rates[self._tilt]
            if abs(theta) > self.limits.engage_angle or abs(rate) > self.limits.engage_rate:
                self.cause = f"waiting for the pole to be upright and slow: theta = {theta:.3f} rad at {rate:.2f} rad/s"
                self.cause += f". {HOME_AGAIN}" if abs(theta) > self.limits.angle_limit / 2 else ""
                return False
        if not self._is_on_track(reading, set_point):
            return False
        self.state, self.cause = State.ENGAGED, ""
        return True

    def _is_on_track(self, reading: Sequence[float], set_point: float | None = None) -> bool:
        """Fix the track for the motion that is to begin, and say so in `cause` if it cannot."""
        if self._position is not None:
            q = reading[self._position]
            self.track = self.known_track or (min(q, 0) - DEFAULT_TRAVEL, max(q, 0) + DEFAULT_TRAVEL)
            if set_point is not None:
                self.admit(set_point)
            for what, place in (("", q), ("the set point is beyond the ", set_point)):
                if place is not None and (detail := self._off_track(place)):
                    self.cause = f"{what}{Fault.TRACK_LIMIT.value}: {detail}"
                    self.cause += f". {HOME_AGAIN}" if self._tilt is not None and not what else ""
                    return False
        return True

    def _wait(self, cause: str) -> None:
        self.state, self.cause = State.ARMED, cause

    def _out_of_bounds(self, reading: Sequence[float]) -> str:
        for (sensor, bound), value in zip(self._bounds, reading, strict=False):
            if abs(value) > bound:
                return f"{sensor.name} = {value:.4g} is beyond {bound:g}"
        return ""

    def _off_track(self, q: float) -> str:
        low, high = self.track
        if low <= q <= high:
            return ""
        unit = "" if self._tilt is None else " m"  # a cart slides, but a lone joint may as well turn
        advice = ". That is the default range: give `joint_limits`" if self._follows_set_points else ""
        return f"q = {q:.3f}{unit} is outside {low:.3f} to {high:.3f}{unit}{advice}"
