"""The emulation regulator of the paper's Section 3: a continuous design, sampled."""

import itertools
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import schur, solve_continuous_are

from sampled_regulator.analysis.sampling.emulated import discrete_equivalent
from sampled_regulator.analysis.sampling.hold import design_hold, modal_copies
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array, block_diagonal
from sampled_regulator.model.designs.controller import ContinuousController, Controller
from sampled_regulator.progress import steps
from sampled_regulator.synthesis.choice import Chooser
from sampled_regulator.synthesis.family import Choice, Family
from sampled_regulator.synthesis.figures import Bench
from sampled_regulator.synthesis.search import guarded
from sampled_regulator.synthesis.weights import Weights, first_guesses, lqg_weights

_RESIDUAL = 1e-7  # of the Riccati equation, over its constant term
_DECADES = 6  # by which the first guesses may be slowed
_INPUT_NOISES = (0.1, 10.0, 1000.0)  # from a slow estimator to a fast one


@dataclass(frozen=True, eq=False)
class Emulated:
    """A continuous regulator and its discrete equivalent, in scaled units."""

    continuous: ContinuousController
    controller: Controller


def _gain(A: Array, B: Array, cost: Array, price: Array, rate: float) -> Array:
    """Return the LQR gain, for u = -gain x, that moves every pole left of -rate."""
    n, Q = len(A), cost.T @ cost
    A, G = A + rate * np.eye(n), B @ np.linalg.solve(price, B.T)
    # The Hamiltonian's stable subspace gives X several times sooner than scipy's more careful solver.
    _, basis, stable = schur(np.block([[A, -G], [-Q, -A.T]]), sort="lhp")
    X = np.linalg.lstsq(basis[:n, :n].T, basis[n:, :n].T, rcond=None)[0]
    if stable != n or not np.abs(A.T @ X + X @ A - X @ G @ X + Q).max() <= _RESIDUAL * np.abs(Q).max():
        X = solve_continuous_are(A, B, Q, price)
    return np.linalg.solve(price, B.T @ X)


def _lqg(scaled: ScaledProblem, weights: Weights) -> Emulated:
    """Return LQG with an estimate of the disturbance on u (the internal model) and on y_m (the washout).

    The state is [input disturbance; y_m disturbance; x]. Time is in periods, as the weights' is.
    """
    plant, period = scaled.plant, scaled.timing.period
    (n, m), errors = plant.B.shape, len(plant.Ce)
    hold, (generator, Gamma) = design_hold(plant, scaled.modes), modal_copies(scaled.modes, len(plant.Cm))
    eta, xi, x = np.split(np.eye(len(hold.F) + len(generator) + n), [len(hold.F), len(hold.F) + len(generator)])
    B = x.T @ plant.B * period
    A = block_diagonal(hold.F, generator, plant.A) * period + B @ hold.L @ eta
    C = np.vstack([plant.Ce @ x, plant.Cm @ x + Gamma @ xi])

    cost = np.vstack([plant.Ce, weights.extra * plant.Cm, weights.state * np.eye(n)])
    feedback = _gain(plant.A * period, plant.B * period, cost, weights.input**2 * np.eye(m), weights.rate)
    sources = [
        weights.input_noise * B.T,
        weights.state_noise * x,
        weights.input_drift * eta,
        weights.extra_drift * xi,
    ]
    noise = scaled.noise.copy()
    noise[errors:] *= weights.extra_noise
    M = _gain(A.T, C.T, np.vstack(sources), noise @ noise.T, weights.rate).T

    Cc = -feedback @ x - hold.L @ eta
    continuous = ContinuousController((A + B @ Cc - M @ C) / period, M / period, Cc)
    return Emulated(continuous, discrete_equivalent(continuous, period, B / period, C, x.T))


def design_emulation(scaled: ScaledProblem) -> Choice:
    """Return the continuous design that does best once sampled. It may still be unstable at this period."""

    @cache
    def candidate(weights: Weights) -> Emulated:
        return _lqg(scaled, weights)

    guesses = [guess for decades in range(_DECADES) for guess in first_guesses(scaled, 10.0**decades)]
    solvable = (guess for guess in guesses if guarded(lambda w: len(candidate(w).controller.Az), guess) < np.inf)
    starts = list(itertools.islice(solvable, 2))
    if not starts:
        raise LinAlgError("the Riccati equations have no usable solution")
    bench = Bench(scaled, candidate(starts[0]).controller.hold)
    chooser = Chooser(Family([bench], lambda weights: [candidate(weights).controller], lqg_weights(scaled)))
    # Stable weights form thin, separate regions at a long period, so each start gets its own search.
    starts = [start._replace(input_noise=noise) for start in starts for noise in _INPUT_NOISES]
    results = [chooser.best([start], chooser.limits) for start in steps("searching", starts)]
    best = min(results, key=lambda result: round(chooser.rated(result, chooser.limits), 3))
    choice = chooser.finish(best, starts, "continuous lqg")
    return replace(choice, continuous=candidate(choice.candidate.weights).continuous)
