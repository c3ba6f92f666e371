"""Transfer functions, as the matrices A, B and C."""

from collections.abc import Sequence

import numpy as np

from sampled_regulator.model.arrays import Array, block_diagonal
from sampled_regulator.model.values.refusal import BadValue, expected

Matrices = tuple[Array, Array, Array]

FEEDTHROUGH_REMEDY = (
    "The regulator needs outputs that do not answer u at once. Add the actuator's or the sensor's lag to the "
    "model, or for a discrete one, a step of delay."
)
_NEGLIGIBLE = 1e-13  # A leading coefficient this small beside the others is the rounding of a conversion.
_DEPENDENT = 1e-9  # A direction that adds less than this to a subspace lies in it.


def realize(numerators: Array, denominator: Array, discrete: bool) -> Matrices:
    """Return the controllable canonical form of numerators / denominator, with an output for each numerator.

    Coefficients are in descending powers of s or z. No common factor is cancelled, since it may be unstable.

    Raises:
        InputError: A polynomial is zero, or a numerator's degree is not below the denominator's.
    """
    denominator, numerators = np.trim_zeros(denominator, "f"), np.atleast_2d(numerators)
    order = len(denominator) - 1
    if order < 1:
        raise expected("a polynomial of degree 1 or more", "a constant", "Write s + 2 as [1, 2].", "den")
    if not numerators.any():
        raise expected("a polynomial other than 0", "0", "", "num")
    # Powers of s are counted in a typical pole's magnitude, or the entries of A would span many decades.
    last = np.flatnonzero(denominator)[-1]
    unit = 1.0 if discrete or not last else 2.0 ** round(np.log2(abs(denominator[last] / denominator[0])) / last)
    width = max(numerators.shape[1], order)
    padded = np.pad(numerators, ((0, 0), (width - numerators.shape[1], 0))) * unit ** np.arange(width)[::-1]
    excess = np.abs(padded[:, : width - order]) > _NEGLIGIBLE * np.abs(padded).max(axis=1, keepdims=True)
    if excess.any():
        degree = width - 1 - np.flatnonzero(excess.any(axis=0))[0]
        hint = " If these are polynomials in z^-1, write `variable: z^-1`." if discrete else ""
        found = f"degree {degree}" + (", which is feedthrough" if degree == order else "")
        raise expected(f"a degree below that of den ({order})", found, FEEDTHROUGH_REMEDY + hint, "num")
    A = unit * np.eye(order, k=-1)
    A[0] = -denominator[1:] / denominator[0] / unit ** np.arange(order)
    return A, unit * np.eye(order, 1), padded[:, width - order :] / (denominator[0] * unit**order)


def in_descending_powers(numerators: Array, denominator: Array) -> tuple[Array, Array]:
    """Return the polynomials in z for those in ascending powers of z^-1."""
    if not denominator[:1].any():
        raise BadValue("its first coefficient, that of z^0, must not be 0.", "den")
    rows = np.atleast_2d(numerators)
    length = max(rows.shape[1], len(denominator))
    both = np.vstack([np.pad(part, ((0, 0), (0, length - part.shape[1]))) for part in (rows, denominator[None])])
    both = both[:, : np.flatnonzero(both.any(axis=0))[-1] + 1]
    return both[:-1], both[-1]


def realize_matrix(
    numerators: Sequence[Sequence[Array]], denominators: Sequence[Sequence[Array]], discrete: bool
) -> Matrices:
    """Return the matrices of the transfer functions [output][input], with each shared pole once."""
    outputs, inputs = len(numerators), len(numerators[0])
    pairs = [(i, j) for i in range(outputs) for j in range(inputs) if np.any(numerators[i][j])] or [(0, 0)]
    parts = [
        realize(np.asarray(numerators[i][j], float), np.asarray(denominators[i][j], float), discrete) for i, j in pairs
    ]
    A = block_diagonal(*(part[0] for part in parts))
    B = np.vstack([part[1] * np.eye(inputs)[j] for part, (_, j) in zip(parts, pairs, strict=True)])
    C = np.hstack([np.eye(outputs)[:, [i]] * part[2] for part, (i, _) in zip(parts, pairs, strict=True)])
    if len(parts) > 1:
        for side in ("inputs", "outputs"):
            basis = _reached(A, B) if side == "inputs" else _reached(A.T, C.T)
            if basis.shape[1] < len(A):
                A, B, C = basis.T @ A @ basis, basis.T @ B, C @ basis
    return A, B, C


def _reached(A: Array, B: Array) -> Array:
    """Return an orthonormal basis of the controllable subspace, by the staircase algorithm."""
    basis = np.zeros((len(A), 0))
    new = B / np.maximum(np.linalg.norm(B, axis=0), np.finfo(float).tiny)
    while new.shape[1] and basis.shape[1] < len(A):
        for _ in range(2):  # Twice is enough to stay orthogonal in floating point.
            new = new - basis @ (basis.T @ new)
        directions, sizes, _ = np.linalg.svd(new, full_matrices=False)
        added = directions[:, sizes > _DEPENDENT]
        basis, new = np.hstack([basis, added]), A @ added / (np.linalg.norm(A, 2) or 1.0)
    return basis
