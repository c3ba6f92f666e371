"""An animation of the cart."""

from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter

from sampled_regulator.files import replacing
from sampled_regulator.plots import new_figure
from sampled_regulator.problem.cart import CartPendulum
from sampled_regulator.simulation.trace import Trace

_FRAME_RATE = 20
_LONGEST = 20.0  # s


def animate(cart: CartPendulum, trace: Trace, path: str | Path) -> None:
    """Write a GIF of the first 20 seconds, in real time and to scale."""
    times = np.arange(0, min(trace.t[-1], _LONGEST), 1 / _FRAME_RATE)
    rows, length = np.searchsorted(trace.t, times), 2 * cart.pole_length
    positions = np.nan_to_num(trace.joints[rows, 0]).clip(-1e3, 1e3)
    figure, (panel,) = new_figure(1, 1, (6, 3.6))
    panel.set(xlim=(positions.min() - length, positions.max() + length), ylim=(-0.3 * length, 1.2 * length))
    panel.set(aspect="equal", xlabel="q (m)", title=" ")
    panel.axhline(0, color="grey")
    (body,) = panel.plot([], [], linewidth=18, solid_capstyle="butt")
    (pole,) = panel.plot([], [], "o-", linewidth=4)
    writer = PillowWriter(fps=_FRAME_RATE)
    with replacing(path) as scratch, writer.saving(figure, str(scratch), dpi=70):
        for row, q in zip(rows, positions, strict=True):
            theta = trace.joints[row, 1]
            body.set_data([q - length / 6, q + length / 6], [0, 0])
            pole.set_data([q, q + length * np.sin(theta)], [0, length * np.cos(theta)])
            panel.set_title(f"t = {trace.t[row]:5.2f} s    u = {trace.u[row, 0]:+.2f}", family="monospace")
            writer.grab_frame()
