"""Reading a measured frequency response from a table, as an analyser or a script writes it."""

import math
import re
from pathlib import Path

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import read_columns
from sampled_regulator.model.arrays import Array

_ROLES = {
    "frequency": "frequency|frequencies|freq|f|hz|khz|omega|w",
    "real": "real|re",
    "imaginary": "imaginary|imag|im",
    "phase": "phase|angle|arg|phi|ph|deg|degrees",
    "coherence": "coherence|coh",
    "magnitude": "magnitude|mag|gain|amplitude|amp|abs|modulus|db",
}
_FREQUENCY_UNITS = {"khz": 1e3 * math.tau, "hz": math.tau, "rpm": math.tau / 60, "rad": 1.0, "omega": 1.0, "w": 1.0}
_LEAST_COHERENCE = 0.5
_MOST_RADIANS = 25.0  # a phase with no unit that goes beyond four turns in rad is in degrees


def read_response(path: str | Path) -> tuple[Array, Array, list[str]]:
    """Return the frequencies in rad/s, the complex response at each, and notes on all that was assumed.

    Raises:
        InputError: The file is unreadable, or its columns' names do not say what they are.
    """
    table, notes = read_columns(path), list[str]()
    columns: dict[str, tuple[set[str], Array]] = {}
    for name, values in table.items():
        words = set(re.findall("[a-z]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", name).lower()))
        if role := next((role for role, known in _ROLES.items() if words & set(known.split("|"))), None):
            if role in columns:
                raise InputError(f"{path}: several columns hold a {role}, such as {name}. Keep one response in it.")
            columns[role] = words, values
    is_cartesian = columns.keys() >= {"real", "imaginary"}
    if "frequency" not in columns or not (is_cartesian or columns.keys() >= {"magnitude", "phase"}):
        raise InputError(
            f"{path}: expected a frequency, and real and imaginary parts or magnitude and phase, found the columns "
            f"{', '.join(table)}. Name them as `frequency_hz,real,imag` or `frequency_hz,magnitude_db,phase_deg`."
        )
    if len({len(values) for _, values in columns.values()}) > 1:
        raise InputError(f"{path}: its columns differ in length.")
    frequencies = _frequencies(*columns["frequency"], notes)
    if is_cartesian:
        response = columns["real"][1] + 1j * columns["imaginary"][1]
    else:
        response = _magnitudes(*columns["magnitude"], notes) * np.exp(1j * _phases(*columns["phase"], notes))
    if "coherence" in columns and (poor := columns["coherence"][1] < _LEAST_COHERENCE).any():
        notes.append(f"{poor.sum()} frequencies with a coherence under {_LEAST_COHERENCE} are left out.")
        frequencies, response = frequencies[~poor], response[~poor]
    return frequencies, response, notes


def _frequencies(words: set[str], values: Array, notes: list[str]) -> Array:
    factor = next((factor for unit, factor in _FREQUENCY_UNITS.items() if unit in words), None)
    if factor is None:
        notes.append("the frequency has no unit, and is taken as Hz. Otherwise name it `frequency (rad/s)`.")
    return values * (factor or math.tau)


def _magnitudes(words: set[str], values: Array, notes: list[str]) -> Array:
    if "db" not in words and not np.any(values < 0):
        notes.append("the magnitude is taken as a ratio. Otherwise name it `magnitude (dB)`.")
        return values
    if "db" not in words:
        notes.append("the magnitude has negative values, so it is taken as dB.")
    with np.errstate(over="ignore"):
        return np.asarray(10 ** (values / 20))


def _phases(words: set[str], values: Array, notes: list[str]) -> Array:
    in_degrees = bool(words & {"deg", "degree", "degrees"})
    if not in_degrees and not words & {"rad", "radians"}:
        in_degrees = bool(np.any(np.abs(values) > _MOST_RADIANS))
        notes.append(f"the phase has no unit, and by its size is taken as {'degrees' if in_degrees else 'rad'}.")
    return np.radians(values) if in_degrees else values
