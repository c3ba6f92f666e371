"""First models from linear regression alone. Feedback does not bias them.

The method is predictor-based subspace identification (Chiuso, Automatica 43, 2007).
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sampled_regulator.identify.linear.pieces import Piece
from sampled_regulator.identify.scatter import solve_normal
from sampled_regulator.model.arrays import Array

_LONGEST_PAST = 40  # samples
_ROWS_PER_UNKNOWN = 6
_LONGEST_DELAY = 200  # samples
_DELAY_ORDER = 8  # of the regressions that look for the delay
_FEEDBACK = 0.05  # of the variance of an input's innovation, that the outputs must explain
_EXACT = 1e-10  # a mean square of scaled signals that is only rounding


def _histories(pieces: Sequence[Piece], past: int, delay: int = 0) -> Array:
    """Return the runs of past + 1 used samples of [u, y], as (runs, past + 1, signals). The present is last."""
    runs = []
    for piece in (piece for piece in pieces if len(piece.u) > past + delay):
        signals = np.hstack([piece.u[: len(piece.u) - delay], piece.y[delay:]])
        every = sliding_window_view(signals, past + 1, axis=0).transpose(0, 2, 1)
        if len(kept := every[sliding_window_view(piece.used[delay:], past + 1).all(axis=1)]):
            runs.append(kept - kept.mean(axis=0))
    return np.concatenate(runs)


def _past(pieces: Sequence[Piece]) -> int:
    """Return how many samples back a regression can afford to look."""
    rows, signals = sum(piece.used.sum() for piece in pieces), pieces[0].u.shape[1] + pieces[0].y.shape[1]
    shortest_run = max(len(piece.u) for piece in pieces) // 8
    return int(max(min(rows // (_ROWS_PER_UNKNOWN * signals), _LONGEST_PAST, shortest_run), 2))


def _regress(table: Array, target: Array) -> Array:
    return np.linalg.lstsq(table, target, rcond=1e-9)[0]


def first_delay(pieces: Sequence[Piece]) -> int:
    """Return the most samples by which the inputs can be delayed before a short regression fits worse."""
    inputs, order = pieces[0].u.shape[1], min(_DELAY_ORDER, _past(pieces))
    longest = min(max(len(piece.u) for piece in pieces) // 12, _LONGEST_DELAY)
    if any(piece.from_rest for piece in pieces):
        return 0
    runs = _histories(pieces, longest + order)
    runs = runs[:: 1 + len(runs) // 20_000]
    outputs = runs[:, -1 - order :, inputs:].reshape(len(runs), -1)
    table = np.hstack([runs[:, -2::-1, :inputs].reshape(len(runs), -1), outputs])
    gram, first_output = table.T @ table / len(runs), table.shape[1] - outputs.shape[1]
    own, now = np.split(np.arange(first_output, table.shape[1]), [outputs.shape[1] - runs.shape[2] + inputs])
    costs = []
    for delay in range(longest + 1):
        known = np.append(np.arange(delay * inputs, (delay + order) * inputs), own)
        cross = gram[np.ix_(known, now)]
        left = gram[np.ix_(now, now)] - cross.T @ solve_normal(gram[np.ix_(known, known)], cross)
        costs.append(np.log(np.maximum(np.diag(left), _EXACT)).sum())
    best = delay = int(np.argmin(costs))
    while delay < longest and costs[delay + 1] < costs[best] + 2 * np.log(len(runs)) / len(runs):
        delay += 1
    return delay if delay < longest else best


def input_innovations(pieces: Sequence[Piece]) -> tuple[Array, Array]:
    """Return the variance of each input that its own past leaves unexplained, and that the outputs then leave."""
    inputs, runs = pieces[0].u.shape[1], _histories(pieces, _past(pieces) // 2)
    now, own = runs[:, -1, :inputs], runs[:, :-1, :inputs].reshape(len(runs), -1)
    alone, helped = (
        np.sum((now - table @ _regress(table, now)) ** 2, axis=0) / max(len(runs) - table.shape[1], 1) + _EXACT
        for table in (own, np.hstack([own, runs[:, :, inputs:].reshape(len(runs), -1)]))
    )
    return alone, helped


def has_feedback(pieces: Sequence[Piece]) -> bool:
    """Return whether the outputs help to predict an input, beyond its own past and beyond chance (Granger's test)."""
    if any(piece.from_rest for piece in pieces):
        return False
    (alone, helped), samples = input_innovations(pieces), sum(piece.used.sum() for piece in pieces)
    chance = 5 * np.sqrt(_past(pieces) * pieces[0].y.shape[1]) / samples  # five standard deviations
    is_new = alone > 1e-4  # a sum of sines or a chirp is known from any of its filtered copies
    return bool(np.any(is_new & (helped < (1 - max(_FEEDBACK, chance)) * alone)))


class Subspace:
    """The states that the past of u and y best predicts the future by, strongest first."""

    def __init__(self, pieces: Sequence[Piece], delay: int) -> None:
        past, self._inputs = _past(pieces), pieces[0].u.shape[1]
        runs = _histories(pieces, past, delay)
        before, after = runs[:, :-1].reshape(len(runs), -1), runs[:, 1:].reshape(len(runs), -1)
        self._u, self._y = np.split(runs[:, -1], [self._inputs], axis=1)
        markov, width = _regress(before, self._y).T, runs.shape[2]
        ahead = np.vstack([np.pad(markov, ((0, 0), (k * width, 0)))[:, : past * width] for k in range(past)])
        directions = np.linalg.svd(ahead @ np.transpose(np.linalg.qr(before, mode="r")), full_matrices=False)[0]
        self._now, self._next = before @ ahead.T @ directions, after @ ahead.T @ directions
        sizes = self._now.std(axis=0) + _EXACT
        self._now, self._next, self.most_states = self._now / sizes, self._next / sizes, len(sizes)

    def model(self, order: int) -> tuple[Array, Array, Array, Array]:
        """Return (A, B, C, K) of x[k + 1] = A x + B u + K e and y = C x + e."""
        states = self._now[:, :order]
        C = _regress(states, self._y).T
        gains = _regress(np.hstack([states, self._u, self._y - states @ C.T]), self._next[:, :order]).T
        A, B, K = np.split(gains, [order, order + self._inputs], axis=1)
        return A, B, C, K
