"""A joint that has its own servo, and takes positions or velocities from the user's program."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.drives.servo import ServoDrive
from sampled_regulator.model.drives.servo_model import ServoModel
from sampled_regulator.model.plants.base import Plant, Sensor
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.plants.transfer import realize
from sampled_regulator.model.values.matrices import numbers
from sampled_regulator.model.values.refusal import expected, shown
from sampled_regulator.model.values.scalars import Check, nonnegative, one_of, optional, positive
from sampled_regulator.model.values.sections import coerce

DEFAULT_DAMPING = 0.7  # at which `bandwidth` is also where the response has fallen by 3 dB


@dataclass(frozen=True)
class Servo(Plant):
    """The servo is sent target + u, and u is the correction.

    The error e is the joint's distance from where the servo's model says that the target takes it, so the servo's
    lag is no part of it. For a velocity servo it is the rate of that distance. Units are the joint's: rad or m.

    Attributes:
        bandwidth, damping: The response is w^2 / (s^2 + 2 damping w s + w^2), with w = `bandwidth` in rad/s.
        command: What the servo takes, and what its response is of: "position" or "velocity".
        num, den: Another response in their place, in descending powers of s.
        high_pass: The corner in rad/s of a filter on e, which keeps sag and other slow errors from the regulator.
            By default it is the lowest tone, and 0 is no filter.
        low_pass: The corner in rad/s of the filter that gives a velocity servo's rate. By default 1 / period.

    Raises:
        InputError: A value is out of range, or the response is not that of a stable servo.
    """

    KEY: ClassVar[str] = "servo"
    PARAMETERS: ClassVar[Mapping[str, Check[float]]] = {"bandwidth": positive, "damping": positive}

    bandwidth: float | None = None
    damping: float | None = None
    command: str = "position"
    num: tuple[float, ...] | None = None
    den: tuple[float, ...] | None = None
    high_pass: float | None = None
    low_pass: float | None = None

    def __post_init__(self) -> None:
        coerce(self, **dict.fromkeys(("bandwidth", "damping", "low_pass"), optional(positive)))
        coerce(self, num=optional(numbers()), den=optional(numbers()), high_pass=optional(nonnegative))
        coerce(self, command=one_of("position", "velocity"))
        given = [key for key in ("bandwidth", "damping", "num", "den") if getattr(self, key) is not None]
        if given not in (["bandwidth"], ["bandwidth", "damping"], ["num", "den"]):
            remedy = "Write `bandwidth: 7 Hz`, or fit a model with `identify --model servo`."
            raise expected("bandwidth and damping, or num and den", ", ".join(given) or "neither", remedy)
        if self.bandwidth and not self.damping:
            object.__setattr__(self, "damping", DEFAULT_DAMPING)
        num, den = self.response()
        poles = np.linalg.eigvals(realize(num, den, discrete=False)[0])
        if poles.real.max() >= 0 or not den[-1]:
            remedy = "For `command: velocity`, give the response of the speed, with no integrator."
            raise expected("a stable response", f"a pole at {poles[poles.real.argmax()]:.4g}", remedy, "den")
        if not 0.5 <= num[-1] / den[-1] <= 2:
            remedy = "The command and the joint's position must have the same units and sign."
            raise expected("a steady gain near 1", shown(float(num[-1] / den[-1])), remedy, "num")

    def response(self) -> tuple[Array, Array]:
        """Return the numerator and denominator from the command to the position, or to the speed."""
        if self.bandwidth and self.damping:
            return np.array([self.bandwidth**2]), np.array([1, 2 * self.damping * self.bandwidth, self.bandwidth**2])
        return np.array(self.num), np.array(self.den)

    def suited_to(self, lowest_tone: float, period: float) -> "Servo":
        return replace(
            self,
            high_pass=lowest_tone if self.high_pass is None else self.high_pass,
            low_pass=self.low_pass or (1 / period if self.command == "velocity" else None),
        )

    def linear(self) -> LinearPlant:
        """Return the model from the correction to e: the servo's response, and then the filters."""
        num, den = self.response()
        if self.command == "velocity" and self.low_pass:
            num, den = self.low_pass * num, np.polymul(den, [1, self.low_pass])
        if self.high_pass:
            num, den = np.polymul(num, [1, 0]), np.polymul(den, [1, self.high_pass])
        return LinearPlant(*realize(num, den, discrete=False))

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        return (Sensor("q", "joint"),)  # no track applies: where the joint goes is the target's business

    @property
    def joints(self) -> list[str]:
        return ["q"]

    @property
    def tracks_reference(self) -> bool:
        return False

    @property
    def follows_target(self) -> bool:
        return True

    def make_drive(self, bounds: Sequence[float]) -> ServoDrive:
        is_velocity = self.command == "velocity"
        model = ServoModel(*self.response(), is_velocity)
        return ServoDrive(bounds, model, self.high_pass or 0.0, (self.low_pass or 0.0) if is_velocity else 0.0)
