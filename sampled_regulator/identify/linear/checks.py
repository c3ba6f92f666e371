"""What the bound on a linear model's error cannot show: an input that is too simple, or a drive that clips."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from sampled_regulator.identify.covariance import correlation_length
from sampled_regulator.identify.excitation import RICH_INPUT
from sampled_regulator.identify.linear.fit import Fit
from sampled_regulator.identify.linear.replay import Replay
from sampled_regulator.model.arrays import Array

_LAGS = 24
_FEW_SINES = 4
_NO_POWER = 1e-5  # of the strongest direction of the input's autocorrelation
_CLIP_SHARES = (0.03, 0.1, 0.2, 0.35)  # of the samples, at each end
_EXPLAINED = 0.25  # of the errors' variance
_ABOVE_NOISE = 3.0  # the ratio of powers from which a frequency is examined
_CLIP_LOSS = 0.3  # of the gain, beyond the level
_SMALL_ERROR = 1e-4  # of the output's variance: a smaller one is not worth explaining


def input_warnings(names: Sequence[str], stretches: Sequence[Replay], fit: Fit) -> Iterator[str]:
    """Yield what is wrong with each input, with the experiment to run."""
    longest = max(stretches, key=lambda each: each.u.shape[1])
    for index, name in enumerate(names):
        if (sines := _sines([each.u[index] for each in stretches])) <= _FEW_SINES:
            yield (
                f"The input {name} is only about {sines} sines, so the gain at other frequencies, the order and the "
                f"delay are guesses. Record {RICH_INPUT}."
            )
        if _seems_clipped(longest, fit, index):
            yield (
                f"The plant responds less to large values of {name}, as if the drive clipped them, so the gain is "
                "too low for small ones. Record again at a smaller amplitude."
            )


def _sines(signals: Sequence[Array]) -> int:
    """Return how many sinusoids would excite as many directions: half the order of persistent excitation."""
    longest = max(signals, key=len)
    stride = max(1, min(round(correlation_length(longest) / 3), len(longest) // (4 * _LAGS)))
    kept = [signal[::stride] for signal in signals if len(signal) > 2 * _LAGS * stride]
    if not kept:
        return _LAGS
    runs = np.vstack([sliding_window_view(signal, _LAGS) for signal in kept])
    strengths = np.linalg.eigvalsh(np.cov(runs.T))
    return (int(np.sum(strengths > _NO_POWER * strengths[-1])) + 1) // 2


def _seems_clipped(stretch: Replay, fit: Fit, index: int) -> bool:
    """Return whether the errors look like the response to the input's excess over some level, taken away."""
    u, left = stretch.u[index], stretch.y - stretch.held_out
    frequencies = 2 * np.pi * fft.rfftfreq(len(u))[1:]
    noise, power = fit.noise_at(frequencies), np.abs(fft.rfft(stretch.plant, norm="ortho")[:, 1:]) ** 2
    scale = (uniform_filter1d(power / noise, _LAGS) > _ABOVE_NOISE) / np.sqrt(noise)
    gains, errors = fit.response(frequencies)[:, index] * scale, (fft.rfft(left)[:, 1:] * scale).ravel().view(float)

    def response(signal: Array) -> Array:
        return np.asarray(gains * fft.rfft(signal)[1:]).ravel().view(float)

    for share in _CLIP_SHARES if left.var() > _SMALL_ERROR else ():
        low, high = np.quantile(u, [share, 1 - share])
        table = np.column_stack([response(u), response(np.minimum(u, low)), response(np.maximum(u, high))])
        amounts = np.linalg.lstsq(table, errors, rcond=1e-6)[0]
        if (table @ amounts).var() > _EXPLAINED * errors.var() and -amounts[1:].min() > _CLIP_LOSS * (1 + amounts[0]):
            return True
    return False
