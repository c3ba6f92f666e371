"""What a linear model's own scatter cannot show: a poor input, feedback alone, or a drive that clips."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sampled_regulator.identify.data import Data
from sampled_regulator.identify.excitation import RICH_INPUT, clipping_warnings
from sampled_regulator.identify.linear.doubt import Doubt
from sampled_regulator.identify.linear.fit import Model
from sampled_regulator.identify.linear.pieces import Piece, scales
from sampled_regulator.identify.linear.subspace import input_innovations
from sampled_regulator.identify.scatter import correlation_length
from sampled_regulator.model.arrays import Array

_UNDETERMINED = 0.5  # relative, of the response
_LAGS = 24
_FEW_SINES = 4
_NO_POWER = 1e-5  # of the strongest direction of the input's autocorrelation
_FEEDBACK_ALONE = 0.01  # of an input's innovation, that the outputs leave unexplained
_CLIP_SHARES = (0.03, 0.1, 0.2, 0.35)  # of the samples, at each end
_EXPLAINED = 0.25  # of the errors' variance
_CLIP_LOSS = 0.3  # of the gain, beyond the level
_SMALL_ERROR = 1e-4  # of the output's variance: a smaller one is not worth explaining


def warnings(data: Data, pieces: Sequence[Piece], model: Model, doubt: Doubt) -> Iterator[str]:
    """Yield what the data do not tell, each with the experiment that would."""
    yield from clipping_warnings(data)
    if len(unsure := doubt.frequencies[doubt.spread > _UNDETERMINED] / data.dt) > len(doubt.spread) / 10:
        yield (
            f"The gain is not determined between {unsure[0]:.3g} and {unsure[-1]:.3g} rad/s. "
            "Record for longer, with a chirp over those frequencies."
        )
    if all(piece.from_rest for piece in pieces):
        yield "A single step shows neither fast poles nor whether the gain depends on the level. Record several steps."
        return
    if model.predicts and np.any(np.divide(*input_innovations(pieces)[::-1]) < _FEEDBACK_ALONE):
        yield (
            "The input is all but fixed by the outputs, so the gain and the poles may be those of the controller. "
            "Record again with random steps added to the input or to the set point."
        )
    for index, name in enumerate(data.names[: data.u.shape[1]]):
        if (sines := _sines([piece.u[:, index] for piece in pieces])) <= _FEW_SINES:
            yield (
                f"The input {name} is only about {sines} sines, so the gain at other frequencies, the order and the "
                f"delay are guesses. Record {RICH_INPUT}."
            )
        if _seems_clipped(data, pieces, model, index):
            yield (
                f"The plant responds less to large values of {name}, as if the drive clipped them, so the gain is "
                "too low for small ones. Record again at a smaller amplitude."
            )


def _sines(signals: Sequence[Array]) -> int:
    """Return how many sinusoids would excite as many directions: half the order of persistent excitation."""
    longest = max(signals, key=len)
    stride = max(1, min(round(correlation_length(longest - longest.mean()) / 3), len(longest) // (4 * _LAGS)))
    kept = [signal[::stride] for signal in signals if len(signal) > 2 * _LAGS * stride]
    if not kept:
        return _LAGS
    runs = np.vstack([sliding_window_view(signal, _LAGS) for signal in kept])
    strengths = np.linalg.eigvalsh(np.cov(runs.T))
    return (int(np.sum(strengths > _NO_POWER * strengths[-1])) + 1) // 2


def _seems_clipped(data: Data, pieces: Sequence[Piece], model: Model, index: int) -> bool:
    """Return whether the errors look like the response to the input's excess over some level, taken away."""
    piece = max(pieces, key=lambda each: len(each.u))
    u, errors = data.u[piece.start : piece.start + len(piece.u), index] / scales(data)[0][index], model.errors(piece)

    def response(signal: Array) -> Array:
        alone = replace(piece, u=np.outer(signal - signal[0], np.eye(piece.u.shape[1])[index]), y=0 * piece.y)
        return -model.errors(alone).ravel()

    whole = response(u)
    for share in _CLIP_SHARES if errors.var() > _SMALL_ERROR else ():
        low, high = np.quantile(u, [share, 1 - share])
        table = np.column_stack([whole, response(np.minimum(u, low)), response(np.maximum(u, high))])
        amounts = np.linalg.lstsq(table, errors.ravel(), rcond=1e-6)[0]
        if (table @ amounts).var() > _EXPLAINED * errors.var() and -amounts[1:].min() > _CLIP_LOSS * (1 + amounts[0]):
            return True
    return False
