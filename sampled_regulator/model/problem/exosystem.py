"""The exosystem dw/dt = S w, which generates the disturbances."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sampled_regulator.model.arrays import Array, oscillators
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.matrices import interval, numbers, size, square
from sampled_regulator.model.values.refusal import BadValue, expected, under
from sampled_regulator.model.values.scalars import nonnegative, number_that, optional, positive
from sampled_regulator.model.values.sections import coerce
from sampled_regulator.model.values.spectrum import SAME_FREQUENCY, frequencies_of, same_frequency

_HARMONIC = 1e-4  # how near a whole number the ratio of two frequencies must be, relative to it
_fraction = number_that(
    lambda value: value == 0 or SAME_FREQUENCY < value < 1,
    "a fraction from 0 to below 1",
    "For +-40%, write `drift: 0.4`.",
)
_speed = number_that(
    lambda value: value > 0, "a speed above 0", "It serves both directions. At rest there is no ripple."
)


class Fundamental(NamedTuple):
    """A frequency that may be anywhere from `low` to `high`, in rad/s, and the harmonics that move with it.

    `harmonics` maps the index of each of them in `Exosystem.modes` to its order: its frequency over the fundamental.
    With `Exosystem.orders`, the fundamental is the joint's speed, and need not be a mode itself.
    """

    nominal: float
    low: float
    high: float
    harmonics: dict[int, float]


@dataclass(frozen=True, eq=False)
class Exosystem:
    """The frequencies to reject (rad/s, 0 for a constant), or the neutrally stable matrix S that has them.

    Attributes:
        drift: The fraction by which a frequency may differ from its listed value: one number for all, or one
            each. Whole multiples of a lower frequency with the same drift move with it.
        separation: The least distance between two drifting frequencies, in rad/s. It lets their ranges overlap.
        orders: In place of frequencies, for a servo: a load's cycles in each 2 pi of the joint's position.
        speeds: With `orders`, the lowest and the highest |speed| at which to reject them, in the joint's units per s.
    """

    frequencies: tuple[float, ...] = ()
    S: Array | None = None
    drift: tuple[float, ...] | None = None
    separation: float | None = None
    orders: tuple[float, ...] | None = None
    speeds: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        coerce(self, frequencies=numbers(nonnegative), S=optional(square))
        coerce(self, drift=optional(numbers(_fraction)), separation=optional(positive))
        coerce(self, orders=optional(numbers(positive)), speeds=optional(interval(_speed)))
        if self.orders or self.speeds:
            self._check_orders()
        elif bool(self.frequencies) == (self.S is not None):
            raise expected(
                "either frequencies or S",
                "both" if self.frequencies else "neither",
                "For a constant and a sinusoid of 5 rad/s, write `frequencies: [0, 5]`.",
            )
        if self.S is not None and len(self.S) > limits.EXOSTATES:
            raise expected(f"at most {limits.EXOSTATES} rows", size(self.S), "Keep the strongest modes.", "S")
        count = len(self.frequencies or self.modes)
        if count > limits.FREQUENCIES:
            raise expected(f"at most {limits.FREQUENCIES} frequencies", str(count), "Keep the strongest.")
        if self.drift is not None and len(self.drift) not in (1, count):
            raise expected(f"one number, or one for each of the {count} frequencies", str(len(self.drift)), "", "drift")
        if any(self.drift or ()) and not self.fundamentals:
            raise BadValue("a constant cannot drift. Give the drift of a frequency above 0, or leave it out.", "drift")
        if self.separation and len(self.fundamentals) < 2:
            raise BadValue("needs two frequencies that drift independently. Leave it out.", "separation")
        self._check_ranges()

    @property
    def generator(self) -> Array:
        """S as given, or else one modal block per listed frequency, in the listed order."""
        return oscillators(self.frequencies or self.modes) if self.S is None else self.S

    @cached_property
    def modes(self) -> tuple[float, ...]:
        """The distinct frequencies, ascending: the roots of S's minimal polynomial, or `orders` at mid speed."""
        with under("S"):
            frequencies = self.frequencies if self.S is None else frequencies_of(self.S)
        if self.orders and self.speeds:
            frequencies = tuple(order * sum(self.speeds) / 2 for order in self.orders)
        distinct: list[float] = []
        for frequency in sorted(frequencies):
            if not distinct or not same_frequency(distinct[-1], frequency):
                distinct.append(abs(frequency))
        return tuple(distinct)

    @cached_property
    def fundamentals(self) -> tuple[Fundamental, ...]:
        """The frequencies that drift independently, ascending. There are none without `drift` or `orders`."""
        if self.orders and self.speeds:
            middle = sum(self.speeds) / 2
            orders = [min(self.orders, key=lambda order: abs(order * middle - mode)) for mode in self.modes]
            return (Fundamental(middle, *self.speeds, dict(enumerate(orders))),)
        listed, drifts = self.frequencies or self.modes, self.drift or (0.0,)
        pairs = list(zip(listed, itertools.cycle(drifts)))
        found: list[tuple[float, Fundamental]] = []
        for index, mode in enumerate(self.modes):
            drift = max(share for frequency, share in pairs if same_frequency(frequency, mode))
            if not (drift and mode):
                continue
            for share, lower in found:
                order = round(mode / lower.nominal)
                if share == drift and order > 1 and math.isclose(mode, order * lower.nominal, rel_tol=_HARMONIC):
                    lower.harmonics[index] = order
                    break
            else:
                found.append((drift, Fundamental(mode, mode * (1 - drift), mode * (1 + drift), {index: 1})))
        return tuple(fundamental for _, fundamental in found)

    @property
    def tracked(self) -> tuple[float, ...]:
        """The modes that a regulator with `drift` reports: all but the constant. There are none without it."""
        return tuple(mode for mode in self.modes if mode) if self.fundamentals else ()

    @property
    def lowest(self) -> float:
        """The lowest that any frequency can be, in rad/s."""
        return min(self.modes_at([fundamental.low for fundamental in self.fundamentals]))

    @property
    def highest(self) -> float:
        """The highest that any frequency can be, in rad/s."""
        return max(self.modes_at([fundamental.high for fundamental in self.fundamentals]))

    def modes_at(self, fundamentals: Sequence[float]) -> tuple[float, ...]:
        """Return the modes when the fundamentals have these values, in rad/s."""
        modes = list(self.modes)
        for number, known in enumerate(self.fundamentals):
            for index, order in known.harmonics.items():
                modes[index] = order * fundamentals[number]
        return tuple(modes)

    def _check_orders(self) -> None:
        for key in ("orders", "speeds"):
            if not getattr(self, key):
                raise expected("a list", "none", "The two go together: `orders: [2, 6]` and `speeds: [2, 6]`.", key)
        for key in ("frequencies", "S", "drift", "separation"):
            if getattr(self, key) is not None and np.size(getattr(self, key)):
                raise BadValue("cannot go with `orders`, whose frequencies follow the joint's speed. Keep one.", key)
        if self.speeds and same_frequency(*self.speeds):
            raise expected("two different speeds", "one", "Leave room for it to vary, as in [3.5, 4.5].", "speeds")

    def _check_ranges(self) -> None:
        """Refuse two frequencies that could meet, since one estimate could then not be told from the other."""
        ranges = [(mode, mode, -1, 0.0) for mode in self.modes]  # low, high, which fundamental, which harmonic
        for number, fundamental in enumerate(self.fundamentals):
            for index, order in fundamental.harmonics.items():
                ranges[index] = (order * fundamental.low, order * fundamental.high, number, order)
        for (first, lower), (second, upper) in itertools.combinations(zip(self.modes, ranges, strict=True), 2):
            kept_apart = self.separation and lower[3] == upper[3] == 1
            if kept_apart and second - first < (self.separation or 0):
                found = f"{self.separation:.6g}, with {first:.6g} and {second:.6g} rad/s listed"
                raise expected("at most the distance between two listed frequencies", found, "", "separation")
            if lower[2] != upper[2] and upper[0] <= lower[1] and not kept_apart:
                remedy = ", or give the least distance between them as `separation`" * (lower[3] == upper[3] == 1)
                raise BadValue(
                    f"the range of {first:.6g} rad/s reaches up to {lower[1]:.6g}, and that of {second:.6g} rad/s "
                    f"down to {upper[0]:.6g}, so the two could meet. Lower the drift{remedy}.",
                    "drift",
                )
