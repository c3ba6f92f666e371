"""Raises a hanging pole by controlling its energy, catches it, and offers it to the regulator.

The energy is E = theta'^2 / (2 w^2) + cos(theta) - 1, which is 0 upright and -2 hanging. A cart's acceleration a
changes it at the rate -(a / g) theta' cos(theta), so only the pole's own two constants matter, and both are learned.

It pumps with a = -k theta' cos(theta), which buys the most energy for a change of the cart's speed. That law also
keeps the cart near q = -k theta' / w^2: its stroke is known beforehand, and it is in the middle when the pole is up.
"""

import math
from collections.abc import Sequence

from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.runtime.cart.acceleration import AccelerationLoop
from sampled_regulator.runtime.cart.observers import PoleObserver
from sampled_regulator.runtime.cart.swing_checks import WRONG_ZERO, SwingChecks
from sampled_regulator.runtime.faults import HOME_AGAIN, Fault
from sampled_regulator.runtime.manoeuvre import Abort, Manoeuvre, Tick
from sampled_regulator.runtime.monitor.ringing import RingingCheck

_LONGEST = 30  # periods of a small swing, after which it gives up
_ROOM = 0.85  # of the track: the rest is for what the model does not know
_MOST_ROOM = 2.5  # to each side, in lengths g / w^2. On a longer track it works near where the cart stands.
_ENERGY_BAND = 0.25  # pumping fades within this of the energy that is needed
_STILL = 0.1  # rad: a smaller swing is started by shaking the cart at the pole's frequency
_CENTRING, _CENTRING_DAMPING = 0.45, 0.7  # the cart's return to the middle: its frequency over w, and damping ratio
_CATCH_CENTRING = 0.65  # the same ratio while the pole is balanced
_CATCH_ANGLE, _LOST_ANGLE = 0.5, 0.8  # rad
_RETREAT, _RETREAT_ENERGY = 1.5, -0.6  # after a miss: for how many periods of a small swing it keeps to this energy
_CATCH_DRIVE = 0.6  # of the available acceleration, which a catch may need at its start
_READY = 0.005  # rad of lean that may be left at the hand-over
_READY_DOUBLES = 6.0  # after so many times 1 / w of balancing, twice that may
_STEADY, _STEADY_TICKS = 0.015, 300  # rad, and ticks: a hand hardly holds a pole as still for as long
_PROGRESS, _FUTILE_PERIODS = 0.02, 6  # it gives up if the energy grows by less in so many periods of a small swing
_LONGEST_HALT = 2  # such periods, in which it then stops the cart
_RING_SIZE, _RING_SWINGS = 0.3, 4  # it rings if it asks for swings of this share of gravity, so many in a row
_RING_FREQUENCY = 2.0  # times w: slower swings are no ringing
_BACK_OFF, _MOST_BACK_OFFS = 3.0, 3  # how many times noisier it then takes the angle to be, and how often


class SwingUp(Manoeuvre):
    """Swing-up for `cart`, whose |u| may reach `limit`. It never finishes by itself: the regulator takes over.

    `loads` are the frequencies in rad/s at which the pole may be pushed.
    """

    def __init__(self, cart: CartPendulum, limit: float, loads: Sequence[float] = ()) -> None:
        self._cart, self._limit, self._loads = cart, limit, loads
        self._held_at, self._held_for = math.inf, 0  # theta, and ticks

    def obstacle(self, reading: Sequence[float]) -> str:
        """A pole above the level may be in somebody's hand. If it is dead still there, `step` finds a wrong zero."""
        theta = reading[1]
        if not abs(theta - self._held_at) < _STEADY:
            self._held_at, self._held_for = theta, 0
        self._held_for += 1
        if abs(theta) > math.pi / 2 or (self._held_for > _STEADY_TICKS and abs(theta) > 2 * WRONG_ZERO):
            self._held_at = math.inf
            return ""
        return f"waiting for the pole to hang: theta = {theta:.3f} rad. If it does hang, set `home`."

    def start(self, track: tuple[float, float] | None) -> None:
        self._given, self._is_catching, self.status, self.rates = track, False, "swinging up", None
        self._best_energy, self._best_time, self._nearest = -math.inf, 0.0, math.pi
        self._extra, self._last_peak, self._was_rising = 0.0, math.inf, False
        self._caught_at, self._retreat_until, self._failed_at = math.inf, 0.0, 0.0
        self._failure: Abort | None = None

    def step(self, tick: Tick) -> float:
        if not tick.time:
            self._begin(tick)
            return 0.0
        self._observe(tick)
        if not self._checks.has_passed:
            return 0.0
        loop, pole, lead = self._loop, self._pole, tick.latency + tick.interval / 2
        # The last acceleration counts only until the next acts. Carried further, it makes u ring on slow sensors.
        theta, rate = pole.ahead(lead, loop.observer.speed, loop.acceleration * tick.latency / lead)
        theta = math.remainder(theta, math.tau)
        upright, sway, least = pole.balance(lead)
        balancing = self._balancing(theta - upright, rate - sway)
        can_catch = abs(theta) < _CATCH_ANGLE and abs(balancing) < _CATCH_DRIVE * loop.available
        if self._is_catching and abs(theta) > _LOST_ANGLE:
            self._is_catching, self._retreat_until = False, tick.time + _RETREAT * math.tau / math.sqrt(pole.stiffness)
        self._is_catching |= can_catch and tick.time > self._retreat_until
        self.status = "catching the pole" if self._is_catching else "swinging up"
        self._offer(tick.time, abs(theta) - least, rate)
        self._failure = self._failure or self._give_up(tick.time, theta, rate)
        wanted = balancing if self._is_catching else self._pumping(tick.time, theta, rate)
        self._back_off_if_ringing(wanted if self._is_catching else 0.0, tick.interval)
        if self._failure:
            wanted = self._halting(self._failure, tick.time, rate)
        safe = loop.within((self._middle - self._room, self._middle + self._room), wanted)
        return loop.input(safe, theta, rate, tick.interval)

    def _begin(self, tick: Tick) -> None:
        q, theta = tick.reading
        self._loop = AccelerationLoop(self._cart, self._limit, q)
        self._pole = PoleObserver(self._cart, theta, self._loads)
        length = self._cart.pole.length
        low, high = self._given or (q - length, q + length)
        half = min((high - low) / 2, _MOST_ROOM * length)
        self._middle, self._room = min(max(q, low + half), high - half), _ROOM * half
        self._last, cart = (0.0, q, theta), self._cart  # time, q and the unwrapped theta
        self._checks = SwingChecks(cart, tick, self._strength if cart.imposes_motion else self._loop.available)
        self._ringing = RingingCheck(_RING_SIZE * cart.gravity, math.pi / (_RING_FREQUENCY * cart.pole.frequency))
        self._back_offs = 0

    def _observe(self, tick: Tick) -> None:
        (q, theta), (then, last_q, last_theta), loop, pole = tick.reading, self._last, self._loop, self._pole
        theta, gap = last_theta + math.remainder(theta - last_theta, math.tau), tick.time - then
        self._last = tick.time, q, theta
        loop.update(tick, gap)
        pole.update(theta, gap, (q - last_q) / gap)
        self._checks.update(tick, gap, theta, loop.expected)

    @property
    def _strength(self) -> float:
        """The largest acceleration that pumps. It moves the cart by a / w^2 to each side."""
        return min(self._loop.available, self._room * self._pole.stiffness)

    def _energy(self, theta: float, rate: float) -> float:
        return rate**2 / (2 * self._pole.stiffness) + math.cos(theta) - 1

    def _pumping(self, time: float, theta: float, rate: float) -> float:
        frequency, loop = math.sqrt(self._pole.stiffness), self._loop
        to_go = abs(theta) if theta * rate < 0 else math.tau - abs(theta)
        needed = 4 * self._pole.damping / frequency * (1 - math.cos(to_go / 2))  # what the pivot will take on the way
        energy = self._energy(theta, rate)
        needed += self._correction(energy, is_rising=theta * rate < 0)
        if time < self._retreat_until:  # a pole that goes on tumbling would keep the cart at the limit
            needed = _RETREAT_ENERGY
        lack = min(max((needed - energy) / _ENERGY_BAND, -1.0), 1.0)
        fastest = frequency * math.sqrt(2 * max(energy + 2, 0.0))  # theta' at the bottom
        if fastest < _STILL * frequency:  # nothing to follow yet
            place, speed, push = 0.0, 0.0, self._strength * math.cos(frequency * time) / 2
        else:
            gain = self._strength * lack / fastest
            place, speed, push = -gain * rate / frequency**2, -gain * math.sin(theta), -gain * rate * math.cos(theta)
        centring = _CENTRING * frequency
        away = loop.position - self._middle - place
        return push - centring * (centring * away + 2 * _CENTRING_DAMPING * (loop.speed - speed))

    def _correction(self, energy: float, is_rising: bool) -> float:
        """Return how much higher to aim. Errors in the drive's model leave swing after swing short by as much."""
        if self._was_rising and not is_rising:
            if abs(energy - self._last_peak) < abs(energy) / 2 and abs(energy) < 2 * _ENERGY_BAND:
                self._extra = min(max(self._extra - energy, -_ENERGY_BAND), 2 * _ENERGY_BAND)
            self._last_peak = energy
        self._was_rising = is_rising
        return self._extra

    def _balancing(self, lean: float, rate: float) -> float:
        """Return the state feedback that puts two poles at -w, and two at the centring's damping."""
        stiffness, gravity, loop = self._pole.stiffness, self._cart.gravity, self._loop
        w = math.sqrt(stiffness)
        spring, damper = (_CATCH_CENTRING * w) ** 2, 2 * _CENTRING_DAMPING * _CATCH_CENTRING * w
        on_speed = damper + 2 * spring / w
        on_angle = 2 * (stiffness + spring + w * damper) * gravity / stiffness
        on_rate = (2 * w + damper + on_speed - self._pole.damping) * gravity / stiffness
        return spring * (loop.position - self._middle) + on_speed * loop.speed + on_angle * lean + on_rate * rate

    def _back_off_if_ringing(self, acceleration: float, gap: float) -> None:
        """A cart that bounces on its belt shakes the pole, and the catch then feeds that. So heed the angle less."""
        self._ringing.update(acceleration, gap)
        if self._ringing.swings >= _RING_SWINGS and self._back_offs < _MOST_BACK_OFFS:
            self._pole.angle_noise *= _BACK_OFF
            self._back_offs += 1
            self._ringing.clear()

    def _offer(self, time: float, lean: float, rate: float) -> None:
        """Offer the pole to the regulator once little is left to do, since the regulator would do that with a kick.

        What counts as little grows with time, so that a limit cycle from friction cannot put it off for ever.
        """
        self._caught_at = min(self._caught_at, time) if self._is_catching else math.inf
        frequency, speed, gravity = math.sqrt(self._pole.stiffness), self._loop.observer.speed, self._cart.gravity
        slack = _READY * (1 + max(time - self._caught_at, 0.0) * frequency / _READY_DOUBLES)
        left = max(lean, abs(rate) / frequency, abs(speed) * frequency / (4 * gravity))
        is_central = abs(self._loop.position - self._middle) < self._room / 2
        self.rates = (speed, self._pole.rate(speed)) if self._is_catching and left < slack and is_central else None

    def _give_up(self, time: float, theta: float, rate: float) -> Abort | None:
        """Return the fault to end on, if the swing has stopped growing or the time is up."""
        frequency, energy = math.sqrt(self._pole.stiffness), self._energy(theta, rate)
        self._nearest, self._failed_at = min(self._nearest, abs(theta)), time
        has_been_up = self._nearest < _CATCH_ANGLE
        if energy > self._best_energy + _PROGRESS or has_been_up:
            self._best_energy, self._best_time = energy, time
        if (time - self._best_time) * frequency < _FUTILE_PERIODS * math.tau and time * frequency < _LONGEST * math.tau:
            return None
        if has_been_up:
            remedy = f"Check `delay` and the model, and that the set point is on the track. {HOME_AGAIN}"
            return Abort(Fault.NOT_CAUGHT, f"the pole came up, but was not steady within {time:.0f} s. {remedy}")
        limit = "`max_acceleration`" if self._cart.max_acceleration else "`input_limit`"
        remedy = f"Raise {limit}, widen `track_limits`, or free the pivot. A wrong `angle_sign` does this too."
        height = 180 - math.degrees(self._nearest)
        return Abort(Fault.WEAK_DRIVE, f"the pole swings no higher than {height:.0f} degrees from hanging. {remedy}")

    def _halting(self, failure: Abort, time: float, rate: float) -> float:
        """Stop the cart, and raise `failure` as the pole turns. The machine then has no momentum to coast on."""
        frequency, self.status, self.rates = math.sqrt(self._pole.stiffness), "giving up", None
        periods = (time - self._failed_at) * frequency / math.tau
        if periods > _LONGEST_HALT or (periods > 1 / 2 and abs(rate) < _STILL * frequency):
            raise failure
        return -2 * frequency * self._loop.speed
