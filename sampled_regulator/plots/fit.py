"""A fitted plant against the data that it did not use."""

from pathlib import Path

import numpy as np

from sampled_regulator.identify import Identified, Validation
from sampled_regulator.plots import new_figure, save

_MOST_POINTS = 20_000


def plot_fit(found: Identified, path: str | Path) -> None:
    """Plot each output as measured and as simulated, with the held-out pieces side by side."""
    check = found.validation
    if np.iscomplexobj(check.measured[0]):
        _plot_response(check, path)
        return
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
    axes[-1].set_xlabel("time (s), with the pieces side by side")
    figure.suptitle(f"Held-out data, {check.method}")
    save(figure, path)


def _plot_response(check: Validation, path: str | Path) -> None:
    figure, (gain, phase) = new_figure(2, 1, (9, 6.5), sharex=True)
    for response, style in ((check.measured[0], {"color": "0.6", "linewidth": 3}), (check.simulated[0], {})):
        gain.loglog(check.times[0], np.abs(response), **style)
        phase.semilogx(check.times[0], np.angle(response, deg=True), **style)
    gain.set(ylabel="magnitude", title="measured (grey) and model")
    phase.set(xlabel="frequency (rad/s)", ylabel="phase (degrees)")
    save(figure, path)
