"""The exosystem dw/dt = S w, which generates the disturbances."""

from dataclasses import dataclass
from functools import cached_property

from sampled_regulator.arrays import Array, oscillators
from sampled_regulator.values import limits
from sampled_regulator.values.matrices import numbers, size, square
from sampled_regulator.values.refusal import expected, under
from sampled_regulator.values.scalars import nonnegative, optional
from sampled_regulator.values.sections import coerce
from sampled_regulator.values.spectrum import frequencies_of, same_frequency


@dataclass(frozen=True, eq=False)
class Exosystem:
    """The frequencies to reject (rad/s, 0 for a constant), or the neutrally stable matrix S that has them."""

    frequencies: tuple[float, ...] = ()
    S: Array | None = None

    def __post_init__(self) -> None:
        coerce(self, frequencies=numbers(nonnegative), S=optional(square))
        if bool(self.frequencies) == (self.S is not None):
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

    @property
    def generator(self) -> Array:
        """S as given, or else one modal block per listed frequency, in the listed order."""
        return oscillators(self.frequencies) if self.S is None else self.S

    @cached_property
    def modes(self) -> tuple[float, ...]:
        """The distinct frequencies, ascending: the roots of S's minimal polynomial."""
        with under("S"):
            frequencies = self.frequencies if self.S is None else frequencies_of(self.S)
        distinct: list[float] = []
        for frequency in sorted(frequencies):
            if not distinct or not same_frequency(distinct[-1], frequency):
                distinct.append(abs(frequency))
        return tuple(distinct)
