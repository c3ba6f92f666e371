"""What swing-up checks: first that the saved zero of the angle fits, and then its sensors and its drive."""

from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.runtime.faults import HOME_AGAIN, Fault
from sampled_regulator.runtime.manoeuvre import Abort, Tick
from sampled_regulator.runtime.monitor.drive_check import DriveCheck
from sampled_regulator.runtime.monitor.pole_check import SMOOTHING, PoleCheck

WRONG_ZERO = 0.12
"""In rad. Friction, a tilt and a magnetic sensor's error put a hanging pole less far off its zero."""

_WATCH = 1.5  # for how long the pole is left alone at first, in units of 1 / its frequency
_LOST = 2.5  # intervals without a tick, after which the drive may have been stopped
_UNMISTAKABLE = 0.45  # of the largest acceleration: more than friction that the model lacks can swallow


class SwingChecks:
    """Starts at the first `tick`. `strongest` is the largest acceleration to expect of the cart, in m/s^2.

    Attributes:
        has_passed: Whether the zero has been found to fit. Until then the cart must be left alone.
    """

    def __init__(self, cart: CartPendulum, tick: Tick, strongest: float) -> None:
        (q, theta), frequency = tick.reading, cart.pole.frequency
        # It uses the pole as stated. A damping that is learned on the way would explain a slipping stepper away.
        self._sensors = PoleCheck(cart.pole, cart.imposes_motion)
        self._drive = DriveCheck(q, SMOOTHING / frequency, _UNMISTAKABLE * strongest)
        self._until, self._angles, self.has_passed = _WATCH / frequency, [theta], False

    def update(self, tick: Tick, gap: float, theta: float, expected: float) -> None:
        """Take in a tick, the unwrapped `theta`, and the acceleration expected in the `gap`. Raises `Abort`."""
        q, was_driven = tick.reading[0], gap < _LOST * tick.interval
        of_sensors = self._sensors.update(tick.time, q, theta)
        of_drive = self._drive.update(q, expected if was_driven else None, gap)
        if self.has_passed:
            if finding := of_sensors or of_drive:
                raise Abort(*finding)
            return
        self._angles.append(theta)
        if tick.time >= self._until:
            # An error in the pole's length also shows, as far as it swings.
            if abs(self._sensors.mismatch) > WRONG_ZERO + (max(self._angles) - min(self._angles)) / 2:
                detail = f"the pole reads {tick.reading[1]:.2f} rad, but does not move as it must there."
                raise Abort(Fault.NOT_HOMED, f"{detail} {HOME_AGAIN} Or free the pole.")
            self.has_passed = True
