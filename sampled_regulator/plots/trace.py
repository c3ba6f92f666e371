"""A run, plotted against time."""

from pathlib import Path

import numpy as np

from sampled_regulator.model.signals import numbered
from sampled_regulator.plots import new_figure, save
from sampled_regulator.simulation.trace import Trace


def plot_trace(trace: Trace, path: str | Path, title: str) -> None:
    """Plot e, its magnitude on a log scale, y_m and u. With `drift`, add the estimates and how far they have moved."""
    rows = 2 if trace.frequencies is None else 3
    figure, axes = new_figure(rows, 2, (10, 2.5 * rows), sharex=True)
    with np.errstate(invalid="ignore"):
        shown = np.abs(np.hstack([trace.e, trace.y_m, trace.u])).max(axis=1) < 1e100
    t = trace.t[shown]
    for panel, name, label in ((0, "e", "error e"), (2, "y_m", "extra measurement y_m"), (3, "u", "input u")):
        signal = getattr(trace, name)[shown]
        axes[panel].set_ylabel(label)
        for column, entry in zip(signal.T, numbered(name, signal.shape[1]), strict=True):
            axes[panel].plot(t, column, linewidth=1, label=entry)
        if 1 < signal.shape[1] <= 8:
            axes[panel].legend(fontsize="small", loc="upper right")
    magnitude = np.abs(trace.e[shown]).max(axis=1)
    axes[1].semilogy(t, np.maximum(magnitude, 1e-17 * magnitude.max() + 1e-300), linewidth=1)
    axes[1].set_ylabel("|e|, between samples too")
    if trace.frequencies is not None:
        estimates = trace.frequencies[shown]
        axes[4].plot(t, estimates, linewidth=1)
        axes[4].set_ylabel("estimated frequency (rad/s)")
        axes[5].plot(t, 100 * (estimates / trace.frequencies[0] - 1), linewidth=1)
        axes[5].set_ylabel("its change since the start (%)")
    for panel in axes[-2:]:
        panel.set_xlabel("time (s)")
    figure.suptitle(title)
    save(figure, path)
