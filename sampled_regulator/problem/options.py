"""The optional sections of a problem that shape the regulator."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sampled_regulator.problem import limits
from sampled_regulator.problem.cart import CART_PARAMETERS
from sampled_regulator.problem.matrices import array, interval
from sampled_regulator.problem.plant import LinearPlant
from sampled_regulator.problem.refusal import expected, shown
from sampled_regulator.problem.sections import coerce, list_of, named_numbers, section
from sampled_regulator.problem.values import (
    nonnegative,
    number,
    one_of,
    optional,
    positive,
    relative_error,
    whole,
)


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
    """The synthesis `method` (`lqg` or `hinf`), the longest 2% `settling_time`, and seconds for tuning."""

    method: str | None = None
    settling_time: float | None = None
    time_budget: float = 120.0

    def __post_init__(self) -> None:
        coerce(
            self,
            method=optional(one_of("lqg", "hinf")),
            settling_time=optional(positive),
            time_budget=positive,
        )


def _gain_range(value: Any) -> tuple[float, float]:
    """Accept a range of factors around 1, or one relative error."""
    given = array(value)
    if given.size == 1:
        error = relative_error(given.item())
        return 1 - error, 1 + error
    low, high = interval(positive)(given)
    if not low <= 1 <= high:
        raise expected("a range that contains 1", shown([low, high]), "Write [0.8, 1.2] or 0.2 for 20%.")
    return low, high


@dataclass(frozen=True)
class Uncertainty:
    """The set of plants to tune for.

    `parameters` maps a cart parameter to its relative error. `delay` (seconds) and `input_gain` (a
    factor on each input) are ranges. `models` are alternatives to a matrix plant, with its inputs and
    outputs but any number of states.
    """

    parameters: Mapping[str, float] = field(default_factory=dict)
    delay: tuple[float, float] | None = None
    input_gain: tuple[float, float] | None = None
    models: tuple[LinearPlant, ...] = ()

    def __post_init__(self) -> None:
        # A problem file has the parameters directly under `uncertainty`, so their keys get no prefix.
        object.__setattr__(self, "parameters", named_numbers(CART_PARAMETERS, relative_error)(self.parameters))
        coerce(
            self,
            delay=optional(interval(nonnegative)),
            input_gain=optional(_gain_range),
            models=list_of(section(LinearPlant), limits.MODELS),
        )


@dataclass(frozen=True)
class Reference:
    """A cart's reference: position + amplitude * sin(frequency * t), t counted from engagement.

    The cart is led to a new `position` within `speed` (m/s) and `acceleration` (m/s^2).
    """

    position: float = 0.0
    amplitude: float = 0.0
    frequency: float = 0.0
    speed: float = 0.3
    acceleration: float = 0.5

    def __post_init__(self) -> None:
        coerce(
            self,
            position=number,
            amplitude=number,
            frequency=nonnegative,
            speed=positive,
            acceleration=positive,
        )
        if self.amplitude and not self.frequency:
            raise expected("a frequency above 0 for the amplitude", "0", "Use `position` for a constant.", "frequency")
