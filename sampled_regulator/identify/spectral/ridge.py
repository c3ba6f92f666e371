"""A first estimate of a wandering line's frequency: its ridge in the spectrogram."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from sampled_regulator.identify.spectral.noise import hann
from sampled_regulator.model.arrays import Array

_LEAST_CYCLES = 3  # In a frame.
_SHORTEST_FRAME = 16
_MOST_FRAMES = 300  # End to end.
_HOPS = 4  # Frames that start within a frame's length.
_PADDING = 2
_REACH = 3  # How many padded bins the ridge may move from one frame to the next.
_WHOLE = 0.85  # A ridge with this share of the most power has all of the line within a frame's main lobe.


def ridges(signal: Array, frequency: float) -> Iterator[tuple[int, Array]]:
    """Yield a frame length and the phase at each sample, for the likeliest ridges through `frequency`.

    Long frames keep noise and neighbours out, but smear a line that moves. So frames are halved until the ridge
    stops gaining power. It may gain again later, if the line swings to and fro many times.
    """
    found: list[tuple[float, int, Array]] = []
    frame, offered = len(signal) // 4, 0
    while frame >= max(_SHORTEST_FRAME, _LEAST_CYCLES * math.tau / frequency, len(signal) / _MOST_FRAMES):
        frame = fft.next_fast_len(frame, real=True)
        found.append(_ridge(signal, frequency, frame))
        if not offered and len(found) > 1 and found[-2][0] >= _WHOLE * found[-1][0]:
            offered = found[-2][1]
            yield offered, _phase(*found[-2][1:], len(signal))
        frame //= 2
    for power, frame, path in found:
        if power >= _WHOLE * max(entry[0] for entry in found):
            if frame != offered:
                yield frame, _phase(frame, path, len(signal))
            return


def _ridge(signal: Array, frequency: float, frame: int) -> tuple[float, int, Array]:
    """Return the ridge's mean power above the noise, the frame length, and the frequency in each frame."""
    frames = sliding_window_view(signal, frame)[:: frame // _HOPS]
    width = math.tau / (_PADDING * frame)
    lowest, seed = int(frequency / width / 3), round(frequency / width)
    spectra = fft.rfft((frames * (hann(frame) / frame)).astype(np.float32), _PADDING * frame)
    power = np.abs(spectra[:, lowest : 3 * seed + _REACH]).astype(float) ** 2 + np.finfo(float).tiny
    seed = min(seed - lowest, power.shape[1] - 1)
    start = int(power[:, seed].argmax())
    path = np.empty(len(power), int)
    for order in (range(start, len(power)), range(start, -1, -1)):
        place = seed
        for i in order:
            low = max(place - _REACH, 0)
            path[i] = place = low + int(power[i, low : place + _REACH + 1].argmax())
    path = path.clip(1, power.shape[1] - 2)
    before, top, after = (np.log(power[np.arange(len(power)), path + shift]) for shift in (-1, 0, 1))
    between = (0.5 * (after - before) / np.maximum(2 * top - before - after, 1e-9)).clip(-1, 1)
    noise = np.median(power[:: len(power) // 50 + 1]) / math.log(2)
    # The largest of the bins within reach is about twice their mean, when there is only noise.
    return float(np.exp(top).mean() - 2 * noise), frame, (lowest + path + between) * width


def _phase(frame: int, path: Array, length: int) -> Array:
    middles = (frame - 1) / 2 + frame // _HOPS * np.arange(len(path))
    ends = [path[0] - (path[1] - path[0]) * _HOPS / 2, path[-1] + (path[-1] - path[-2]) * _HOPS / 2]
    return np.cumsum(np.interp(np.arange(length), np.r_[0, middles, length], np.r_[ends[0], path, ends[1]]))
