"""A fitted plant against the data that it did not use."""

from pathlib import Path

import numpy as np

from sampled_regulator.identify import Identified
from sampled_regulator.plots import new_figure, save

_MOST_POINTS = 20_000


def plot_fit(found: Identified, path: str | Path) -> None:
    """Plot each output as measured and as simulated, with the held-out pieces side by side."""
    check = found.validation
    figure, axes = new_figure(len(check.names), 1, (11, 1 + 2.4 * len(check.names)), sharex=True)
    start, stride = 0.0, 1 + sum(map(len, check.times)) // _MOST_POINTS
    for times, measured, simulated in zip(check.times, check.measured, check.simulated, strict=True):
        t = (times - times[0] + start)[::stride]
        for panel, seen, model in zip(axes, measured.T, simulated.T, strict=True):
            panel.plot(t, seen[::stride], color="0.6", linewidth=2)
            panel.plot(t, model[::stride], color="C0", linewidth=1)
            panel.axvline(start, color="k", linewidth=0.5, alpha=0.4)
        start += float(np.ptp(times))
    for panel, name, fit in zip(axes, check.names, check.fits, strict=True):
        panel.set_ylabel(name.replace("$", r"\$"))
        panel.set_title(f"fit {fit:.1f}%", loc="right", fontsize="medium")
    axes[0].legend(["measured", "model"], fontsize="small", loc="upper right")
    axes[-1].set_xlabel("time (s), with the held-out pieces side by side")
    figure.suptitle(f"Held-out data, {check.method}")
    save(figure, path)
