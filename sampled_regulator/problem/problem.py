"""A whole regulation problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sampled_regulator.problem.cart import CART_PARAMETERS, CartPendulum
from sampled_regulator.problem.consistency import check_consistency
from sampled_regulator.problem.exosystem import Exosystem
from sampled_regulator.problem.matrices import numbers
from sampled_regulator.problem.options import Output, Reference, Stabilizer, Uncertainty
from sampled_regulator.problem.plant import LinearPlant
from sampled_regulator.problem.refusal import expected
from sampled_regulator.problem.scenario import Simulation
from sampled_regulator.problem.sections import coerce, section
from sampled_regulator.problem.values import nonnegative, optional, positive


def _plant(value: Any) -> LinearPlant | CartPendulum:
    if not isinstance(value, LinearPlant | CartPendulum):
        remedy = "For a control.StateSpace, use LinearPlant.from_state_space."
        raise expected("a LinearPlant or a CartPendulum", type(value).__name__, remedy)
    return value


def _uncertainty(value: Any) -> Uncertainty:
    """Accept the section as a file has it, with the cart's parameters beside the other keys."""
    if isinstance(value, Mapping):
        others = {key: entry for key, entry in value.items() if key not in CART_PARAMETERS}
        value = {"parameters": {key: value[key] for key in value if key not in others}, **others}
    return section(Uncertainty)(value)


@dataclass(frozen=True, eq=False)
class Problem:
    """A plant, the frequencies to reject and the sampling period, with the problem file's options.

    `delay` is in seconds from a sample to its effect. `input_limit` bounds |u|, and `sensor_noise` is
    each sensor's rms noise. Both hold one number for all, or one each.
    """

    plant: LinearPlant | CartPendulum
    exosystem: Exosystem
    period: float
    output: Output = field(default_factory=Output)
    delay: float = 0.0
    input_limit: tuple[float, ...] | None = None
    sensor_noise: tuple[float, ...] | None = None
    stabilizer: Stabilizer = field(default_factory=Stabilizer)
    uncertainty: Uncertainty | None = None
    reference: Reference = field(default_factory=Reference)
    simulation: Simulation = field(default_factory=Simulation)

    def __post_init__(self) -> None:
        coerce(
            self,
            plant=_plant,
            exosystem=section(Exosystem),
            period=positive,
            output=section(Output),
            delay=nonnegative,
            input_limit=optional(numbers(positive)),
            sensor_noise=optional(numbers(positive)),
            stabilizer=section(Stabilizer),
            uncertainty=optional(_uncertainty),
            reference=section(Reference),
            simulation=section(Simulation),
        )
        check_consistency(self)

    @property
    def cart(self) -> CartPendulum | None:
        """The plant, if it is a cart pendulum."""
        return self.plant if isinstance(self.plant, CartPendulum) else None
