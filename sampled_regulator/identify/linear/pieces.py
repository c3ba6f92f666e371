"""A recording as a linear fit takes it: scaled, and in pieces that each have their own start and offset."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.identify.data import HELD_OUT, Data, block_numbers
from sampled_regulator.identify.scatter import correlation_length
from sampled_regulator.model.arrays import Array

_LEAST_PIECE = 10_000  # samples. Longer stretches are cut, which keeps the memory small and the cost linear.
_MEMORIES = 40  # of the output's correlation, in a piece of a slow plant
_LARGEST_PIECE = 100_000
_EARLY = 0.05  # of a stretch. If the input is constant after that, its effect looks like an initial state's.


@dataclass(frozen=True, eq=False)
class Piece:
    """Samples in a row.

    Attributes:
        start: The first row in the data.
        u, y: Scaled, and less their first values.
        block: Of each sample.
        used: The mask of the samples that a fit may use.
        from_rest: Whether the plant is taken to be at rest at the start, as before a step test.
    """

    start: int
    u: Array
    y: Array
    block: Array
    used: Array
    from_rest: bool

    def delayed(self, steps: int) -> Array:
        """Return u, later by so many steps."""
        return np.pad(self.u, ((steps, 0), (0, 0)))[: len(self.u)]

    def waves(self, frequencies: Sequence[float]) -> Array:
        """Return columns of a constant, and of a cosine and a sine at each frequency, in rad per sample."""
        phases = np.outer(np.arange(len(self.u)), frequencies)
        return np.column_stack([np.ones(len(self.u)), np.cos(phases), np.sin(phases)])

    def without(self, frequencies: Sequence[float]) -> "Piece":
        """Return the piece with the mean and those sinusoids taken out of both u and y."""
        waves = self.waves(frequencies)
        u, y = (each - waves @ np.linalg.lstsq(waves, each, rcond=None)[0] for each in (self.u, self.y))
        return replace(self, u=u, y=y)


def scales(data: Data) -> tuple[Array, Array]:
    """Return the rms of each input and of each output, about the mean of its stretch."""
    u, y = (np.vstack([part - part.mean(axis=0) for part in data.split(each)]).std(axis=0) for each in (data.u, data.y))
    return u, y


def pieces_of(data: Data) -> list[Piece]:
    """Return all the data in pieces, with the held-out blocks marked as not to be used."""
    u_scale, y_scale = scales(data)
    memory = max(correlation_length(output - output.mean()) for output in data.y.T)
    length, blocks, pieces = np.clip(_MEMORIES * memory, _LEAST_PIECE, _LARGEST_PIECE), block_numbers(len(data.u)), []
    for stretch in data.stretches():
        changes = np.flatnonzero(np.diff(data.u[stretch], axis=0).any(axis=1))
        samples = stretch.stop - stretch.start
        from_rest = bool(len(changes)) and changes[-1] < _EARLY * samples
        edges = np.linspace(stretch.start, stretch.stop, 1 + (1 if from_rest else math.ceil(samples / length)))
        for rows in map(slice, edges[:-1].astype(int), edges[1:].astype(int)):
            u, y, block = data.u[rows] / u_scale, data.y[rows] / y_scale, blocks[rows]
            pieces.append(Piece(int(rows.start), u - u[0], y - y[0], block, ~np.isin(block, HELD_OUT), from_rest))
    return pieces


def richest(pieces: Sequence[Piece]) -> list[Piece]:
    """Return the pieces with the most input, in order, that make up enough samples to choose the structure on."""
    ranked = sorted(pieces, key=lambda piece: -np.prod(piece.u.std(axis=0)) * piece.used.mean())
    totals = np.cumsum([piece.used.sum() for piece in ranked])
    return sorted(ranked[: 1 + int(np.searchsorted(totals, _LEAST_PIECE * 0.6))], key=lambda piece: piece.start)
