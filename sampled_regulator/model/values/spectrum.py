"""The frequencies of a neutrally stable matrix S, and the refusal of any other S."""

import math

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values.refusal import expected

SAME_FREQUENCY = 1e-9  # Frequencies that differ by less than this fraction are one.
_ROUNDING = 1e-12  # The error allowed in the entries of S, as a fraction of its norm.
_WIDEST_SPLIT = 1e-4  # How far rounding may split a repeated eigenvalue, as a fraction of the norm.


def same_frequency(first: float, second: float) -> bool:
    """Return whether two frequencies differ only by rounding."""
    return math.isclose(first, second, rel_tol=SAME_FREQUENCY)


def frequencies_of(S: Array) -> list[float]:
    """Return each frequency of S once, 0.0 for a constant. Refuse an S that is not neutrally stable."""
    scale = float(np.abs(S).max())
    if scale == 0:
        return [0.0]
    S = _balanced(S / scale)
    norm = np.linalg.norm(S, 2)
    values, vectors = np.linalg.eig(S)
    slack = SAME_FREQUENCY * np.abs(values) + 100 * _ROUNDING * norm
    radii = slack + norm * np.minimum(_ROUNDING * _sensitivities(vectors), _WIDEST_SPLIT)
    frequencies = []
    for members in _clusters(values, radii):
        centre, count, tolerance = complex(values[members].mean()), len(members), slack[members].max()
        if centre.imag < -tolerance:
            continue
        frequency = centre.imag * scale if centre.imag > tolerance else 0.0
        if abs(centre.real) > tolerance:
            raise expected(
                "a neutrally stable matrix",
                f"the eigenvalue {_complex(centre.real * scale, frequency)}, off the imaginary axis",
                "Only constants and steady sinusoids are rejected: remove the growth or decay, "
                "or list `frequencies` in place of S.",
            )
        # A repeated eigenvalue has a full set of eigenvectors when S - lambda I loses that much rank.
        singular = np.linalg.svd(S - centre * np.eye(len(S)), compute_uv=False)
        if singular[-count] > 2 * count * tolerance:
            raise expected(
                "a neutrally stable matrix",
                f"a Jordan block at the eigenvalue {_complex(0.0, frequency)}, which grows like a ramp",
                "Only constants and steady sinusoids are rejected: remove the coupling, "
                "or list `frequencies` in place of S.",
            )
        frequencies.append(frequency)
    return frequencies


def _balanced(S: Array) -> Array:
    """Rescale the states by powers of two until each row is about as large as its column."""
    S = S.copy()
    for _ in range(100):
        changed = False
        for i in range(len(S)):
            row, column = (np.abs(np.delete(line, i)).sum() for line in (S[i], S[:, i]))
            power = int((math.log2(row) - math.log2(column)) / 2) if row and column else 0
            if power:
                diagonal, S[i, i] = S[i, i], 0.0
                S[i], S[:, i] = np.ldexp(S[i], -power), np.ldexp(S[:, i], power)
                S[i, i], changed = diagonal, True
        if not changed:
            break
    return S


def _sensitivities(vectors: Array) -> Array:
    """Return each eigenvalue's condition number: the norm of its row of the inverse of `vectors`."""
    _, singular, right = np.linalg.svd(vectors)
    return np.linalg.norm(right.T / np.maximum(singular, np.finfo(float).eps), axis=1)


def _clusters(values: Array, radii: Array) -> list[list[int]]:
    """Group the indices of eigenvalues of which one lies within the other's radius."""
    near = np.abs(values[:, None] - values) <= np.maximum(radii[:, None], radii)
    clusters: list[list[int]] = []
    for i in range(len(values)):
        joined = [j for cluster in clusters if near[i, cluster].any() for j in cluster]
        clusters = [cluster for cluster in clusters if cluster[0] not in joined] + [[*joined, i]]
    return clusters


def _complex(real: float, frequency: float) -> str:
    return f"{real:.6g} +- {frequency:.6g}j" if frequency else f"{real:.6g}"
