"""An animation of the machine."""

from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter

from sampled_regulator.files.replacing import replacing
from sampled_regulator.model.plants.base import Plant
from sampled_regulator.plots import new_figure
from sampled_regulator.simulation.trace import Trace

_FRAME_RATE = 20
_LONGEST = 20.0  # s


def animate(plant: Plant, trace: Trace, path: str | Path) -> None:
    """Write a GIF of the first 20 seconds, in real time and to scale."""
    times = np.arange(0, min(trace.t[-1], _LONGEST), 1 / _FRAME_RATE)
    rows = np.searchsorted(trace.t, times)
    frames = [plant.outline(reading) for reading in np.nan_to_num(trace.joints[rows]).clip(-1e3, 1e3)]
    points = np.vstack([line for frame in frames for line in frame])
    margin = 0.25 * max(np.linalg.norm(np.ptp(line, axis=0)) for line in frames[0])
    (left, bottom), (right, top) = points.min(axis=0) - margin, points.max(axis=0) + margin
    figure, (panel,) = new_figure(1, 1, (6, 3.6))
    panel.set(xlim=(left - 3 * margin, right + 3 * margin), ylim=(bottom, top))
    panel.set(aspect="equal", xlabel="q (m)", title=" ")
    panel.axhline(0, color="grey")
    artists = panel.plot([], [], linewidth=18, solid_capstyle="butt")
    artists += [panel.plot([], [], "o-", linewidth=4)[0] for _ in frames[0][1:]]
    writer = PillowWriter(fps=_FRAME_RATE)
    with replacing(path) as scratch, writer.saving(figure, str(scratch), dpi=70):
        for row, frame in zip(rows, frames, strict=True):
            for artist, line in zip(artists, frame, strict=True):
                artist.set_data(*line.T)
            panel.set_title(f"t = {trace.t[row]:5.2f} s    u = {trace.u[row, 0]:+.2f}", family="monospace")
            writer.grab_frame()
