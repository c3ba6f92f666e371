"""From signals as a file has them to tracks: in SI units, unwrapped, and on rising clocks."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from sampled_regulator.files.recordings.repeats import fresh_rows
from sampled_regulator.files.recordings.resampling import Track
from sampled_regulator.files.recordings.source import Signal
from sampled_regulator.files.recordings.stamps import has_coarse_stamps, restarts, without_repeats
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values.refusal import expected
from sampled_regulator.model.values.units import ANGLE, LENGTH, factor

_WRAP = 0.85  # A step of this share of a turn, in a signal that spans at most a turn, looks like a wrap.


def in_si_units(signal: Signal, name: str, unit: str, kind: str, notes: list[str]) -> Signal:
    """Return an "angle" unwrapped and in rad, a "length" in m, and any other signal as it is."""
    scale = factor(unit, ANGLE if kind == "angle" else LENGTH) if kind and unit else None
    if scale and scale != 1:
        notes.append(f"{name} is converted from {unit} to {'rad' if kind == 'angle' else 'm'}.")
    values = signal.values * (scale or 1.0)
    known = np.isfinite(values)
    if not known.any():
        raise expected(f"numbers in {name}", "none", "Choose another signal.")
    steps = np.abs(np.diff(values[known]))
    if kind == "angle":
        if (steps > math.pi).any():
            notes.append(f"{name} wraps {(steps > math.pi).sum()} time(s), and is unwrapped.")
            values[known] = np.unwrap(values[known])
    elif 0.99 * math.tau < np.ptp(values[known]) <= math.tau and (wraps := (steps > _WRAP * math.tau).sum()):
        notes.append(f"{name} jumps by 2 pi {wraps} time(s), like a wrapped angle, and is used as it is.")
    return Signal(values, signal.times)


def runs_of(names: Sequence[str], signals: list[Signal], held: Collection[str], notes: list[str]) -> list[list[Track]]:
    """Return the signals for each run of the clock, which a restart ends."""
    parts = []
    for values, times in signals:
        assert times is not None
        stamped = np.isfinite(times)
        if not stamped.all():
            notes.append(f"{(~stamped).sum()} row(s) have no time: left out.")
        times, values = times[stamped], values[stamped]
        if (np.diff(times) < 0).sum() > (np.diff(times) > 0).sum():
            notes.append("the newest sample comes first, so the order is reversed.")
            times, values = times[::-1], values[::-1]
        if len(cuts := restarts(times)):
            notes.append(f"the clock is set back {len(cuts)} time(s), first at {times[cuts[0] - 1]:.6g} s: cut there.")
        parts.append(list(zip(np.split(times, cuts), np.split(values, cuts), strict=True)))
    if len(set(map(len, parts))) > 1:
        raise expected("one clock", "one that is set back for only some signals", "Cut the recording there.")
    runs = []
    for run in zip(*parts, strict=True):
        tracks = _tracks(names, run, held, notes)
        counts = [len(track.times) for track in tracks]
        if max(counts) > 1 and all(count > (not track.held) for count, track in zip(counts, tracks, strict=True)):
            runs.append(tracks)
    if not runs:
        raise expected("two samples or more of " + ", ".join(names), "fewer", "Record for longer.")
    return runs


def _tracks(
    names: Sequence[str], run: Sequence[tuple[Array, Array]], held: Collection[str], notes: list[str]
) -> list[Track]:
    ordered = [_in_order(times, values, notes) for times, values in run]
    is_coarse = any(has_coarse_stamps(times, values) for times, values in ordered)  # one that is constant cannot tell
    tracks = []
    for name, samples in zip(names, ordered, strict=True):
        times, values, note = without_repeats(*samples, is_coarse)
        notes += [note] if note else []
        if name not in held and (fresh := fresh_rows(values)) is not None:
            spacing = len(values) / len(fresh)
            notes.append(f"{name} is refreshed only every {spacing:.2g} rows: its repeated readings are dropped.")
            times, values = times[fresh], values[fresh]
        tracks.append(Track(name, times, values, name in held))
    return tracks


def _in_order(times: Array, values: Array, notes: list[str]) -> tuple[Array, Array]:
    known = np.isfinite(values)
    times, values = times[known], values[known]
    if disordered := (np.diff(times) < 0).sum():
        notes.append(f"{disordered} stamp(s) out of order: sorted.")
        order = np.argsort(times, kind="stable")
        times, values = times[order], values[order]
    return times, values
