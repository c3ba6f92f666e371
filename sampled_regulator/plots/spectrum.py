"""A signal's spectrum and spectrogram, with the lines that were found in it."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.signal import detrend, spectrogram

from sampled_regulator.identify.spectral import Line
from sampled_regulator.identify.spectral.noise import periodogram
from sampled_regulator.model.arrays import Array
from sampled_regulator.plots import new_figure, save

_DECADES = 6  # Of amplitude, below the highest peak.
_FRAMES = 24  # End to end, in the spectrogram.
_LABELLED = 8


def plot_spectrum(
    signal: Array, dt: float, lines: Sequence[Line], path: str | Path, title: str, is_by_angle: bool = False
) -> None:
    """Plot the amplitude against frequency with `lines` marked, and below it the strongest line against time."""
    figure, (whole, in_time) = new_figure(2, 1, (9, 6.5))
    along, across = ("angle (rad)", "order") if is_by_angle else ("time (s)", "frequency (rad/s)")
    signal = detrend(signal)
    amplitudes = np.sqrt(6 * periodogram(signal, padding=2)[2:] / len(signal)) + np.finfo(float).tiny
    frequencies = math.pi * (2 + np.arange(len(amplitudes))) / (len(signal) * dt)
    whole.loglog(frequencies, amplitudes, linewidth=0.7, color="0.45")
    for rank, line in enumerate(lines):
        colour = "C3" if line.harmonic == 1 else "C0"
        whole.plot([line.low, line.frequency, line.high], 3 * [line.amplitude], "o-", color=colour, markevery=[1])
        if rank < _LABELLED:
            label = f"{line.frequency:.6g}" if line.harmonic == 1 else f"x{line.harmonic}"
            whole.annotate(label, (line.frequency, line.amplitude), (0, 6), textcoords="offset points", ha="center")
    top = max([amplitudes.max(), *(line.amplitude for line in lines)])
    whole.set(xlabel=across, ylabel="amplitude", title=title)
    whole.set_ylim(max(amplitudes.min(), top / 10**_DECADES), 4 * top)

    frame = max(len(signal) // _FRAMES, min(len(signal) // 2, 64))
    hertz, times, power = spectrogram(signal, 1 / dt, "hann", frame, 3 * frame // 4, 4 * frame)
    shown = np.ones(len(hertz), bool)
    if lines:
        reach = lines[0].high - lines[0].low + 4 * math.tau / (frame * dt)
        shown = np.abs(math.tau * hertz - lines[0].frequency) <= reach
    decibels = 10 * np.log10(power[shown] + np.finfo(float).tiny)
    in_time.grid(False)
    in_time.pcolormesh(
        times, math.tau * hertz[shown], decibels, vmin=decibels.max() - 40, shading="auto", rasterized=True
    )
    for edge in (lines[0].low, lines[0].high) if lines else ():
        in_time.axhline(edge, color="C3", linewidth=0.8)
    in_time.set(xlabel=along, ylabel=across, title="the strongest line" if lines else "no line")
    save(figure, path)
