"""Several recordings as one table, and its division into blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import Recording, Stretch
from sampled_regulator.model.arrays import Array

BLOCKS = 8
"""The data are cut into this many blocks in time. Their disagreement gives the uncertainty."""
HELD_OUT = (2, 6)
"""The blocks that validation keeps from the fit. They lie inside the record, since its end is often idle."""
FEWEST_SAMPLES = 50
_REST_SAMPLES = 10
_SAME_STEP = 0.005  # relative; two runs on one PC clock differ by less


@dataclass(frozen=True, eq=False)
class Data:
    """The stretches of all recordings, end to end at one step.

    Attributes:
        names: Of the inputs, and then of the outputs.
        dt: The step, in s.
        u, y: (samples, inputs) and (samples, outputs). An input is held from its sample to the next.
        edges: Stretch i has the rows from edges[i] up to edges[i + 1].
        origins: For each stretch, its index in `sources`.
        sources: The recordings' files.
    """

    names: tuple[str, ...]
    dt: float
    u: Array
    y: Array
    edges: tuple[int, ...]
    origins: tuple[int, ...]
    sources: tuple[str, ...]

    def stretches(self) -> Iterator[slice]:
        """Yield the rows of each stretch."""
        return map(slice, self.edges[:-1], self.edges[1:])

    def split(self, signal: Array) -> list[Array]:
        """Return a signal with a row for each sample, cut into the stretches."""
        return [signal[rows] for rows in self.stretches()]

    def derivative(self, signal: Array, order: int) -> Array:
        """Return the first or second derivative by central differences, unsmoothed, and zero beside a gap."""
        taps = np.array([0.5, 0, -0.5] if order == 1 else [1, -2, 1]) / self.dt**order
        return np.concatenate([np.pad(np.convolve(part, taps, "valid"), 1) for part in self.split(signal)])


def with_rest(recordings: Sequence[Recording], inputs: int) -> tuple[list[Recording], list[str]]:
    """Return the recordings with a rest put before each whose input is a constant step, and a warning if one is."""
    rested, warnings = list(recordings), []
    for index, recording in enumerate(recordings):
        u = np.vstack([stretch.values[:, :inputs] for stretch in recording.stretches])
        if u.any() and not np.ptp(u, axis=0).any():
            first = recording.stretches[0].values
            rest = np.tile(np.append(np.zeros(inputs), first[0, inputs:]), (_REST_SAMPLES, 1))
            stretches = (Stretch(0.0, np.vstack([rest, first])), *recording.stretches[1:])
            rested[index] = replace(recording, stretches=stretches)
            warnings = [
                "The input is constant, so it is taken as a step from 0 at the first sample, with the plant at rest. "
                "If it was not 0 before, the gain is wrong: record a few samples before the step."
            ]
    return rested, warnings


def pool(recordings: Sequence[Recording], inputs: int, outputs: int | None = None) -> Data:
    """Join recordings whose first `inputs` signals are inputs, and whose others are outputs.

    Recordings at different rates are brought to the slowest.

    Raises:
        InputError: The numbers of signals are wrong, or no stretch is long enough.
    """
    if not recordings:
        raise InputError("expected at least one recording.")
    names = recordings[0].names
    wanted = inputs + (outputs or max(len(names) - inputs, 1))
    for recording in recordings:
        if len(recording.names) != wanted:
            raise InputError(
                f"{recording.source}: expected {inputs} input(s) and then {wanted - inputs} output(s), "
                f"found the signals {', '.join(recording.names)}."
            )
    dt = max(recording.dt for recording in recordings)
    parts = [
        (origin, _at_step(stretch.values, recording.dt, dt, inputs))
        for origin, recording in enumerate(recordings)
        for stretch in recording.stretches
    ]
    longest = max((len(values) for _, values in parts), default=0)
    if longest < FEWEST_SAMPLES:
        raise InputError(
            f"a fit needs {FEWEST_SAMPLES} samples in a row, but the longest stretch has {longest}. "
            "Record for longer, or faster."
        )
    origins, kept = zip(*(part for part in parts if len(part[1]) >= FEWEST_SAMPLES), strict=True)
    table, edges = np.vstack(kept), np.cumsum([0, *map(len, kept)])
    sources = tuple(recording.source for recording in recordings)
    return Data(names, dt, table[:, :inputs], table[:, inputs:], tuple(edges.tolist()), origins, sources)


def _at_step(values: Array, old: float, new: float, inputs: int) -> Array:
    """Return outputs interpolated at the new step, and inputs averaged over it."""
    if new <= old * (1 + _SAME_STEP):
        return values
    knots, at = np.arange(len(values)), np.arange(0, len(values) - 1, new / old)
    areas = np.cumsum(values[:, :inputs], axis=0) - values[:, :inputs]
    held = [np.diff(np.interp(at, knots, area)) * old / new for area in areas.T]
    return np.column_stack(held + [np.interp(at[:-1], knots, output) for output in values[:, inputs:].T])


def block_numbers(count: int) -> Array:
    """Return the block of each of `count` items that are in time order."""
    return np.arange(count) * BLOCKS // count
