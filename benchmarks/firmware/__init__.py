"""Runs exported C on the host and on an emulated Cortex-M4, for the benchmark and the tests."""

from pathlib import Path

HERE = Path(__file__).resolve().parent
EXAMPLE = HERE.parents[1] / "examples" / "firmware"
STRICT = ("-Wall", "-Wextra", "-Wpedantic", "-Wdouble-promotion", "-Wconversion", "-Wshadow", "-Werror")
