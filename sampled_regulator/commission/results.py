"""Commissioning's output folder. Each file is written as soon as it is ready."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sampled_regulator.commission.stage import COLUMNS, Stage
from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import Recording, read_recording
from sampled_regulator.files.replacing import replacing
from sampled_regulator.runtime.calibration import parameter_file

_RECORDINGS = ("homing.csv", "recording.csv", "sweep_small.csv", "sweep_large.csv", "balance.csv")
_FILES = (*_RECORDINGS, "rig.yaml", "problem.yaml", "design.json", "report.txt", "fit.png", "check.png")
_RIG_HEADER = (
    "# Found by `commission`. The offsets hold until the encoders lose power: after that, set `home: true`.\n"
    "# Add `swing_up: true` to raise the pole on arming.\n"
)


class Results:
    """The folder, which this makes. Raises `InputError` if it cannot.

    Args:
        say: Is given each section of the report, as it is added to `report.txt`.

    Attributes:
        is_started: Whether this run has written anything.
    """

    def __init__(self, folder: Path, say: Callable[[str], None]) -> None:
        self.folder, self._say = folder, say
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--out: cannot create the folder {folder}: {error.strerror}.") from error
        self.reset()

    def reset(self) -> None:
        """Begin another run."""
        self._sections: list[str] = []
        self.is_started = self._has_ended = False

    def report(self, title: str, text: str) -> None:
        """Add a section to the report."""
        self._sections.append(f"== {title} ==\n{text.rstrip()}\n")
        self.write("report.txt", "\n".join(self._sections))
        self._say(self._sections[-1])

    def end(self, title: str, text: str) -> None:
        """Say in the report why the run has ended early, unless it says so already."""
        if not self._has_ended:
            self._has_ended = True
            self.report(title, text)

    def save_recording(self, stage: Stage) -> None:
        """Write what a stage has recorded. An earlier run's files first get the suffix .old.

        Its design is then not taken for this rig's, should this run fail.
        """
        if not self.is_started:
            self.is_started = True
            for path in (self.folder / name for name in _FILES):
                if path.is_file():
                    path.replace(f"{path}.old")
        if stage.name:
            with replacing(self.folder / stage.name) as scratch:
                np.savetxt(scratch, stage.table(), "%.10g", ",", header=",".join(COLUMNS), comments="")

    def recording(self, name: str) -> Recording:
        """Return a saved recording, as `identify` would read it."""
        time, u, position, angle = COLUMNS
        return read_recording(self.folder / name, [u, position, angle], time=time, held=(u,), angles=(angle,))

    def save_rig(self, parameters: Mapping[str, Any]) -> None:
        """Write the node's parameter file."""
        text = parameter_file(parameters)
        self.write("rig.yaml", _RIG_HEADER + text)
        self.report("Rig", text)

    def write(self, name: str, text: str) -> None:
        """Write a text file."""
        with replacing(self.folder / name) as scratch:
            scratch.write_text(text, encoding="utf-8")
