"""Figures. They are drawn without pyplot, so they need no display and leave no global state."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sampled_regulator.errors import InputError
from sampled_regulator.files.replacing import replacing


def new_figure(rows: int, columns: int, size: tuple[float, float], **sharing: Any) -> tuple[Figure, Any]:
    """Return a figure and its gridded axes, as a flat array."""
    figure = Figure(figsize=size, constrained_layout=True)
    axes = figure.subplots(rows, columns, squeeze=False, **sharing).ravel()
    for panel in axes:
        panel.grid(alpha=0.3)
    return figure, axes


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure in the format that the path's suffix names."""
    if Path(path).suffix.lstrip(".").lower() not in figure.canvas.get_supported_filetypes():
        raise InputError(f"cannot write {path}: expected a name that ends in .png, .svg or .pdf.")
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)
