"""Reading signals from a recording of any format."""

import io
import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.files.mat_file import MatFile
from sampled_regulator.files.npz_file import NpzFile, read_npy
from sampled_regulator.files.recordings.array_sources import ArraySource, stored_arrays, wav_channels
from sampled_regulator.files.recordings.bag_source import BagSource
from sampled_regulator.files.recordings.recording import Recording
from sampled_regulator.files.recordings.resampling import resample
from sampled_regulator.files.recordings.source import Signal, Source, listed
from sampled_regulator.files.recordings.text_source import TextSource
from sampled_regulator.files.recordings.tracks import in_seconds, in_si_units, runs_of
from sampled_regulator.files.text import read_bytes, unpacking
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.refusal import BadValue, expected, under
from sampled_regulator.model.values.scalars import optional, positive

_TIME_NAMES = ("t", "time", "tout", "timestamp", "stamp", "__time")


def read_recording(
    path: str | Path,
    names: Sequence[str],
    *,
    time: str | None = None,
    dt: float | None = None,
    held: Collection[str] = (),
    angles: Collection[str] = (),
    lengths: Collection[str] = (),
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
        return _recording(source, str(path), names, time, dt, held, angles, lengths)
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
    return _recording(ArraySource(arrays), source, list(signals), "__time", None, held, angles, ())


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
) -> Recording:
    clock = _clock(source, time, dt)
    if not names:
        names = [name for name in source.names if name != clock]
        if len(names) != 1:
            raise BadValue(f"it holds {len(names)} signals, so name one. It has: {listed(source.names)}.")
    found = [source.find(name) for name in names]
    with unpacking():
        signals = source.read([*found, clock] if clock else found, clock)
    notes = source.notes
    if clock or signals[0].times is None:
        if len({len(signal.values) for signal in signals}) > 1:
            counts = [f"{len(s.values)} of {name}" for name, s in zip([*found, clock], signals, strict=False)]
            raise expected("as many samples of each signal", ", ".join(counts), "Choose signals of one run.")
        if clock:
            times = in_seconds(signals.pop().values, clock, source.units.get(clock, ""), notes)
        else:
            times = (dt or source.step or math.nan) * np.arange(len(signals[0].values))
        signals, dt = [Signal(signal.values, times) for signal in signals], None
    for i, name in enumerate(names):
        kind = "angle" if name in angles else "length" if name in lengths else ""
        signals[i] = in_si_units(signals[i], name, source.units.get(found[i], ""), kind, notes)
    step, stretches = resample(runs_of(names, signals, held, notes), dt, notes)
    if not stretches:
        raise expected("a stretch of time that has all of " + ", ".join(names), "none", "Record them together.")
    return Recording(place, tuple(names), float(f"{step:.12g}"), tuple(stretches), tuple(dict.fromkeys(notes)))


def _clock(source: Source, time: str | None, dt: float | None) -> str | None:
    """Return the signal that is the clock, or None if there is another."""
    if time is not None:
        return source.find(time)
    if dt or source.step or isinstance(source, BagSource):
        return None
    candidates = [found[0] for name in _TIME_NAMES if len(found := source.matches(name)) == 1]
    # T is as likely a temperature, so it is the last choice.
    for name in sorted(candidates, key=lambda name: name.split()[0] == "T"):
        return name
    raise BadValue(
        "it does not say when its samples were taken. Name the time with --time, or give the step in seconds "
        f"with --dt. It has: {listed(source.names)}."
    )
