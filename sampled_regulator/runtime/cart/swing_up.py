"""Raises a hanging pole by controlling its energy, catches it, and offers it to the regulator.

The energy is E = theta'^2 / (2 w^2) + cos(theta) - 1, which is 0 upright and -2 hanging. A cart's acceleration a
changes it at the rate -(a / g) theta' cos(theta), so only the pole's own two constants matter, and both are learned.
"""

import math
from collections.abc import Sequence

from sampled_regulator.plants.cart import CartPendulum
from sampled_regulator.runtime.cart.acceleration import AccelerationLoop
from sampled_regulator.runtime.cart.agreement import Agreement
from sampled_regulator.runtime.cart.observers import PoleObserver
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Manoeuvre, Tick

LONGEST_SWING_UP = 30.0
"""Seconds after which it gives up."""

_ROOM = 0.85  # of the track: the rest is for what the model does not know
_PUMP_ROOM = 0.8  # of that room: the rest is kept for the catch
_PUMP_DRIVE, _PUMP_STROKE = 0.8, 0.6  # of the available acceleration, and of the room that a small swing may take
_ENERGY_BAND = 0.25  # pumping fades within this of the energy that is needed
_SWITCH = 0.15  # of w: the value of theta' cos(theta) over which the push changes sides
_CENTRING, _CENTRING_DAMPING = 0.45, 0.7  # the cart's return to the middle: its frequency over w, and damping ratio
_CATCH_CENTRING = 0.5  # the same frequency while the pole is balanced
_CATCH_ANGLE, _LOST_ANGLE = 0.5, 0.8  # rad
_RETREAT, _RETREAT_ENERGY = 1.5, -0.6  # after a miss: for how many periods of a small swing it keeps to this energy
_CATCH_DRIVE = 0.6  # of the available acceleration, which a catch may need at its start
_READY, _READY_DOUBLES = (
    0.005,
    10.0,
)  # rad of lean that may be left at the hand-over; and after how many 1 / w twice that
_SETTLE = 0.1  # s in which the observers find the speeds
_PROGRESS, _FUTILE_PERIODS = 0.02, 6  # it gives up if the energy grows by less in so many periods of a small swing
_UNMISTAKABLE = 0.45  # of the available acceleration: more than friction that the model lacks can swallow


class SwingUp(Manoeuvre):
    """Swing-up for `cart`, whose |u| may reach `limit`. It never finishes by itself: the regulator takes over."""

    def __init__(self, cart: CartPendulum, limit: float) -> None:
        self._cart, self._limit = cart, limit

    def obstacle(self, reading: Sequence[float]) -> str:
        """A pole above the level may be in somebody's hand."""
        return "" if abs(reading[1]) > math.pi / 2 else f"waiting for the pole to hang: theta = {reading[1]:.3f} rad"

    def start(self, track: tuple[float, float] | None) -> None:
        self._given, self._is_catching, self.status, self.rates = track, False, "swinging up", None
        self._agreement, self._last = Agreement(self._cart.gravity), (0.0, 0.0, 0.0)  # time, q and unwrapped theta
        self._best_energy, self._best_time, self._nearest = -math.inf, 0.0, math.pi
        self._caught_at, self._retreat_until = math.inf, 0.0

    def step(self, tick: Tick) -> float:
        if not tick.time:
            self._begin(tick)
            return 0.0
        self._observe(tick)
        loop, pole = self._loop, self._pole
        theta, rate = pole.ahead(tick.latency + tick.interval / 2, loop.observer.speed, loop.acceleration)
        theta = math.remainder(theta, math.tau)
        balancing = self._balancing(theta, rate)
        can_catch = abs(theta) < _CATCH_ANGLE and abs(balancing) < _CATCH_DRIVE * loop.available
        if self._is_catching and abs(theta) > _LOST_ANGLE:
            self._is_catching, self._retreat_until = False, tick.time + _RETREAT * math.tau / math.sqrt(pole.stiffness)
        self._is_catching |= can_catch and tick.time > self._retreat_until
        self.status = "catching the pole" if self._is_catching else "swinging up"
        wanted = (
            0.0 if tick.time < _SETTLE else balancing if self._is_catching else self._pumping(tick.time, theta, rate)
        )
        self._offer(tick.time, theta, rate)
        self._check_progress(tick, theta, rate)
        room = self._room * (1.0 if self._is_catching else _PUMP_ROOM)
        return loop.input(loop.within((self._middle - room, self._middle + room), wanted), theta, rate, tick.interval)

    def _begin(self, tick: Tick) -> None:
        q, theta = tick.reading
        self._loop, self._pole = AccelerationLoop(self._cart, self._limit, q), PoleObserver(self._cart, theta)
        length = self._cart.gravity / self._pole.stiffness
        low, high = self._given or (q - length, q + length)
        self._middle, self._room = (low + high) / 2, _ROOM * (high - low) / 2
        self._last = 0.0, q, theta

    def _observe(self, tick: Tick) -> None:
        (q, theta), (then, last_q, last_theta), loop, pole = tick.reading, self._last, self._loop, self._pole
        theta, gap = last_theta + math.remainder(theta - last_theta, math.tau), tick.time - then
        self._last = tick.time, q, theta
        loop.update(tick, gap)
        self._agreement.update(tick, q, theta, loop.expected)
        self._agreement.check_sensors(pole.stiffness, pole.damping)
        self._agreement.check_drive(_UNMISTAKABLE * (self._strength if self._cart.imposes_motion else loop.available))
        pole.update(theta, gap, (q - last_q) / gap)

    @property
    def _strength(self) -> float:
        """The acceleration that pumps. At the pole's own frequency it moves the cart by a / w^2 to each side."""
        return min(_PUMP_DRIVE * self._loop.available, _PUMP_STROKE * self._room * self._pole.stiffness)

    def _energy(self, theta: float, rate: float) -> float:
        return rate**2 / (2 * self._pole.stiffness) + math.cos(theta) - 1

    def _pumping(self, time: float, theta: float, rate: float) -> float:
        frequency, loop = math.sqrt(self._pole.stiffness), self._loop
        to_go = abs(theta) if theta * rate < 0 else math.tau - abs(theta)
        needed = 4 * self._pole.damping / frequency * (1 - math.cos(to_go / 2))  # what the pivot will take on the way
        if time < self._retreat_until:  # a pole that goes on tumbling would keep the cart at the limit
            needed = _RETREAT_ENERGY
        energy = self._energy(theta, rate)
        lack = min(max((needed - energy) / _ENERGY_BAND, -1.0), 1.0)
        # The switch narrows with the swing, so that the least motion starts a pole that hangs still.
        width = _SWITCH * frequency * min(math.sqrt(max(energy + 2, 0.0)), 1.0)
        sweep = rate * math.cos(theta)
        side = sweep / width if abs(sweep) < width else math.copysign(1.0, sweep)
        centring = _CENTRING * frequency
        spring = centring * (centring * (loop.position - self._middle) + 2 * _CENTRING_DAMPING * loop.speed)
        return -self._strength * lack * side - spring

    def _balancing(self, theta: float, rate: float) -> float:
        """Return the state feedback that puts two poles at -w, and two where centring has its own."""
        stiffness, gravity, loop = self._pole.stiffness, self._cart.gravity, self._loop
        w = math.sqrt(stiffness)
        spring, damper = (_CATCH_CENTRING * w) ** 2, 2 * _CENTRING_DAMPING * _CATCH_CENTRING * w
        on_speed = damper + 2 * spring / w
        on_angle = 2 * (stiffness + spring + w * damper) * gravity / stiffness
        on_rate = (2 * w + damper + on_speed - self._pole.damping) * gravity / stiffness
        lean = theta + self._pole.load / gravity
        return spring * (loop.position - self._middle) + on_speed * loop.speed + on_angle * lean + on_rate * rate

    def _offer(self, time: float, theta: float, rate: float) -> None:
        """Offer the pole to the regulator once little is left to do, since the regulator would do that with a kick.

        What counts as little grows with time, so that a limit cycle from friction cannot put it off for ever.
        """
        self._caught_at = min(self._caught_at, time) if self._is_catching else math.inf
        frequency, speed, gravity = math.sqrt(self._pole.stiffness), self._loop.observer.speed, self._cart.gravity
        slack = _READY * (1 + max(time - self._caught_at, 0.0) * frequency / _READY_DOUBLES)
        left = max(
            abs(theta + self._pole.load / gravity), abs(rate) / frequency, abs(speed) * frequency / (4 * gravity)
        )
        is_central = abs(self._loop.position - self._middle) < self._room / 2
        self.rates = (speed, self._pole.rate(speed)) if self._is_catching and left < slack and is_central else None

    def _check_progress(self, tick: Tick, theta: float, rate: float) -> None:
        frequency, energy = math.sqrt(self._pole.stiffness), self._energy(theta, rate)
        self._nearest = min(self._nearest, abs(theta))
        if energy > self._best_energy + _PROGRESS or tick.time < _SETTLE or self._nearest < _CATCH_ANGLE:
            self._best_energy, self._best_time = energy, tick.time
        if (tick.time - self._best_time) * frequency > _FUTILE_PERIODS * math.tau or (
            tick.time > LONGEST_SWING_UP and self._nearest >= _CATCH_ANGLE
        ):
            raise Abort(
                Fault.WEAK_DRIVE,
                f"the pole swings no higher than {180 - math.degrees(self._nearest):.0f} degrees from hanging. "
                "Raise `input_limit`, widen `track_limits`, or free the pivot. A wrong `angle_sign` does this too.",
            )
        if tick.time > LONGEST_SWING_UP:
            raise Abort(
                Fault.NOT_CAUGHT,
                f"the pole came upright, but was not steady within {LONGEST_SWING_UP:g} s. "
                "Check `angle_offset`, `delay` and the model, and that the set point is on the track.",
            )
