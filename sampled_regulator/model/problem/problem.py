"""A whole regulation problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sampled_regulator.model import hooks
from sampled_regulator.model.plants.base import Plant
from sampled_regulator.model.plants.kinds import PHYSICAL_PARAMETERS, as_cart
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.plants.systems import is_frequency_data
from sampled_regulator.model.problem.consistency import check_consistency
from sampled_regulator.model.problem.drive_checks import drive_defaults
from sampled_regulator.model.problem.exosystem import Exosystem
from sampled_regulator.model.problem.options import Output, Reference, Stabilizer
from sampled_regulator.model.problem.scenario import Simulation
from sampled_regulator.model.problem.uncertainty import Uncertainty
from sampled_regulator.model.values.matrices import numbers
from sampled_regulator.model.values.refusal import under
from sampled_regulator.model.values.scalars import nonnegative, optional, positive
from sampled_regulator.model.values.sections import coerce, section


def _plant(value: Any) -> Plant:
    return value if isinstance(value, Plant) else LinearPlant.from_system(value)


def _uncertainty(value: Any) -> Uncertainty:
    """Accept the section as a file has it, with the physical parameters beside the other keys."""
    if isinstance(value, Mapping):
        others = {key: entry for key, entry in value.items() if key not in PHYSICAL_PARAMETERS}
        value = {"parameters": {key: value[key] for key in value if key not in others}, **others}
    return section(Uncertainty)(value)


@dataclass(frozen=True, eq=False)
class Problem:
    """A plant, the frequencies to reject and the sampling period, with the problem file's options.

    Each section may be given as a dict with the problem file's keys.

    Attributes:
        plant: A `LinearPlant`, a machine such as `CartPendulum`, or a system of python-control or scipy.signal.
            A `FrequencyResponseData` is fitted: that adds to `delay`, and gives `uncertainty.response`.
        exosystem: The frequencies to reject.
        period: Between two samples, in s.
        output: How u reaches the plant.
        delay: From a sample to its effect, in s.
        input_limit: The largest |u|, in u's units: one number for all inputs, or one each.
        sensor_noise: Rms, in the sensors' units: one number for all, or one each.
        stabilizer: What to ask of the design.
        uncertainty: The set of plants to tune for.
        reference: What e is measured from.
        simulation: The simulated world, which never affects the design.

    Raises:
        InputError: A value is out of range, or two sections disagree. The message names the key.
    """

    plant: Plant
    exosystem: Exosystem
    period: float
    output: Output = field(default_factory=dict)  # type: ignore[assignment]
    delay: float = 0.0
    input_limit: tuple[float, ...] | None = None
    sensor_noise: tuple[float, ...] | None = None
    stabilizer: Stabilizer = field(default_factory=Stabilizer)
    uncertainty: Uncertainty | None = None
    reference: Reference = field(default_factory=Reference)
    simulation: Simulation = field(default_factory=dict)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if is_frequency_data(self.plant):
            self._fit_plant()
        coerce(self, plant=_plant)
        for name, defaults in drive_defaults(self.plant).items():
            if isinstance(given := getattr(self, name), Mapping):
                unset = {key: value for key, value in defaults.items() if given.get(key) is None}
                object.__setattr__(self, name, {**given, **unset})
        coerce(
            self,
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
        coerce(self, plant=lambda plant: plant.suited_to(self.exosystem.lowest, self.period))
        unstated = {key: value for key, value in self.plant.glide_limits().items() if not getattr(self.reference, key)}
        object.__setattr__(self, "reference", replace(self.reference, **unstated))
        check_consistency(self)
        if self.uncertainty:
            with under("uncertainty"):
                self.uncertainty.check_response(self.plant, self.exosystem)

    def _fit_plant(self) -> None:
        """Replace frequency data by a model, with its delay and, unless one is stated, the bound on its error."""
        coerce(self, delay=nonnegative, uncertainty=optional(_uncertainty))
        plant, delay, bound = hooks.fit_frequency_data(self.plant)
        stated = self.uncertainty or Uncertainty()
        delays = stated.delay and (stated.delay[0] + delay, stated.delay[1] + delay)
        uncertainty = replace(stated, delay=delays, response=stated.response or bound)
        vars(self).update(plant=plant, delay=self.delay + delay, uncertainty=uncertainty)

    @property
    def sends_segments(self) -> bool:
        """Whether the drive plays the generalized hold, and so takes a segment each period in place of u."""
        return self.output.mode == "hold"

    @property
    def substeps(self) -> int | None:
        """How many constant inputs the plant gets in a period, or None if u varies smoothly."""
        if not self.sends_segments:
            return self.output.substeps if self.output.mode == "multirate" else 1
        dt = self.plant.linear().dt
        return round(self.period / dt) if dt else None

    @property
    def commands_per_period(self) -> int:
        """How many commands the regulator sends in a period."""
        return 1 if self.sends_segments else self.substeps or 1

    @property
    def usable_input(self) -> tuple[float, ...] | None:
        """The largest |u| that the law may ask for: `input_limit`, less what dry friction and a dead zone take."""
        return self.input_limit and tuple(limit - self.plant.lost_input for limit in self.input_limit)

    @property
    def holds_set_points(self) -> bool:
        """Whether a constant reference leaves no error: the plant is the same everywhere, or 0 is rejected."""
        return self.plant.travel() is not None or self.exosystem.modes[0] == 0

    @property
    def cart(self) -> Any:
        """The plant if it is a `CartPendulum`, and otherwise None. The package itself never asks."""
        return as_cart(self.plant)
