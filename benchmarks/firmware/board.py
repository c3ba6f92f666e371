"""The bare-metal example on QEMU's Cortex-M4."""

import os
import select
import shutil
import struct
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.firmware import EXAMPLE, HERE, STRICT
from sampled_regulator.export.c_code import c_code
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design

MISSING = [tool for tool in ("arm-none-eabi-gcc", "qemu-system-arm") if not shutil.which(tool)]
_CORE = ("-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard")
_BUILD = ("-std=c99", "-O2", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections")
_BARE = ("-nostartfiles", "--specs=nano.specs", "-T", str(EXAMPLE / "cortex_m4.ld"))
_SHIFT = 10  # QEMU lets each instruction take 2^10 ns
_COUNTS_PER_INSTRUCTION = 25e6 * 2**_SHIFT * 1e-9  # the board's timer runs at 25 MHz
_PATIENCE = 60  # s for one answer


def _link(image: Path, *arguments: object) -> None:
    command = ["arm-none-eabi-gcc", *_CORE, *_BUILD, *_BARE, *STRICT, "-I", image.parent, "-I", EXAMPLE, "-o", image]
    subprocess.run([*map(str, (*command, *arguments)), "-lm"], check=True, timeout=300)


def footprint(folder: Path, name: str) -> tuple[int, int]:
    """Return the bytes of flash, and of static RAM with one state, for all of `name`.c and what it needs of libm."""
    probe, image = folder / "footprint.c", folder / "footprint.elf"
    probe.write_text(f'#include "{name}.h"\n{name}_state state;\n')
    _link(image, probe, folder / f"{name}.c", f"-Wl,--gc-keep-exported,--entry={name}_init")
    sizes = subprocess.run(["arm-none-eabi-size", image], check=True, capture_output=True, text=True, timeout=60)
    text, data, bss = map(int, sizes.stdout.splitlines()[1].split()[:3])
    return text + data, data + bss


def _emulator(image: Path) -> list[str]:
    machine = ["-machine", "mps2-an386", "-icount", f"shift={_SHIFT}", "-kernel", str(image)]
    closed = ["-display", "none", "-serial", "none", "-monitor", "none", "-nic", "none"]
    return ["qemu-system-arm", *machine, *closed, "-semihosting-config", "enable=on,target=native"]


def instructions_of(folder: Path, *sources: Path) -> list[float]:
    """Run a program that prints counts of the board's timer, and return them as instructions."""
    _link(folder / "timed.elf", EXAMPLE / "startup.c", *sources)
    done = subprocess.run(_emulator(folder / "timed.elf"), check=True, capture_output=True, timeout=_PATIENCE)
    return [int(counts) / _COUNTS_PER_INSTRUCTION for counts in done.stderr.split() if counts.isdigit()]


class Board:
    """Runs `examples/firmware/main.c` with `design`, one tick at a time. Close it afterwards.

    `instructions` and `stack` (bytes) hold the most that "sample" and "output" have taken.
    """

    def __init__(self, design: Design, folder: Path) -> None:
        c_code(design).save(folder)
        image, sources = folder / "example.elf", [EXAMPLE / "main.c", EXAMPLE / "startup.c", HERE / "emulated_board.c"]
        _link(image, *sources, folder / "regulator.c", "-Wl,--wrap=regulator_sample,--wrap=regulator_output")
        self._outputs, self._reply = len(design.problem.plant.sensors), f"<{len(design.controller.hold.L)}f6I"
        self.status = self.fault = 0
        self.instructions, self.stack = {"sample": 0, "output": 0}, {"sample": 0, "output": 0}
        self._process = subprocess.Popen(_emulator(image), stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

    def tick(self, index: int, reading: Sequence[float] | None) -> Array:
        """Return u for this tick. The firmware counts the ticks itself."""
        assert self._process.stdin and self._process.stdout
        values = [0.0] * (1 + self._outputs) if reading is None else [1.0, *reading]
        self._process.stdin.write(np.array(values, "<f4").tobytes())
        if not select.select([self._process.stdout], [], [], _PATIENCE)[0]:
            raise TimeoutError("the emulated board does not answer")
        answer = struct.unpack(self._reply, os.read(self._process.stdout.fileno(), struct.calcsize(self._reply)))
        self.status, self.fault = answer[-6:-4]
        for call, (counts, stack) in (("sample", answer[-4:-2]), ("output", answer[-2:])):
            self.instructions[call] = max(self.instructions[call], round(counts / _COUNTS_PER_INSTRUCTION))
            self.stack[call] = max(self.stack[call], stack)
        return np.array(answer[:-6])

    def close(self) -> None:
        """End the emulator."""
        self._process.kill()
        self._process.communicate()
