"""Output-feedback synthesis from two discrete Riccati equations: LQG and H-infinity.

The H-infinity controller is the central one: a full-information law, and a filter that estimates that
law's output.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.linalg import LinAlgError, solve
from scipy.linalg import solve_discrete_are

from sampled_regulator.model.arrays import Array, block_diagonal, spectral_radius
from sampled_regulator.synthesis.doubling import solve_by_doubling

_Result = TypeVar("_Result")
_GAMMA_DECADES = 12

Solution = tuple[Array, Array, Array]
"""Of a Riccati equation: X, and the Hessian and the cross term that give the gain."""


@dataclass(frozen=True, eq=False)
class WeightedPlant:
    """x <- A x + Bw w + B u, with cost output Cz x + Dz u and measurement y = C x + Dw w."""

    A: Array
    Bw: Array
    B: Array
    Cz: Array
    Dz: Array
    C: Array
    Dw: Array


@dataclass(frozen=True, eq=False)
class Observer:
    """A controller in observer form: i = y - C x, u = K x + D i, x <- A x + B u + M i."""

    A: Array
    B: Array
    C: Array
    K: Array
    D: Array
    M: Array


def riccati(A: Array, B: Array, C: Array, D: Array, adverse: int = 0) -> Solution:
    """Solve the game with cost |C x + D v|^2 - |the first `adverse` entries of v|^2.

    Return X, the cost's Hessian in v, and its cross term with x, so that v = -Hessian^-1 cross x.
    Raise LinAlgError if there is no stabilizing, positive semidefinite solution.
    """
    R = D.T @ D - block_diagonal(np.eye(adverse), np.zeros((B.shape[1] - adverse,) * 2))
    X = solve_by_doubling(A, B, C.T @ C, R, C.T @ D)
    try:
        X = solve_discrete_are(A, B, C.T @ C, R, s=C.T @ D) if X is None else X
    except ValueError as error:  # scipy's word for a failed reordering
        raise LinAlgError(str(error)) from error
    hessian, cross = R + B.T @ X @ B, B.T @ X @ A + D.T @ C
    if adverse:
        gain = solve(hessian, cross)
        residual = A.T @ X @ A - X + C.T @ C - cross.T @ gain
        size = np.abs(X).max()
        solved = np.abs(residual).max() <= 1e-6 * size and np.linalg.eigvalsh(X)[0] >= -1e-8 * size
        if not solved or spectral_radius(A - B @ gain) >= 1:
            raise LinAlgError("the Riccati equation has no admissible solution")
    return X, hessian, cross


def _concave_part(hessian: Array, adverse: int) -> Array:
    """Return W with -W'W the adverse block's Schur complement, or raise LinAlgError if it is not negative."""
    mixed = hessian[adverse:, :adverse]
    complement = hessian[:adverse, :adverse] - mixed.T @ solve(hessian[adverse:, adverse:], mixed)
    return np.linalg.cholesky(-complement).T


def estimator(A: Array, Bw: Array, C: Array, Dw: Array, Ct: Array, Dt: Array) -> tuple[Array, Array]:
    """Return the gains (M, D) that estimate t = Ct x + Dt w with an error of H-infinity norm below one.

    The estimate is Ct x + D i, with x <- A x + M i. With no rows in t, M is the Kalman gain.
    """
    targets = len(Ct)
    _, hessian, cross = riccati(A.T, np.vstack([Ct, C]).T, Bw.T, np.vstack([Dt, Dw]).T, targets)
    _concave_part(hessian, targets)
    innovation = hessian[targets:, targets:]
    return solve(innovation, cross[targets:]).T, solve(innovation, hessian[targets:, :targets]).T


def control_riccati(plant: WeightedPlant) -> Solution:
    """Solve the equation of the LQ regulator, which does not depend on the noises."""
    return riccati(plant.A, plant.B, plant.Cz, plant.Dz)


def filter_riccati(plant: WeightedPlant) -> Solution:
    """Solve the equation of the Kalman filter, which does not depend on the costs."""
    return riccati(plant.A.T, plant.C.T, plant.Bw.T, plant.Dw.T)


def lqg(plant: WeightedPlant, solutions: tuple[Solution, Solution] | None = None) -> Observer:
    """Return the H2-optimal controller, which acts on each sample at once. `solutions` may give its two equations'."""
    (X, hessian, cross), (Y, innovation, correlation) = solutions or (control_riccati(plant), filter_riccati(plant))
    K, Kw = -solve(hessian, cross), -solve(hessian, plant.B.T @ X @ plant.Bw)
    D = solve(innovation, (K @ Y @ plant.C.T + Kw @ plant.Dw.T).T).T
    return Observer(plant.A, plant.B, plant.C, K, D, solve(innovation, correlation).T)


def hinf(plant: WeightedPlant, gamma: float) -> Observer:
    """Return a controller that keeps the gain from w to the cost below gamma, or raise LinAlgError."""
    count = plant.Bw.shape[1]
    Bw, Dw = plant.Bw / gamma, plant.Dw / gamma
    feedthrough = np.hstack([np.zeros((len(plant.Cz), count)), plant.Dz])
    _, hessian, cross = riccati(plant.A, np.hstack([Bw, plant.B]), plant.Cz, feedthrough, count)
    to_w = np.linalg.inv(_concave_part(hessian, count))
    V = np.linalg.cholesky(hessian[count:, count:]).T
    worst, K = np.split(-solve(hessian, cross), [count])
    A, C = plant.A + Bw @ worst, plant.C + Dw @ worst
    # The filter takes gamma on its target, not on its noise, which would leave its solution tiny.
    target = (V @ K / gamma, -solve(V.T, hessian[count:, :count] @ to_w))
    M, D = estimator(A, plant.Bw @ to_w, C, plant.Dw @ to_w, *target)
    return Observer(A, plant.B, C, K, gamma * solve(V, D), M)


def smallest_gamma(attempt: Callable[[float], _Result], tolerance: float = 0.02) -> float:
    """Return a gamma at which `attempt` succeeds, within `tolerance` of the smallest in 1e-12..1e12."""

    def succeeds(gamma: float) -> bool:
        try:
            attempt(gamma)
        except LinAlgError:
            return False
        return True

    high = next((10.0**power for power in range(_GAMMA_DECADES + 1) if succeeds(10.0**power)), None)
    if high is None:
        raise LinAlgError(f"no H-infinity controller exists for any gamma up to 1e{_GAMMA_DECADES}")
    low = high / 10 if high > 1 else 10.0**-_GAMMA_DECADES
    while high > low * (1 + tolerance):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if succeeds(middle) else (middle, high)
    return high
