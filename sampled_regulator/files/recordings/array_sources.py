"""Recordings in .mat, .npz, .npy and WAV files."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sampled_regulator.files.mat_file import MatFile
from sampled_regulator.files.npz_file import NpzFile
from sampled_regulator.files.recordings.source import Signal, Source, check_length
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.refusal import expected

_MOST_COLUMNS = 1000  # A wider matrix is an image or the like, and no set of signals.


class ArraySource(Source):
    """Named arrays. A matrix `data` holds the signals `data.1`, `data.2`, ..., with time along its longer side."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self._signals: dict[str, Array] = {}
        for name, stored in arrays.items():
            if not isinstance(stored, np.ndarray) or stored.dtype.kind == "c":
                continue
            values = stored.squeeze()
            if values.ndim == 1 and len(values):
                self._signals[name.lstrip(".") or "1"] = values
            elif values.ndim == 2 and min(values.shape) <= _MOST_COLUMNS:
                for number, column in enumerate(values.T if len(values) >= values.shape[1] else values, 1):
                    self._signals[f"{name}.{number}".lstrip(".")] = column
        super().__init__(list(self._signals))

    def read(self, names: Sequence[str], time: str | None) -> list[Signal]:
        for name in names:
            check_length(len(self._signals[name]))
        return [Signal(self._signals[name].astype(float)) for name in names]


def stored_arrays(file: MatFile | NpzFile) -> ArraySource:
    """Return the signals among a file's variables, with the fields of its structs."""
    arrays, size = {}, 0
    for variable in file.names:
        leaves = file.read(variable)
        arrays.update(leaves)
        size += sum(getattr(leaf, "nbytes", 0) for leaf in leaves.values())
        if size > limits.RECORDING_BYTES:
            raise expected(f"at most {limits.RECORDING_BYTES // 10**6} MB unpacked", "more", "Save less in it.")
    if arrays and not any(isinstance(array, np.ndarray) for array in arrays.values()):
        raise expected("arrays of numbers", "only text or objects", "Save a table's or timeseries' columns as arrays.")
    return ArraySource(arrays)


def wav_channels(content: bytes) -> ArraySource:
    """Return a WAV file's channels, named 1, 2, ..., with full scale as 1."""
    from scipy.io import wavfile

    rate, samples = wavfile.read(io.BytesIO(content))
    check_length(len(samples))
    if rate <= 0:
        raise expected("a sample rate above 0", str(rate), "Save it again.")
    if samples.dtype.kind in "iu":
        half = 2.0 ** (8 * samples.dtype.itemsize - 1)
        samples = samples / half - (samples.dtype.kind == "u")
    channels = samples.T if samples.ndim == 2 else [samples]
    source = ArraySource({str(number): channel for number, channel in enumerate(channels, 1)})
    source.step = 1 / rate
    if len(channels) == 2:
        source.aliases = {"left": "1", "right": "2"}
    return source
