"""The optional sections of a problem that shape the regulator."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sampled_regulator.model.values import limits
from sampled_regulator.model.values.matrices import numbers
from sampled_regulator.model.values.refusal import expected
from sampled_regulator.model.values.scalars import (
    nonnegative,
    number_that,
    one_of,
    optional,
    positive,
    whole,
)
from sampled_regulator.model.values.sections import coerce

DEFAULT_PEAK_SENSITIVITY = 2.0  # ensures a gain margin of 2 and a phase margin of 29 degrees


@dataclass(frozen=True)
class Output:
    """How u reaches the plant: `hold`, `multirate` (N = `substeps` forces a period) or `emulation`.

    With `ripple_target`, the certificate gives the N whose steady |e| stays under it.
    """

    mode: str = "hold"
    substeps: int = 4
    ripple_target: float | None = None

    def __post_init__(self) -> None:
        coerce(
            self,
            mode=one_of("hold", "multirate", "emulation"),
            substeps=whole(1, limits.SUBSTEPS),
            ripple_target=optional(positive),
        )


@dataclass(frozen=True)
class Stabilizer:
    """What to ask of the design. Each limit that is stated is met, or the problem is refused.

    Attributes:
        method: "lqg" or "hinf".
        settling_time: The longest time in which the slowest mode falls to 2%, in s.
        time_budget: The seconds that tuning may take on an idle desktop computer. It counts work, not the clock.
        peak_sensitivity: Its highest value, above 1. Unasked, a plant that allows 2 gets it.
        input_noise: The most rms that sensor noise may cause in u, in u's units: one number for all inputs, or one
            each. Unasked, the search aims at 5% of the input's range.
        error_noise: The same for e, in e's units. Unasked, it is traded against the other figures.
    """

    method: str | None = None
    settling_time: float | None = None
    time_budget: float = 120.0
    peak_sensitivity: float | None = None
    input_noise: tuple[float, ...] | None = None
    error_noise: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        coerce(
            self,
            method=optional(one_of("lqg", "hinf")),
            settling_time=optional(positive),
            time_budget=positive,
            peak_sensitivity=optional(number_that(lambda peak: peak > 1, "a factor above 1", "2 is usual: 6 dB.")),
            input_noise=optional(numbers(positive)),
            error_noise=optional(numbers(positive)),
        )


def _one_or_each(value: Any) -> float | tuple[float, ...]:
    values = numbers()(value)
    return values[0] if len(values) == 1 else values


@dataclass(frozen=True)
class Reference:
    """position + amplitude * sin(frequency * t), in e's units, with t counted from engagement.

    `position` and `amplitude` are one number for all errors, or one each. A new `position` is approached
    within `speed` (per s) and `acceleration` (per s^2), whose defaults are the plant's.
    """

    position: float | tuple[float, ...] = 0.0
    amplitude: float | tuple[float, ...] = 0.0
    frequency: float = 0.0
    speed: float | None = None
    acceleration: float | None = None

    def __post_init__(self) -> None:
        coerce(
            self,
            position=_one_or_each,
            amplitude=_one_or_each,
            frequency=nonnegative,
            speed=optional(positive),
            acceleration=optional(positive),
        )
        if np.any(self.amplitude) and not self.frequency:
            raise expected("a frequency above 0 for the amplitude", "0", "Use `position` for a constant.", "frequency")
