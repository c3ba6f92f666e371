"""How far a least-squares fit would move on other data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from sampled_regulator.model.arrays import Array

_CONFIDENCE = 0.99  # for each parameter, so that about ten of them are all inside 9 times in 10
_RIDGE = 1e-12  # keeps a direction that the data do not fix finite, and huge


def solve_normal(hessian: Array, right: Array, damping: float = _RIDGE) -> Array:
    """Return the solution of normal equations, with their diagonal raised by the fraction `damping`."""
    scale = np.sqrt(np.diag(hessian))
    scale = np.where(scale > 0, scale, 1.0)
    scaled = hessian / np.outer(scale, scale) + damping * np.eye(len(scale))
    return (np.linalg.solve(scaled, (right.T / scale).T).T / scale).T


@dataclass(frozen=True, eq=False)
class Covariance:
    """Two covariances of fitted parameters. The larger counts.

    Attributes:
        between_blocks: The jackknife's: from how the fit moves when each block of data is left out in turn.
        from_misfit: From the size of the residual. Blocks that repeat one motion agree even on a wrong model.
        factor: Student's t, from a standard error to the stated half-width.
    """

    between_blocks: Array
    from_misfit: Array
    factor: float

    @classmethod
    def of(cls, hessians: Array, gradients: Array, variance: float, damping: float = _RIDGE) -> "Covariance":
        """Return the scatter of a converged fit.

        Args:
            hessians, gradients: J'J and J'r of each block: (blocks, n, n) and (blocks, n).
            variance: The residual's sum of squares for each independent observation.
            damping: As for `solve_normal`.
        """
        used = hessians.any(axis=(1, 2))
        hessians, gradients, count = hessians[used], gradients[used], int(used.sum())
        hessian, gradient = hessians.sum(axis=0), gradients.sum(axis=0)
        moves = [solve_normal(hessian - h, gradient - g, damping) for h, g in zip(hessians, gradients, strict=True)]
        centred = np.array(moves) - np.mean(moves, axis=0)
        return cls(
            centred.T @ centred * (count - 1) / count,
            variance * solve_normal(hessian, np.eye(len(hessian)), damping),
            float(stdtrit(max(count - 1, 1), (1 + _CONFIDENCE) / 2)),
        )

    def half_width(self, slopes: Array) -> float:
        """Return the half-width of the interval for a quantity with this gradient in the parameters."""
        variance = max(slopes @ self.between_blocks @ slopes, slopes @ self.from_misfit @ slopes, 0.0)
        return self.factor * float(np.sqrt(variance))

    def half_widths(self, derive: Callable[[Array], Mapping[str, float]], at: Array) -> dict[str, float]:
        """Return the half-width of each quantity that `derive` computes from the parameters `at`."""
        steps = 1e-6 * np.where(at != 0, np.abs(at), 1.0)
        here, moved = derive(at), [derive(at + step) for step in np.diag(steps)]
        return {key: self.half_width(np.array([there[key] - here[key] for there in moved]) / steps) for key in here}


def correlation_length(residual: Array) -> float:
    """Return how many samples of a signal count as one independent observation: at least 1."""
    spectrum = np.abs(np.fft.rfft(residual, 2 * len(residual))) ** 2
    correlation = np.fft.irfft(spectrum)[: len(residual)]
    if not correlation[0] > 0:
        return 1.0
    first_zero = int(np.argmax(correlation <= 0)) or len(correlation)
    return float(2 * correlation[:first_zero].sum() / correlation[0] - 1)
