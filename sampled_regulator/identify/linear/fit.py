"""Refines a linear model by least squares on its simulation error or, under feedback, on its prediction error.

A predictor is itself a stable linear system, whose inputs are u and y. So one search serves both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.identify.data import BLOCKS
from sampled_regulator.identify.linear.modes import Modes
from sampled_regulator.identify.linear.pieces import Piece
from sampled_regulator.identify.scatter import solve_normal
from sampled_regulator.model.arrays import Array

_MOST_GROWTH = 3.0  # in powers of e over a piece: an integrator may come out slightly unstable
_CONVERGED = 2e-4  # the fall of the cost's logarithm at which the search ends
_TRIES = 7  # of a larger damping, in one iteration
_EXACT = 1e-12  # a mean square of scaled signals that is only rounding


@dataclass(frozen=True, eq=False)
class Model:
    """A plant in scaled units, with what else the fit allows for.

    Attributes:
        modes: The plant's, or with `predicts` those of its one-step predictor.
        delay: Of the inputs, in samples.
        lines: The frequencies of sinusoidal disturbances, in rad per sample.
    """

    modes: Modes
    delay: int
    predicts: bool
    lines: tuple[float, ...] = ()

    def plant(self) -> tuple[Array, Array, Array]:
        """Return (A, B, C) from the delayed u to y."""
        A, B, C = self.modes.matrices()
        return (A + B[:, -len(C) :] @ C, B[:, : -len(C)], C) if self.predicts else (A, B, C)

    def inputs(self, piece: Piece) -> Array:
        """Return what drives `modes`."""
        return np.hstack([piece.delayed(self.delay), piece.y]) if self.predicts else piece.delayed(self.delay)

    def unexplained(self, piece: Piece, columns: Array) -> Array:
        """Return (samples, outputs, k) columns, less what an initial state, offsets and the lines explain.

        Those are fitted to the used samples alone.
        """
        samples, outputs, count = columns.shape
        waves = piece.waves(self.lines)[:, None, :, None] * np.eye(outputs)[:, None]
        extra = waves.reshape(samples, outputs, -1)
        if not piece.from_rest:
            extra = np.concatenate([extra, self.modes.transients(samples)], axis=2)
        used = _used(piece, self)
        table = extra[used].reshape(-1, extra.shape[2])
        # The ridge holds a transient that has died out before the first used sample.
        gram = table.T @ table + np.diag(_EXACT * np.sum(extra**2, axis=(0, 1)))
        amounts = solve_normal(gram, table.T @ columns[used].reshape(-1, count))
        return columns - (extra.reshape(-1, extra.shape[2]) @ amounts).reshape(columns.shape)

    def errors(self, piece: Piece) -> Array:
        """Return measured less modelled y at every sample of a piece."""
        return self.unexplained(piece, (piece.y - self.modes.output(self.inputs(piece)))[:, :, None])[:, :, 0]

    def residual(self, pieces: Sequence[Piece]) -> Array:
        """Return the errors at the used samples, end to end."""
        return np.vstack([self.errors(piece)[_used(piece, self)] for piece in pieces])


def _used(piece: Piece, model: Model) -> Array:
    """Return the mask of the used samples, less those that follow an input from before the recording."""
    return piece.used & (np.arange(len(piece.u)) >= (0 if piece.from_rest else model.delay))


def mean_squares(residual: Array) -> Array:
    """Return the mean square of each output's errors, which is above zero."""
    return np.mean(residual**2, axis=0) + _EXACT


def normal_equations(model: Model, pieces: Sequence[Piece], variances: Array) -> tuple[Array, Array]:
    """Return J'J and J'r for each block, with each output weighted by its variance."""
    grams = sum(_block_grams(model, piece, variances) for piece in pieces)
    return np.asarray(grams)[:, :-1, :-1], np.asarray(grams)[:, :-1, -1]


def _block_grams(model: Model, piece: Piece, variances: Array) -> Array:
    inputs = model.inputs(piece)
    columns = np.concatenate([model.modes.slopes(inputs), (piece.y - model.modes.output(inputs))[:, :, None]], axis=2)
    columns, used = model.unexplained(piece, columns) / np.sqrt(variances)[:, None], _used(piece, model)
    tables = (columns[used & (piece.block == block)].reshape(-1, columns.shape[2]) for block in range(BLOCKS))
    return np.array([table.T @ table for table in tables])


def refine(model: Model, pieces: Sequence[Piece], iterations: int) -> Model:
    """Return the best model near `model`, by the Levenberg-Marquardt method."""
    radius = 1.0 if model.predicts else 1 + _MOST_GROWTH / max(len(piece.u) for piece in pieces)
    model, damping = replace(model, modes=model.modes.within(radius)), 1e-5
    variances = mean_squares(model.residual(pieces))
    for _ in range(iterations):
        hessian, gradient = (each.sum(axis=0) for each in normal_equations(model, pieces, variances))
        for tried in _dampings(damping):
            trial = replace(model, modes=model.modes.moved(solve_normal(hessian, gradient, tried)).within(radius))
            new = mean_squares(trial.residual(pieces))
            if (fall := np.log(variances / new).sum()) > 0:
                break
        else:
            break
        model, variances, damping = trial, new, max(tried / 10, 1e-11)
        if fall < _CONVERGED:
            break
    return model


def _dampings(first: float) -> Iterator[float]:
    return (first * 10**power for power in range(_TRIES))
