"""Tests on the rig with its pole hanging: how hard a stepper can push, and whether the inner loop rings."""

import cmath
import math

from sampled_regulator.commission.shaking import STROKE, Accelerations, Shaking
from sampled_regulator.model.designs.compensation import Compensation
from sampled_regulator.model.drives.kinds import DRIVES
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort
from sampled_regulator.runtime.monitor.ringing import RingingCheck
from sampled_regulator.runtime.stages.friction import FrictionCompensator

_LEVELS = (0.3, 0.45, 0.67, 1.0)  # of the acceleration that swing-up would use
_FREQUENCY, _CYCLES = 3.0, 3  # over the pole's; and at each level, of which the first fades in
_SPEED = 0.6  # of a velocity drive's limit
_FOLLOWED = 0.7  # of the planned stroke
_SLIP_MARGIN = 0.5  # of the last level that passed, if the next one slipped. Swing-up is faster, which costs torque.
_GENTLE, _SWINGS = 0.1, 4  # the inner loop's test: its acceleration over gravity, and its length in swings of the pole
_RING_SIZE, _RING_SWINGS = 0.6, 8  # it rings if u swings by this share of its limit, so many times in a row


class StepperTest(Shaking):
    """Shakes a stepper harder and harder, up to what swing-up would ask, and stops at the first slip.

    Attributes:
        tested: The acceleration that may be asked from now on, in m/s^2.
        slipped_at: The one at which it slipped, or 0.
    """

    tested = slipped_at = _level = 0.0

    def _plan(self) -> Accelerations:
        for share in _LEVELS:
            self._level = share * self._loop.available
            self.status = f"testing the stepper at {self._level:.2g} m/s^2"
            yield from self._shake(self._level)
            if self.slipped_at:
                self.tested *= _SLIP_MARGIN
                break
            self.tested = self._level
        yield from self._calm()

    def _shake(self, size: float) -> Accelerations:
        frequency = max(_FREQUENCY * self._frequency, math.sqrt(size / (STROKE * self._half)))
        if DRIVES[self._cart.drive].SETS_SPEED:
            frequency = max(frequency, size / (_SPEED * self._limit * self._cart.motor_gain))
        began, stroke = self._tick.time, 0j
        while (phase := frequency * (self._tick.time - began)) < _CYCLES * math.tau:
            if self.slipped_at:
                return
            if phase > math.tau:
                stroke += (self._tick.reading[0] - self._last.reading[0]) * cmath.exp(1j * phase)
            yield size * min(phase / math.tau, 1.0) * math.cos(phase)
        # An encoder shows a stall itself. Only the pole shows it if the position is a count of steps.
        if abs(stroke) < _FOLLOWED * (_CYCLES - 1) * math.pi * size / frequency**2:
            self._on_finding(Fault.SLIP, "")

    def _on_finding(self, fault: Fault, detail: str) -> None:
        if fault is not Fault.SLIP:
            raise Abort(fault, detail)
        if not self.tested:
            remedy = "Raise the motor's current, or lighten the cart."
            raise Abort(fault, f"the stepper cannot give even {self._level:.2g} m/s^2. {remedy}")
        self.slipped_at = self.slipped_at or self._level


class InnerLoopTest(Shaking):
    """Rocks the cart gently through a design's own inner loop. A hanging pole pulls on the cart as an upright one does.

    Attributes:
        ringing: The frequency in rad/s at which the loop rang, or 0.
    """

    status, ringing = "testing the inner loop", 0.0

    def __init__(self, cart: CartPendulum, limit: float, compensation: Compensation) -> None:
        super().__init__(cart, limit)
        self._inner, self._step = FrictionCompensator(compensation, -limit, limit), compensation.step
        self._ringing, self._substeps = RingingCheck(_RING_SIZE * limit, 1 / self._frequency), 0

    def _plan(self) -> Accelerations:
        self._inner.start(self._reading, (0.0, 0.0))
        while (phase := self._frequency * self._tick.time) < _SWINGS * math.tau:
            yield _GENTLE * self._cart.gravity * math.sin(2 * phase)
        yield from self._calm()

    @property
    def _reading(self) -> tuple[float, float]:
        return self._tick.reading[0], self._tick.reading[1] % math.tau - math.pi

    def _input(self, acceleration: float, theta: float, rate: float) -> float:
        inner, gap = self._inner, self._tick.time - self._last.time
        super()._input(acceleration, theta, rate)  # which keeps the estimate of the speed going
        while self._substeps < round(self._tick.time / self._step):
            inner.advance()
            self._substeps += 1
        inner.correct(self._reading, gap, 0.0)
        u = inner.input(self._cart.input_for(acceleration, (0.0, inner.inner.speed, theta, rate)))
        self._ringing.update(u, gap)
        if self._ringing.swings >= _RING_SWINGS:
            self.ringing = math.tau * self._ringing.hertz
            raise Abort(Fault.OSCILLATION, f"the inner loop rings at {self._ringing.hertz:.2g} Hz.")
        return u
