"""Exported C, compiled for this computer and called through ctypes."""

import ctypes
import os
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.firmware import STRICT
from benchmarks.firmware.loop import ticks_per_period
from sampled_regulator.export import feedback_tables
from sampled_regulator.export.c_code import c_code
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design

CC = os.environ.get("CC", "cc")
STATUSES = ("disarmed", "armed", "engaged", "fault")
FAULTS = ("", *(fault.value for fault in feedback_tables.FAULTS))


def compile_c(*arguments: object, compiler: str = CC) -> None:
    """Run the compiler, with every warning as an error."""
    subprocess.run([compiler, *STRICT, *map(str, arguments), "-lm"], check=True, timeout=300)


class Library:
    """One state, and the functions of `regulator.c` that act on it."""

    def __init__(self, design: Design, folder: Path, double: bool, player: bool = False) -> None:
        c_code(design, "regulator", player).save(folder)
        probe, library = folder / "size.c", folder / f"{'double' if double else 'float'}.so"
        probe.write_text('#include "regulator.h"\nsize_t state_size(void) { return sizeof(regulator_state); }\n')
        compile_c(
            "-std=c99",
            "-O1",
            "-shared",
            "-fPIC",
            *["-DREGULATOR_DOUBLE"] * double,
            "-o",
            library,
            folder / "regulator.c",
            probe,
        )
        self._library = ctypes.CDLL(str(library))
        self.real: Any = ctypes.c_double if double else ctypes.c_float
        self._inputs, self._state = len(design.controller.hold.L), (ctypes.c_int32 * self._library.state_size())()
        self.call("init")

    def call(self, function: str, *arguments: Any) -> bool:
        """Call regulator_`function` on the state. A list or an array is passed as an array of reals."""
        passed = [(self.real * len(a))(*a) if isinstance(a, list | np.ndarray) else a for a in arguments]
        called = getattr(self._library, f"regulator_{function}")
        called.restype = ctypes.c_bool
        return bool(called(self._state, *passed))

    def _output(self, time: Any) -> Array:
        u = (self.real * self._inputs)(*[np.nan] * self._inputs)
        self.call("output", time, u)
        return np.array(u, float)


class HostPlayer(Library):
    """The player of `hold` messages. Times are in nanoseconds."""

    def __init__(self, design: Design, folder: Path, double: bool) -> None:
        super().__init__(design, folder, double, player=True)

    def load(self, now: int, stamp: int, position: Sequence[float]) -> bool:
        """Give it a message, and return whether it was taken."""
        times = ctypes.c_int64(now), ctypes.c_int64(stamp)
        return self.call("load", *times, list(position), ctypes.c_size_t(len(position)))

    def output(self, now: int) -> Array:
        """Return u."""
        return self._output(ctypes.c_int64(now))


class HostRegulator(Library):
    """The whole regulator."""

    def __init__(self, design: Design, folder: Path, double: bool) -> None:
        super().__init__(design, folder, double)
        self._tick = design.problem.period / ticks_per_period(design)

    @property
    def status(self) -> str:
        """As `State` names it."""
        return STATUSES[self._state[0]]

    @property
    def fault(self) -> str:
        """As `Fault` names it."""
        return FAULTS[self._state[1]]

    def sample(self, reading: Sequence[float] | None) -> None:
        """Begin a period."""
        self.call("sample", None if reading is None else list(reading))

    def output(self, elapsed: float) -> Array:
        """Return u, `elapsed` seconds into the period."""
        return self._output(self.real(elapsed))

    def move_to(self, set_points: Sequence[float]) -> bool:
        """Change the set points, and return whether they were taken."""
        return self.call("move_to", list(set_points))

    def tick(self, index: int, reading: Sequence[float] | None) -> Array:
        """Do what `examples/firmware/main.c` does in tick `index` of a period."""
        if index == 0:
            self.sample(reading)
        elif reading is not None:
            self.call("observe", self.real(index * self._tick), list(reading))
        return self.output((index + 0.5) * self._tick)
