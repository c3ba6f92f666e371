"""When force may be applied: a state machine that knows nothing of ROS or of the control law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from sampled_regulator.errors import InputError

_STALE_PERIODS = 4.4  # three samples in a row may be lost, and the fourth may be late
_SHORTEST_TIMEOUT = 0.1  # s; a general-purpose computer can stall for less than this
_DEFAULT_TRAVEL = 1.0  # m


class State(Enum):
    """Force is applied only when ENGAGED."""

    DISARMED = "disarmed"
    ARMED = "armed"
    ENGAGED = "engaged"
    FAULT = "fault"


@dataclass(frozen=True)
class Limits:
    """When to engage and when to give up, in SI units. All but `stale_timeout` are for a cart.

    With no `track`, the cart may go 1 m beyond the stretch between q = 0 and where it engaged.
    """

    stale_timeout: float | None = None
    engage_angle: float = 0.1
    engage_rate: float = 1.0
    angle_limit: float = 0.6
    track: tuple[float, float] | None = None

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

    def timeout(self, period: float) -> float:
        """Return how long the regulator may run on predictions."""
        if self.stale_timeout is None:
            return max(_STALE_PERIODS * period, _SHORTEST_TIMEOUT)
        if not period < self.stale_timeout < math.inf:
            raise InputError(f"stale_timeout: expected more than the period ({period} s), found {self.stale_timeout}.")
        return self.stale_timeout


class Supervisor:
    """DISARMED -arm-> ARMED -near upright-> ENGAGED -bad data or a limit-> FAULT, which stays latched.

    `arm` and `disarm` both clear a fault. `cause` is the fault's, or what an armed regulator waits for.
    """

    def __init__(self, limits: Limits, is_cart: bool) -> None:
        self._limits, self._is_cart = limits, is_cart
        self.track = limits.track or (-_DEFAULT_TRAVEL, _DEFAULT_TRAVEL)
        self.state, self.cause = State.DISARMED, ""

    def arm(self) -> None:
        """Allow engagement. This does nothing to a regulator that is engaged."""
        if self.state is not State.ENGAGED:
            self._wait("waiting for a sample")

    def disarm(self) -> None:
        """Forbid force."""
        self.state, self.cause = State.DISARMED, ""

    def restart(self) -> None:
        """Let go and engage anew: the world that was being controlled is gone."""
        if self.state is State.ENGAGED:
            self._wait("the clock jumped; waiting for a sample")

    def trip(self, cause: str) -> None:
        """Latch a fault if force is being applied. Otherwise bad data only delays engagement."""
        if self.state is State.ENGAGED:
            self.state, self.cause = State.FAULT, cause
        elif self.state is State.ARMED:
            self.cause = cause

    def accepts(self, reading: Sequence[float]) -> bool:
        """Return whether a reading is usable, and trip if it is not, or is beyond a limit."""
        if not all(map(math.isfinite, reading)):
            self.trip(f"non-finite data: the sensors read {list(reading)}")
            return False
        if self._is_cart and self.state is State.ENGAGED:
            if abs(reading[1]) > self._limits.angle_limit:
                self.trip(f"angle limit: theta = {reading[1]:.3f} rad is beyond {self._limits.angle_limit} rad")
            elif cause := self._off_track(reading[0]):
                self.trip(cause)
        return True

    def engage(self, reading: Sequence[float], rates: Sequence[float], set_point: float = 0.0) -> bool:
        """Engage if armed and, for a cart, the pole is near upright and slow. Return whether it did."""
        if self.state is not State.ARMED:
            return False
        if self._is_cart:
            q, theta = reading
            if abs(theta) > self._limits.engage_angle or abs(rates[1]) > self._limits.engage_rate:
                self.cause = "waiting for the pole to be upright and slow"
                return False
            self.track = self._limits.track or (min(q, 0) - _DEFAULT_TRAVEL, max(q, 0) + _DEFAULT_TRAVEL)
            if self._off_track(q) or self._off_track(set_point):
                self.cause = self._off_track(q) or f"the set point is beyond the {self._off_track(set_point)}"
                return False
        self.state, self.cause = State.ENGAGED, ""
        return True

    def _wait(self, cause: str) -> None:
        self.state, self.cause = State.ARMED, cause

    def _off_track(self, q: float) -> str:
        low, high = self.track
        return "" if low <= q <= high else f"track limit: q = {q:.3f} m is outside {low:.3f} to {high:.3f} m"
