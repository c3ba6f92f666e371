"""What reading a recording gives."""

from dataclasses import dataclass

from sampled_regulator.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Stretch:
    """Samples with no gap between them.

    Attributes:
        start: The time of the first sample on the recording's clock, in s.
        values: (samples, signals), all finite.
    """

    start: float
    values: Array

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class Recording:
    """Signals at one even step.

    Attributes:
        source: The file that they came from.
        names: The signals, in the order of each stretch's columns.
        dt: The step, in s.
        stretches: In the file's order, each of two samples or more. Gaps and jumps of the clock part them.
        notes: Sentences for the user on all that was repaired, left out or assumed.
    """

    source: str
    names: tuple[str, ...]
    dt: float
    stretches: tuple[Stretch, ...]
    notes: tuple[str, ...] = ()
