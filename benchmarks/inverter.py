"""The exported law for an inverter whose grid drifts, beside a bank of resonators that is given the frequency."""

import ctypes
import math
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.linalg import expm

from benchmarks import table
from benchmarks.firmware import HERE
from benchmarks.firmware.board import MISSING, instructions_of
from benchmarks.firmware.host import HostRegulator, compile_c
from sampled_regulator import Design, Exosystem, LinearPlant, Problem, design
from sampled_regulator.model.arrays import Array

PERIOD, _MAINS = 1e-4, math.tau * 50
_GRID = {1: 325.0, 3: 3.0, 5: 6.0, 7: 4.0}  # V at each harmonic
_SETTLE, _RAMP = 0.5, 1.0  # s at 50 Hz, and then s at 1 Hz/s
_LATE = 0.04  # s by which the bank learns the frequency, as from a phase-locked loop
_PROPORTIONAL, _DECAY = 4.0, 80.0  # the bank's gain in V/A, and each resonator's decay in 1/s
_TRUE_INDUCTANCE = 1.2e-3  # H on the grid's side, where the model has 1e-3

Controller = Callable[[float, float], float]
"""From the current's error and the grid's frequency as it is told, to the voltage."""


def _filter(inductance: float) -> tuple[Array, Array]:
    """Return A and B of an LCL filter. The inputs are the inverter's voltage and the grid's."""
    A = np.array([[-50, -500, 0], [2e5, 0, -2e5], [0, 1 / inductance, -0.1 / inductance]])
    return A, np.array([[500, 0], [0, 0], [0, -1 / inductance]])


def _sampled(inductance: float) -> Array:
    """Return the matrix from the state and both voltages to the next state."""
    return expm(np.pad(np.hstack(_filter(inductance)), ((0, 2), (0, 0))) * PERIOD)[:3]


def inverter(tones: int) -> Problem:
    """Return the loop of the grid's current at 10 kHz, with a period of delay, for so many odd harmonics."""
    A, B = _filter(1e-3)
    exosystem = Exosystem(tuple(_MAINS * order for order in range(1, 2 * tones, 2)), drift=(0.04,))
    output = {"mode": "multirate", "substeps": 1}
    return Problem(LinearPlant(A, B[:, 0], np.array([0, 0, 1])), exosystem, PERIOD, output, PERIOD, (400,))  # type: ignore[arg-type]


def _bank(tones: int, folder: Path) -> Controller:
    """Write `bank.h`. Each resonator's gain inverts the model under proportional control, at its own frequency."""
    step, gains = _sampled(1e-3), []
    for turn in np.exp(1j * _MAINS * PERIOD * np.arange(1, 2 * tones, 2)):
        response = np.linalg.solve(turn * np.eye(3) - step[:, :3], step[:, 3])[2] / turn
        gain = -2 * _DECAY * PERIOD * turn * (1 / response + _PROPORTIONAL)
        gains.append(f"{{{gain.real:e}f, {gain.imag:e}f}}")
    (folder / "bank.h").write_text(
        f"#define TONES {tones}\n#define PERIOD {PERIOD}f\n#define PROPORTIONAL {_PROPORTIONAL}f\n"
        f"#define GAINS {{{', '.join(gains)}}}\nvoid bank_init(void);\nfloat bank_step(float, float);\n"
    )
    compile_c("-std=c99", "-O1", "-shared", "-fPIC", "-I", folder, "-o", folder / "bank.so", HERE / "bank.c")
    bank = ctypes.CDLL(str(folder / "bank.so")).bank_step
    bank.argtypes, bank.restype = [ctypes.c_float] * 2, ctypes.c_float
    return bank


def _exported(found: Design, folder: Path) -> Controller:
    regulator = HostRegulator(found, folder, double=False)
    return lambda error, _: float(regulator.tick(0, [error])[0])


def _through_a_ramp(controller: Controller, tones: int) -> tuple[Array, Array]:
    """Return the current's error in A, and the frequency that `controller` was told, in each period."""
    times = np.arange(round((_SETTLE + _RAMP) / PERIOD)) * PERIOD
    true, told = (_MAINS + math.tau * np.maximum(times - _SETTLE - late, 0) for late in (0, _LATE))
    phase = np.cumsum(true) * PERIOD
    grid = sum(size * np.sin(order * phase) for order, size in _GRID.items() if order < 2 * tones)
    step, operand, errors = _sampled(_TRUE_INDUCTANCE), np.zeros(5), []
    for voltage, frequency in zip(np.minimum(times / 0.1, 1) * grid, told, strict=True):
        errors.append(operand[2])
        operand[4] = voltage
        operand[:3], operand[3] = step.dot(operand), controller(errors[-1], frequency)
    return np.array(errors), told


def compare(found: Design, folder: Path, timed: bool = True) -> dict[str, list[float]]:
    """Return the rms error in the ramp, and the cost of a step, each for the exported law and then for the bank."""
    tones = len(found.problem.exosystem.modes)
    (ours, _), (theirs, told) = (
        _through_a_ramp(each, tones) for each in (_exported(found, folder), _bank(tones, folder))
    )
    recorded = {"law_errors": ours, "bank_errors": theirs, "frequencies": told}
    lines = [
        f"static const float {name}[] = {{{', '.join(f'{v:.9e}f' for v in values.astype(np.float32))}}};"
        for name, values in recorded.items()
    ]
    (folder / "recorded.h").write_text("\n".join([f"#define COUNT {len(told)}", *lines, ""]))
    sources = HERE / "replay.c", HERE / "bank.c", folder / "regulator.c"
    results = {
        "mA": [1e3 * float(np.sqrt(np.mean(errors[round(_SETTLE / PERIOD) :] ** 2))) for errors in (ours, theirs)]
    }
    for level in ("-O2", "-O3") if timed else ():
        # C99 has no contraction, so the replay rounds as the closed loop did.
        compile_c("-std=c99", level, "-I", folder, "-o", folder / "replay", *sources)
        done = subprocess.run([folder / "replay"], capture_output=True, check=True, timeout=120)
        results[f"ns, {level}"] = [float(each) for each in done.stdout.split()]
    if not MISSING:
        results["Cortex-M4 instructions"] = instructions_of(folder, *sources)
    return results


def main() -> None:
    """Print the error and the cost of both, for several numbers of tones."""
    rows: list[list[object]] = []
    for tones in (5, 10, 20):
        with tempfile.TemporaryDirectory() as folder:
            results = compare(design(inverter(tones)), Path(folder))
        rows += [[tones, name, ours, theirs, ours / theirs] for name, (ours, theirs) in results.items()]
    table("A ramp of 1 Hz/s: rms error, and the cost of a step", ["Tones", "What", "Exported", "Bank", "Ratio"], rows)
