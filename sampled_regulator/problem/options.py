"""The optional sections of a problem that shape the regulator."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sampled_regulator.problem.plant import LinearPlant


@dataclass(frozen=True)
class Output:
    """How u reaches the plant: `hold`, `multirate` (N = `substeps` forces a period) or `emulation`.

    With `ripple_target`, the certificate gives the N whose steady |e| stays under it.
    """

    mode: str = "hold"
    substeps: int = 4
    ripple_target: float | None = None


@dataclass(frozen=True)
class Stabilizer:
    """The synthesis `method` (`lqg` or `hinf`), the longest 2% `settling_time`, and seconds for tuning."""

    method: str | None = None
    settling_time: float | None = None
    time_budget: float = 120.0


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
