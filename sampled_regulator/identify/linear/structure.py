"""Chooses a linear model's order, delay and disturbance lines, on the used samples alone."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sampled_regulator.identify.linear.fit import Model, mean_squares, refine
from sampled_regulator.identify.linear.modes import Modes
from sampled_regulator.identify.linear.pieces import Piece
from sampled_regulator.identify.linear.subspace import Subspace, first_delay
from sampled_regulator.identify.scatter import correlation_length, solve_normal
from sampled_regulator.identify.spectral import find_lines
from sampled_regulator.identify.spectral.lines import LEAST_SAMPLES
from sampled_regulator.identify.unexplained import MOST_LINES, stands_out
from sampled_regulator.model.arrays import Array

MOST_STATES = 20
_PATIENCE = 3  # orders in a row that are no better end the search
_ITERATIONS = 25
_GOOD_ENOUGH = 1e-3  # of an output's rms: no state is spent on a smaller simulation error
_WORTH_A_STATE = 0.01  # the least relative fall of the mean square error
_WORTH_A_STEP_STATE = 0.3
_NOISE_ORDER = 12  # of the autoregression that whitens errors
_FEW_CYCLES = 6 * math.pi  # rad over a piece
_LASTING = 3.0  # powers of e by which a mode that is taken for a line may decay over a piece
_SAME_LINE = 2.0  # rad of phase over a piece


class Chooser:
    """Searches and compares models of some pieces."""

    def __init__(self, pieces: Sequence[Piece], predicts: bool) -> None:
        self.pieces, self.predicts = pieces, predicts
        self._samples = max(len(piece.u) for piece in pieces)

    def is_better(self, new: Model, old: Model) -> bool:
        """Return whether `new` is worth its extra parameters, or does well enough with fewer.

        The larger model must pass the Bayesian information criterion on whitened errors, so that slow noise earns
        no states, or else halve the error without a pole that could stand for such noise.
        """
        if self._size(new) < self._size(old):
            return not self.is_better(old, new)
        residuals, extra = [model.residual(self.pieces) for model in (new, old)], self._size(new) - self._size(old)
        floor, count = 0.0 if self.predicts else _GOOD_ENOUGH**2, len(residuals[0])
        fall = np.log((mean_squares(residuals[1]) + floor) / (mean_squares(residuals[0]) + floor))
        if not extra:  # a delay must earn its place too
            return bool(fall.sum() > _WORTH_A_STATE * (bool(new.delay) - bool(old.delay)))
        if self.pieces[0].from_rest:  # a step's response is too smooth to survive whitening
            return bool(fall.sum() > max(_WORTH_A_STEP_STATE, extra * math.log(count) / count))
        if self.predicts:  # its errors are white already
            return bool(fall.sum() > extra * math.log(count) / count)
        if fall.max() > 2 * math.log(2) and self._drifts(new) <= self._drifts(old):
            return True
        if fall.sum() < _WORTH_A_STATE:
            return False
        whitened = [np.log(mean_squares(_whitened(each))).sum() for each in residuals]
        return bool(whitened[1] - whitened[0] > extra * math.log(count) / count)

    def _drifts(self, model: Model) -> int:
        """Return the number of states that move only a few times in a piece."""
        slowness = np.abs(np.log(np.linalg.eigvals(model.plant()[0]) + 1e-12j)) * self._samples
        return int(np.sum(slowness < _FEW_CYCLES))

    def _size(self, model: Model) -> int:
        outputs = len(model.modes.c)
        per_state = model.modes.b.shape[1] + outputs + (not self.pieces[0].from_rest)
        return model.modes.order * per_state + len(model.lines) * (2 * outputs + 1)

    def best(self, order: int | None = None) -> Model:
        """Return the best model, of this order if one is given."""
        model = self._settled(first_delay(self.pieces), (), order)
        if lines := self._lines(model):
            rival = self._settled(first_delay([piece.without(lines) for piece in self.pieces]), lines, order)
            for line in reversed(lines):
                fewer = replace(rival, lines=tuple(other for other in rival.lines if other != line))
                rival = fewer if self.is_better(fewer, rival) or not self._stands_out(line, fewer) else rival
            if rival.lines:
                rival = refine(rival, self.pieces, _ITERATIONS)
                model = rival if self.is_better(rival, model) else model
        return model

    def _stands_out(self, line: float, model: Model) -> bool:
        """Return whether the model's errors have a sinusoid that no small error in its response would make."""
        piece = max(self.pieces, key=lambda each: len(each.u))
        errors = model.errors(piece)
        driven = model.modes.output(model.inputs(replace(piece, y=0 * piece.y)))
        pairs = zip(errors.T, (driven - driven.mean(axis=0)).T, strict=True)
        return any(stands_out(np.array([error + by_input, -by_input]), line) for error, by_input in pairs)

    def _settled(self, delay: int, lines: tuple[float, ...], order: int | None) -> Model:
        """Search the order and the delay in turn, since states can stand in for a delay."""
        model = self._best_order(delay, lines, order)
        if delay and self.is_better(prompt := self._best_order(0, lines, order, model.modes.order), model):
            model = prompt  # a smooth input lets the first guess of the delay be anything
        for _ in range(2):
            shifted = self._best_delay(model)
            if shifted.delay == model.delay:
                break
            again = self._best_order(shifted.delay, lines, order)
            model = again if self.is_better(again, shifted) else shifted
        if model.delay > 1 and not order:  # a lag in place of most of the delay
            sooner = self._best_delay(
                self._best_order(model.delay // 4, lines, min(model.modes.order + 1, MOST_STATES))
            )
            model = sooner if self.is_better(sooner, model) else model
        if model.modes.order > 1 and not order:
            later = self._best_order(model.delay + 1, lines, None, model.modes.order - 1)
            model = self._best_delay(later) if self.is_better(later, model) else model
        return model

    def _best_order(self, delay: int, lines: tuple[float, ...], order: int | None, most: int = MOST_STATES) -> Model:
        subspace = Subspace([piece.without(lines) for piece in self.pieces], delay)
        found: list[Model] = []
        best = 1
        for states in range(1, (order or most) + 1):
            starts = [replace(start, delay=delay, lines=lines) for start in self._starts(subspace, states, found[-1:])]
            tried = [refine(start, self.pieces, _ITERATIONS // 5) for start in starts]
            nearest = min(tried, key=lambda each: np.log(mean_squares(each.residual(self.pieces))).sum())
            found.append(refine(nearest, self.pieces, _ITERATIONS))
            if states == 1 or order or self.is_better(found[-1], found[best - 1]):
                best = states
            if states >= best + _PATIENCE:
                break
        return found[best - 1]

    def _starts(self, subspace: Subspace, states: int, smaller: Sequence[Model]) -> Iterator[Model]:
        """Yield the subspace model, and the last model with one more pole, for a plant too slow for the former."""
        inputs, outputs = self.pieces[0].u.shape[1], self.pieces[0].y.shape[1]
        if states <= subspace.most_states:
            A, B, C, K = subspace.model(states)
            yield Model(
                Modes.of(A - K @ C, np.hstack([B, K]), C) if self.predicts else Modes.of(A, B, C), 0, self.predicts
            )
            if self.predicts:
                return
        old = smaller[0].modes if smaller else Modes(np.zeros(0), np.zeros((0, inputs)), np.zeros((outputs, 0)))
        memory = min(correlation_length(self.pieces[0].y[:, 0] - self.pieces[0].y[:, 0].mean()), self._samples)
        for steps in (memory / 2, memory / 12):
            pole = math.exp(-1 / steps) * (1 - 1e-3 * states / steps) + 0j  # apart from those of earlier orders
            b = np.vstack([old.b, np.full((1, old.b.shape[1]), 1e-3 * (1 - pole))])
            yield Model(
                Modes(np.append(old.poles, pole), b, np.hstack([old.c, np.ones((outputs, 1))]) + 0j), 0, self.predicts
            )

    def _best_delay(self, model: Model) -> Model:
        """Move the delay in growing steps while that helps."""
        for direction in (1, -1):
            step, first = 1, model.delay
            while step and 0 <= (delay := model.delay + direction * step) < self._samples // 4:
                trial = refine(replace(model, delay=delay), self.pieces, _ITERATIONS // 2)
                is_better = self.is_better(trial, model)
                model, step = (trial, 2 * step) if is_better else (model, int(step > 1))
                step = min(step, max(model.delay, 1)) if direction < 0 else step
            if model.delay != first:
                break
        return model

    def _lines(self, model: Model) -> tuple[float, ...]:
        """Return the candidates: the lines that the model leaves, and those that it has spent states on.

        A simulation model gives such a line an undamped mode. A predictor damps it, so then the signals are searched.
        """
        poles = np.log(np.linalg.eigvals(model.plant()[0]) + 1e-12j)
        candidates = poles[(poles.imag < 3) & (np.abs(poles.real) * self._samples < _LASTING)].imag.tolist()
        if model.predicts:
            candidates = _lines_in([np.hstack([piece.y, piece.u]) for piece in self.pieces]) + candidates
        left = _lines_in([model.errors(piece)[model.delay :] for piece in self.pieces])
        lines: list[float] = []
        for line in candidates + [line for line in left if self._stands_out(line, model)]:
            is_new = all(abs(line - other) * self._samples > _SAME_LINE for other in lines)
            if is_new and line * self._samples > _FEW_CYCLES:
                lines.append(line)
        return tuple(lines[:MOST_LINES])


def _lines_in(stretches: Sequence[Array]) -> list[float]:
    """Return the frequencies of the lines in each column, in rad per sample."""
    if max(map(len, stretches)) < LEAST_SAMPLES:
        return []
    columns = ([stretch[:, k] for stretch in stretches] for k in range(stretches[0].shape[1]))
    return [line.frequency for column in columns for line in find_lines(column, 1.0, max_lines=MOST_LINES)]


def _whitened(residual: Array) -> Array:
    """Return what is new in each sample of each column, given the samples before it."""
    columns = []
    for runs in sliding_window_view(residual.T, min(_NOISE_ORDER, len(residual) // 10) + 1, axis=1):
        past, now = np.ascontiguousarray(runs[:, :-1]), runs[:, -1]
        columns.append(now - past @ solve_normal(past.T @ past, past.T @ now))
    return np.column_stack(columns)
