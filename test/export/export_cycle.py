"""The C of the ros2_control controller, called as its C++ shell calls it."""

import ctypes
import math

import numpy as np

from benchmarks.firmware.host import FAULTS, STATUSES, compile_c
from sampled_regulator.export.c_code import c_code
from sampled_regulator.runtime import SECOND

COUNTS = ("periods", "lost", "overruns", "saturated", "refused_references", "outliers")
_PROBE = """#include "regulator.h"
const size_t sizes[] = {
    sizeof(regulator_cycle), offsetof(regulator_cycle, report), REGULATOR_COMMANDS, REGULATOR_LEADS};
"""


def build_cycle(design, folder):
    c_code(design, ros2_control=True).save(folder)
    (folder / "src" / "probe.c").write_text(_PROBE)
    compile_c("-std=c99", "-shared", "-fPIC", "-o", folder / "cycle.so", *(folder / "src").glob("*.c"))
    return ctypes.CDLL(str(folder / "cycle.so"))


def _doubles(values):
    return (ctypes.c_double * len(values))(*values)


class Cycle:
    """Raises ValueError with the C code's own text if it refuses a parameter. `now` is the clock, in ns."""

    def __init__(self, library, design, rate, parameters):
        size, self._report_at, commands, leads = (ctypes.c_size_t * 4).in_dll(library, "sizes")
        self._library, self._memory = library, (ctypes.c_uint64 * (size // 8 + 1))()
        self._commands, self.references = _doubles([math.nan] * commands), _doubles([math.nan] * leads)
        self.now, self.step, self._sensors = SECOND, round(SECOND / rate), len(design.problem.plant.sensors)
        self._call("init")
        for name, value in parameters.items():
            values = np.atleast_1d(value).astype(float)
            self._check("set_parameter", name.encode(), _doubles(values), ctypes.c_size_t(len(values)))
        self._check("configure", ctypes.c_double(rate))

    def _call(self, name, *arguments, returns=ctypes.c_bool):
        function = getattr(self._library, f"regulator_cycle_{name}")
        function.restype = returns
        return function(self._memory, *arguments)

    def _check(self, name, *arguments):
        if refusal := self._call(name, *arguments, returns=ctypes.c_char_p):
            raise ValueError(refusal.decode())

    @property
    def report(self):
        status, fault, *counts = (ctypes.c_uint32 * (2 + len(COUNTS))).from_buffer(self._memory, self._report_at)
        return {"state": STATUSES[status], "fault": FAULTS[fault], **dict(zip(COUNTS, counts, strict=True))}

    def enable(self, enable=True):
        self._call("enable", ctypes.c_bool(enable))

    def activate(self, readings=None, commanded=math.nan):
        readings = _doubles(readings or [math.nan] * self._sensors)
        self._call("activate", readings, ctypes.c_double(commanded), self.references)
        return self

    def update(self, readings, *references, cycles=1):
        """Let so many cycles pass, run the last, and return its commands or None."""
        self.now += round(cycles * self.step)
        self.references[: len(references)] = references
        readings = None if readings is None else _doubles(readings)
        has_commands = self._call("update", ctypes.c_int64(self.now), readings, self.references, self._commands)
        return list(self._commands) if has_commands else None

    def deactivate(self):
        return list(self._commands) if self._call("deactivate", self.references, self._commands) else None
