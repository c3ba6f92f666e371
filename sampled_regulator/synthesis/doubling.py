"""The discrete Riccati equation of LQ control by doubling, which is several times quicker than a QZ solver.

This is the structure-preserving doubling algorithm. Step k holds the cost over a horizon of 2^k periods.
"""

import numpy as np
from scipy.linalg.lapack import dgesv

from sampled_regulator.analysis.sampling.norms import flushed
from sampled_regulator.model.arrays import Array

_DOUBLINGS = 40
_VANISHED = 1e-7  # the next step would change X by about the square of this
_DIVERGED = 1e30
_RESIDUAL = 1e-9  # of X's largest entry


def solve_by_doubling(A: Array, B: Array, Q: Array, R: Array, S: Array) -> Array | None:
    """Return the stabilizing X = A'XA - (A'XB + S)(R + B'XB)^-1 (B'XA + S') + Q, for an invertible R.

    Return None if doubling does not reach it accurately, whether or not it exists.
    """
    n = len(A)
    *_, solved, failed = dgesv(R, np.concatenate([B, S]).T)
    if failed:
        return None
    step, reach, X = A - B @ solved[:, n:], B @ solved[:, :n], Q - S @ solved[:, n:]
    identity = np.eye(n)
    for _ in range(_DOUBLINGS):
        *_, solved, failed = dgesv(identity + reach.dot(X), np.concatenate([step, reach], axis=1))
        ahead = step.dot(solved)
        X = X + step.T.dot(X).dot(solved[:, :n])
        step, reach = flushed(ahead[:, :n]), reach + ahead[:, n:].dot(step.T)
        size = np.abs(step).max()
        if failed or not _VANISHED <= size < _DIVERGED:
            break
    if failed or not size < _VANISHED:
        return None
    X = (X + X.T) / 2
    cross = B.T @ X @ A + S.T
    residual = A.T @ X @ A - X + Q - cross.T @ dgesv(R + B.T @ X @ B, cross)[2]
    return X if np.abs(residual).max() <= _RESIDUAL * np.abs(X).max() else None
