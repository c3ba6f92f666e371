"""The exported C: what float costs, its size and instructions on a Cortex-M4, and its speed on this computer."""

import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import PROBLEMS, table
from benchmarks.firmware import HERE
from benchmarks.firmware.board import MISSING, Board, footprint
from benchmarks.firmware.host import HostRegulator, compile_c
from benchmarks.firmware.loop import close_loop
from sampled_regulator import Design, design, load_problem
from sampled_regulator.export.c_code import c_code
from sampled_regulator.export.coordinates import best_for_float
from sampled_regulator.model.arrays import Array

_PERIODS = 300
_TRACE = 1e-9  # of the peak of e
EXACT_SENSORS = {"encoder_steps": (0.0,), "noise": (0.0,)}  # an encoder's step would fork two runs that differ at all


class _Recorder(HostRegulator):
    readings: list[Sequence[float]]

    def tick(self, index: int, reading: Sequence[float] | None) -> Array:
        if index == 0 and reading is not None:
            self.readings.append(reading)
        return super().tick(index, reading)


def float_errors(found: Design, folder: Path, periods: int = _PERIODS) -> tuple[float, float]:
    """Return how far e moves from compiled double's in the simulator, as shares of its peak.

    The first is for float. The second is for double with a trace of sensor noise, far below float's rounding. That
    shows a loop which amplifies any difference, as stick-slip does, and in which no two runs can be compared.
    """
    plant = found.problem.plant
    to_errors = plant.outputs()[: len(plant.linear().Ce)].T
    single, double = HostRegulator(found, folder, double=False), HostRegulator(found, folder, double=True)

    def errors(regulator: HostRegulator, noise: float) -> Array:
        regulator.call("init")
        return close_loop(found, regulator, periods, {**EXACT_SENSORS, "noise": noise}).truth @ to_errors

    exact = errors(double, 0.0)
    peak = float(np.abs(exact).max())
    in_float, with_noise = errors(single, 0.0), errors(double, _TRACE * peak)
    return float(np.abs(in_float - exact).max() / peak), float(np.abs(with_noise - exact).max() / peak)


def _speed(found: Design, folder: Path) -> list[object]:
    recorder = _Recorder(found, folder, double=False)
    recorder.readings = []
    close_loop(found, recorder, _PERIODS)
    ratios: list[object] = []
    for level in ("-O2", "-O3"):
        # No contraction, so that the replay rounds as the recorded run did: alone, a regulator can be unstable.
        flags = ["-std=c99", level, f"-DCOUNT={len(recorder.readings)}", "-I", folder, "-o", folder / "speed"]
        compile_c(*flags, HERE / "speed.c", folder / "regulator.c")
        recorded = np.array(recorder.readings, np.float32).tobytes()
        done = subprocess.run([folder / "speed"], input=recorded, capture_output=True, check=True, timeout=120)
        sample, *products = map(float, done.stdout.split())
        ratios += [round(sample * 1e9), sample / min(products)]
    return ratios


def _on_the_board(found: Design, folder: Path) -> list[object]:
    """A push drives the input into its limit, which is a sample's longest path."""
    limit, period = found.problem.input_limit, found.problem.period
    pushes = [{"time": 50 * period, "duration": 2 * period, "input": limit}] if limit else []
    with closing(Board(found, folder)) as board:
        close_loop(found, board, 100, {"pushes": pushes})
    flash, ram = footprint(folder, "regulator")
    return [flash, ram, max(board.stack.values()), board.instructions["sample"], board.instructions["output"]]


def main() -> None:
    """Print the three tables."""
    designs = {path.stem: design(load_problem(path)) for path in sorted(PROBLEMS.glob("*.yaml"))}
    rig = designs["pwm_cart"].problem
    designs["pwm_cart with drift"] = design(replace(rig, exosystem=replace(rig.exosystem, drift=(0.4,))))
    with tempfile.TemporaryDirectory() as scratch:

        def cases(stage: str) -> Iterator[tuple[str, Design, Path]]:
            return ((name, found, Path(scratch, stage, name)) for name, found in designs.items())

        table(
            "Error that float leaves, as a share of the peak of e",
            ["problem", "export's figure", "compiled, in the simulator", f"double with {_TRACE:g} of noise"],
            ([name, best_for_float(found)[1].error, *float_errors(found, at)] for name, found, at in cases("float")),
        )
        table(
            "A sample on this computer, beside the faster of two bare dense products of its size",
            ["problem", "ns, -O2", "ratio", "ns, -O3", "ratio"],
            ([name, *_speed(found, at)] for name, found, at in cases("speed") if not found.tracking),
        )
        if MISSING:
            print(f"\nNo figures for a Cortex-M4, since {MISSING[0]} is not installed: see .ci/firmware.")
            return
        table(
            "On an emulated Cortex-M4, in float with -O2: bytes, and the most instructions in a call",
            ["problem", "flash", "static RAM", "stack", "sample", "output"],
            ([name, *_on_the_board(found, at)] for name, found, at in cases("board")),
        )
        c_code(designs["paper"], player=True).save(scratch)
        print(
            "\nThe player for `paper`: {} bytes of flash, {} of RAM.".format(
                *footprint(Path(scratch), "regulator_player")
            )
        )
