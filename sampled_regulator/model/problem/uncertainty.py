"""The `uncertainty` section: how far the machine may differ from its model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.base import Plant
from sampled_regulator.model.plants.kinds import PHYSICAL_PARAMETERS
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.problem.exosystem import Exosystem
from sampled_regulator.model.problem.response_bound import Table, bound_at, check_below_one, tables
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.matrices import array, interval
from sampled_regulator.model.values.refusal import expected, shown, under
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
    """The set of plants to design for.

    `parameters` maps a physical parameter to its relative error. `delay` (seconds) and `input_gain` (a
    factor on each input) are ranges. `models` are alternatives to a matrix plant, with its inputs and
    outputs but any number of states.

    `response` has rows of a frequency in rad/s, a relative error, and perhaps an absolute one in the sensor's units
    per unit of u. The response G from each input to each sensor may be off by relative * |G| + absolute, in any
    direction and whatever the other responses do. It is one table for all sensors, or a list with one for each.
    Beside the other keys, it applies around every plant that those describe.
    """

    parameters: Mapping[str, float] = field(default_factory=dict)
    delay: tuple[float, float] | None = None
    input_gain: tuple[float, float] | None = None
    models: tuple[LinearPlant, ...] = ()
    response: tuple[Table, ...] | None = None

    def __post_init__(self) -> None:
        # A problem file has the parameters directly under `uncertainty`, so their keys get no prefix.
        object.__setattr__(self, "parameters", named_numbers(PHYSICAL_PARAMETERS, relative_error)(self.parameters))
        coerce(
            self,
            delay=optional(interval(nonnegative)),
            input_gain=optional(_gain_range),
            models=list_of(section(LinearPlant), limits.MODELS),
            response=optional(tables),
        )

    @property
    def has_plants(self) -> bool:
        """Whether a box or models are stated, as opposed to a bound on the response alone."""
        return bool(self.parameters or self.delay or self.input_gain or self.models)

    def response_at(self, frequencies: Array) -> tuple[Array, Array]:
        """Return the relative and the absolute error at `frequencies`, in rad/s. Without a `response` both are zero.

        Each has one more axis than `frequencies`, the last, with an entry for each sensor or one for all.
        """
        if not self.response:
            return np.zeros((*np.shape(frequencies), 1)), np.zeros((*np.shape(frequencies), 1))
        relative, absolute = zip(*(bound_at(table, np.abs(frequencies)) for table in self.response), strict=True)
        return np.stack(relative, axis=-1), np.stack(absolute, axis=-1)

    def check_response(self, plant: Plant, exosystem: Exosystem) -> None:
        """Refuse a `response` that does not fit the sensors, or by which an error may not respond at a tone."""
        stated, sensors = self.response or (), len(plant.sensors)
        if len(stated) not in (0, 1, sensors):
            wanted = f"one table for each sensor ({sensors}) or one for all"
            raise expected(wanted, str(len(stated)), "Check the brackets.", "response")
        in_errors = np.abs(plant.outputs()[: len(plant.linear().Ce)]).sum(axis=0) > 0
        ends = (exosystem.modes_at([getattr(each, end) for each in exosystem.fundamentals]) for end in ("low", "high"))
        for low, high in zip(*ends, strict=True):
            for index, table in enumerate(stated):
                if len(stated) == 1 or in_errors[index]:
                    with under("response" if len(stated) == 1 else f"response[{index}]"):
                        check_below_one(table, low, high)
