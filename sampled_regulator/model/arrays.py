"""Array helpers that need only numpy, so that the robot can use them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def block_diagonal(*blocks: Array) -> Array:
    """Return the matrix with `blocks` on its diagonal. Blocks may be empty or rectangular."""
    result = np.zeros((sum(b.shape[0] for b in blocks), sum(b.shape[1] for b in blocks)))
    row = column = 0
    for block in blocks:
        result[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return result


def oscillators(frequencies: tuple[float, ...]) -> Array:
    """Return the real modal generator: a block [0] for frequency 0, [0 w; -w 0] for frequency w."""
    return block_diagonal(*(np.array([[0.0, w], [-w, 0.0]]) if w else np.zeros((1, 1)) for w in frequencies))


def spectral_radius(matrix: Array) -> float:
    """Return the largest modulus of an eigenvalue, or infinity if the matrix has overflowed."""
    if not np.isfinite(matrix).all():
        return np.inf
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0.0))
