"""Reading signals from a recording of any format."""

import io
import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.files.mat_file import MatFile
from sampled_regulator.files.npz_file import NpzFile, read_npy
from sampled_regulator.files.recordings.array_sources import ArraySource, stored_arrays, wav_channels
from sampled_regulator.files.recordings.bag_source import BagSource
from sampled_regulator.files.recordings.clocks import ARRIVAL, find_clock, fraction_beside, in_seconds, joined, unit_of
from sampled_regulator.files.recordings.recording import Recording
from sampled_regulator.files.recordings.resampling import resample
from sampled_regulator.files.recordings.source import Signal, Source, listed
from sampled_regulator.files.recordings.text_source import TextSource
from sampled_regulator.files.recordings.tracks import in_si_units, runs_of
from sampled_regulator.files.text import read_bytes, unpacking
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.refusal import BadValue, expected, under
from sampled_regulator.model.values.scalars import optional, positive


def read_recording(
    path: str | Path,
    names: Sequence[str],
    *,
    time: str | None = None,
    dt: float | None = None,
    held: Collection[str] = (),
    angles: Collection[str] = (),
    lengths: Collection[str] = (),
    time_unit: str | None = None,
    is_fast: bool = False,
) -> Recording:
    """Return signals from a CSV, .mat, .npz, .npy or WAV file or a ROS 2 bag, at one even step.

    Args:
        path: The file, or a bag's folder.
        names: The signals to read. With none, the file must hold just one beside its time.
        time: The signal that is the clock. By default it is the format's own, or one called `t` or `time`.
        dt: In place of `time`, the step between samples in s. A bag is resampled at it.
        held: Those of `names` that are commands. They are held between samples, where the rest are interpolated.
        angles: Those to unwrap, and to give in rad if the file says that they are in degrees.
        lengths: Those to give in m if the file says that they are in cm or mm.
        time_unit: The clock's, such as "ms", if the file does not tell.
        is_fast: Whether the machine needs several samples a second, so that a slower clock has a wrong unit.

    Raises:
        InputError: The file is unreadable or too large, or lacks a signal. The message lists those that it has.
    """
    try:
        with under("dt"):
            dt = optional(positive)(dt)
        if time is not None and dt is not None:
            raise expected("either the time's name or dt", "both", "Keep one of them.")
        with unpacking():
            source = _opened(Path(path))
        return _recording(source, str(path), names, time, dt, held, angles, lengths, time_unit, is_fast)
    except BadValue as error:
        raise InputError(f"{path}: {error}") from None


def read_columns(path: str | Path) -> dict[str, Array]:
    """Return every signal of a file by its name, as it is stored: for a table that has no clock.

    Raises:
        InputError: The file is unreadable or too large.
    """
    try:
        with unpacking():
            source = _opened(Path(path))
        return {name: each.values for name, each in zip(source.names, source.read(source.names, None), strict=True)}
    except BadValue as error:
        raise InputError(f"{path}: {error}") from None


def from_arrays(
    times: Array,
    signals: Mapping[str, Array],
    *,
    held: Collection[str] = (),
    angles: Collection[str] = (),
    source: str = "arrays",
) -> Recording:
    """Return what `read_recording` would for a file with these `signals`, sampled at `times` in s."""
    arrays = {name: np.asarray(values, dtype=float) for name, values in {"__time": times, **signals}.items()}
    return _recording(ArraySource(arrays), source, list(signals), "__time", None, held, angles, (), "s", False)


def _opened(path: Path) -> Source:
    suffix = path.suffix.lower()
    if path.name == "metadata.yaml" and path.is_file():
        return BagSource(path.parent)
    if (path / "metadata.yaml").is_file() or (suffix in (".mcap", ".db3") and path.is_file()):
        return BagSource(path)
    if path.is_dir():
        remedy = "Give a file, or for a bag that was cut short, its .mcap or .db3 file."
        raise expected("a file, or a bag's folder", "a folder with no metadata.yaml", remedy)
    content = read_bytes(path, limits.RECORDING_BYTES)
    if suffix == ".wav" or content.startswith(b"RIFF"):
        return wav_channels(content)
    if suffix == ".npy":
        return ArraySource(read_npy("", io.BytesIO(content), limits.RECORDING_BYTES))
    if suffix in (".mat", ".npz"):
        return stored_arrays((MatFile if suffix == ".mat" else NpzFile)(content, limits.RECORDING_BYTES))
    return TextSource(content)


def _recording(
    source: Source,
    place: str,
    names: Sequence[str],
    time: str | None,
    dt: float | None,
    held: Collection[str],
    angles: Collection[str],
    lengths: Collection[str],
    time_unit: str | None,
    is_fast: bool,
) -> Recording:
    clock = source.find(time) if time is not None else None
    if not (clock or dt or isinstance(source, BagSource)):
        clock = find_clock(source)
    if not names:
        names = [name for name in source.names if name not in (clock, ARRIVAL)]
        if len(names) != 1:
            raise BadValue(f"it holds {len(names)} signals, so name one. It has: {listed(source.names)}.")
    found = [source.find(name) for name in names]
    notes, times = source.notes, None
    if clock:
        signals, times = _with_clock(source, found, clock, time_unit, is_fast)
    else:
        with unpacking():
            signals = source.read(found, None)
        if signals[0].times is None:
            _check_lengths(found, signals)
            times = (dt or source.step or math.nan) * np.arange(len(signals[0].values))
    if times is not None:
        signals, dt = [Signal(signal.values, times) for signal in signals], None
    for i, name in enumerate(names):
        kind = "angle" if name in angles else "length" if name in lengths else ""
        signals[i] = in_si_units(signals[i], name, source.units.get(found[i], ""), kind, notes)
    step, stretches = resample(runs_of(names, signals, held, notes), dt, notes)
    if not stretches:
        raise expected("a stretch of time that has all of " + ", ".join(names), "none", "Record them together.")
    return Recording(place, tuple(names), float(f"{step:.12g}"), tuple(stretches), tuple(dict.fromkeys(notes)))


def _with_clock(
    source: Source, names: list[str], clock: str, unit: str | None, is_fast: bool
) -> tuple[list[Signal], Array]:
    """Return the signals, and their times in s by `clock`."""
    fraction = None if unit not in (None, "s") else fraction_beside(source, clock)
    with unpacking():
        *signals, (times, _) = source.read([*names, clock], clock)
    _check_lengths([*names, clock], [*signals, Signal(times)])
    if fraction and fraction not in names and not (times[np.isfinite(times)] % 1).any():
        with suppress(BadValue):  # it may as well be text
            notes, parts = list(source.notes), source.read([fraction], None)[0].values
            source.notes[:] = notes
            if len(parts) == len(times) and (exact := joined(times, parts, unit_of(source, fraction))) is not None:
                source.notes.append(f"{fraction} holds the fractions of the seconds in {clock}: they are joined.")
                times, unit = exact, "s"
    return signals, in_seconds(times, clock, unit or unit_of(source, clock), is_fast, source.notes)


def _check_lengths(names: list[str], signals: list[Signal]) -> None:
    if len({len(signal.values) for signal in signals}) > 1:
        counts = [f"{len(signal.values)} of {name}" for name, signal in zip(names, signals, strict=True)]
        raise expected("as many samples of each signal", ", ".join(counts), "Choose signals of one run.")
