"""The exosystem dw/dt = S w, which generates the disturbances."""

from dataclasses import dataclass

from sampled_regulator.arrays import Array, oscillators


@dataclass(frozen=True, eq=False)
class Exosystem:
    """The frequencies to reject (rad/s, 0 for a constant), or the matrix S that has them."""

    frequencies: tuple[float, ...] = ()
    S: Array | None = None

    @property
    def generator(self) -> Array:
        """S as given, or else one modal block per listed frequency, in the listed order."""
        return oscillators(self.frequencies) if self.S is None else self.S

    @property
    def modes(self) -> tuple[float, ...]:
        """The distinct frequencies, ascending: the roots of S's minimal polynomial."""
        return tuple(sorted(set(self.frequencies)))
