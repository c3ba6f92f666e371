"""The `uncertainty` section: how far the machine may differ from its model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sampled_regulator.model.plants.kinds import PHYSICAL_PARAMETERS
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.matrices import array, interval
from sampled_regulator.model.values.refusal import expected, shown
from sampled_regulator.model.values.scalars import (
    nonnegative,
    optional,
    positive,
    relative_error,
)
from sampled_regulator.model.values.sections import coerce, list_of, named_numbers, section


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

    `parameters` maps a physical parameter to its relative error. `delay` (seconds) and `input_gain` (a
    factor on each input) are ranges. `models` are alternatives to a matrix plant, with its inputs and
    outputs but any number of states.
    """

    parameters: Mapping[str, float] = field(default_factory=dict)
    delay: tuple[float, float] | None = None
    input_gain: tuple[float, float] | None = None
    models: tuple[LinearPlant, ...] = ()

    def __post_init__(self) -> None:
        # A problem file has the parameters directly under `uncertainty`, so their keys get no prefix.
        object.__setattr__(self, "parameters", named_numbers(PHYSICAL_PARAMETERS, relative_error)(self.parameters))
        coerce(
            self,
            delay=optional(interval(nonnegative)),
            input_gain=optional(_gain_range),
            models=list_of(section(LinearPlant), limits.MODELS),
        )
