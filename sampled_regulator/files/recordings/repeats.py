"""A sensor that refreshes more slowly than the log, and so repeats its readings."""

import numpy as np

from sampled_regulator.model.arrays import Array

_LARGE = 2.5  # steps of the sensor's resolution; a reading that creeps by one step also stays the same for a while
_FEWEST = 8  # large changes, and different values, that are evidence
_UNEVEN = 0.75  # of the spacing; a sensor keeps its pace better than this, and a staircase of set points does not
_SLOWER = 1.2  # rows for each refresh, on average, from which the repeats are a habit


def fresh_rows(values: Array) -> Array | None:
    """Return the rows at which a slow sensor was refreshed, or None if it keeps up with the log.

    A signal that is moving fast changes in every row, unless its reading is held. While it stands still no refresh
    shows, so there the rows are taken at the usual spacing.
    """
    starts = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    if len(np.unique(values)) < _FEWEST:
        return None
    lengths = np.diff(np.r_[starts, len(values)])
    changes = np.abs(np.diff(values[starts]))
    is_large = changes > _LARGE * changes.min()
    moving = lengths[1:-1][is_large[:-1] & is_large[1:]]  # the rows between two large changes
    # Noise of about one step repeats a reading by chance, but then changes it by one step as often.
    is_chance = len(values) - len(starts) < 2 * (changes < 1.5 * changes.min()).sum()
    if len(moving) < _FEWEST or is_chance:
        return None
    spacing = moving[moving <= 2 * np.median(moving)].mean()
    shortest, longest = np.quantile(moving, [0.1, 0.9])
    if spacing < _SLOWER or longest - shortest > max(_UNEVEN * spacing, 2):
        return None
    counts = np.where(lengths > longest, np.round(lengths / spacing), 1).clip(min=1).astype(int)
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.asarray(np.repeat(starts, counts) + np.round(within * np.repeat(lengths / counts, counts)).astype(int))
