"""What the user says of a rig that is to be commissioned."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sampled_regulator.errors import InputError
from sampled_regulator.model.drives.kinds import DRIVES
from sampled_regulator.model.values.matrices import numbers
from sampled_regulator.model.values.refusal import BadValue
from sampled_regulator.model.values.scalars import one_of, optional, positive
from sampled_regulator.model.values.sections import coerce
from sampled_regulator.runtime.parameters import ARMING, JOINTS, LIMITS, PROCESS

PARAMETERS = (
    *JOINTS,
    *(each._replace(default=True) if each.name == "brake_on_fault" else each for each in LIMITS),
    *(each for each in ARMING if each.name == "touch_ends"),
    *PROCESS,
)
"""Those of the regulator's parameters that commissioning takes too."""
_ALWAYS_SAVED = ("cart_joint", "pole_joint", "brake_on_fault")
_LONGEST_PERIOD = 0.5  # s; no pole waits that long, so a larger number is in ms


@dataclass(frozen=True)
class Request:
    """The command's options.

    Attributes:
        input_limit: The largest |u|, in the drive's own units.
        period: Of the regulator to be designed, in s.
        frequencies: To reject, in rad/s, or None for those that the recording shows.
        drive: What u is: "force", "velocity" or "acceleration".
        mass: Of cart and pole in kg, if it was weighed. It only scales the numbers in the problem file.
        balance: Whether to swing the pole up and try the design on the rig.
    """

    input_limit: float
    period: float
    frequencies: tuple[float, ...] | None = None
    drive: str = "force"
    mass: float | None = None
    balance: bool = False

    def __post_init__(self) -> None:
        """Refuse now what the design would refuse only after the rig has moved."""
        try:
            coerce(self, input_limit=positive, period=positive, drive=one_of(*DRIVES), mass=optional(positive))
            coerce(self, frequencies=optional(numbers()))
        except BadValue as error:
            raise InputError(f"--{error}") from error
        if self.balance not in (True, False):
            raise InputError(f"balance: expected True or False, found {self.balance!r}.")
        if self.period > _LONGEST_PERIOD:
            raise InputError(f"--period: expected at most {_LONGEST_PERIOD:g} s, found {self.period:g}. Try 0.04.")
        for frequency in self.frequencies or ():
            if not 0 <= frequency < math.pi / self.period:
                wanted = f"rad/s from 0 to below pi / period ({math.pi / self.period:.4g})"
                raise InputError(f"--frequencies: expected {wanted}, found {frequency:g}.")


def saved_parameters(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the `PARAMETERS`' values that go into `rig.yaml`, so that what was tried is what will run."""
    kept = (each for each in PARAMETERS if each not in PROCESS)
    names = [each.name for each in kept if each.name in _ALWAYS_SAVED or values[each.name] != each.value(None)]
    return {name: list(values[name]) if isinstance(values[name], tuple) else values[name] for name in names}
