"""From signals as a file has them to tracks: in SI units, unwrapped, and on rising clocks."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from sampled_regulator.files.recordings.resampling import Track
from sampled_regulator.files.recordings.source import Signal
from sampled_regulator.files.recordings.stamps import restarts, without_repeats
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values.refusal import expected, shown
from sampled_regulator.model.values.units import ANGLE, LENGTH, TIME, factor

# Seconds since 1970 are about 1e9, so stamps a thousand times that are in ms, and so on.
_EPOCH_UNITS = ((1e18, "ns"), (1e15, "us"), (1e12, "ms"))
_EPOCH_SPAN = 3  # From 2001 to 2065.
_ONE_WAY = 0.1  # A clock takes less than this share of its steps in the other direction.
_WRAP = 0.85  # A step of this share of a turn, in a signal that spans at most a turn, looks like a wrap.


def in_seconds(times: Array, name: str, unit: str, notes: list[str]) -> Array:
    """Return a clock in seconds, by the unit that the file states or by the size of stamps since 1970."""
    known = times[np.isfinite(times)]
    steps = np.diff(known)
    back, forth = (steps < 0).sum(), (steps > 0).sum()
    if min(back, forth) >= _ONE_WAY * (back + forth) and (back > 1 or not forth):
        found = f"{forth} steps forward and {back} back"
        raise expected(f"a time that advances in {name}", found, "Name the clock with --time, or give --dt.")
    unit = unit or next((unit for start, unit in _EPOCH_UNITS if start <= known[0] < _EPOCH_SPAN * start), "s")
    scale = factor(unit, TIME) or factor(unit.lower(), TIME)
    if not scale:
        raise expected(f"a unit of time for {name}", shown(unit), "Name the clock with --time, or give --dt.")
    if scale != 1:
        notes.append(f"{name} is read in {unit}.")
    return times * scale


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
        tracks = [_track(name, t, x, name in held, notes) for name, (t, x) in zip(names, run, strict=True)]
        counts = [len(track.times) for track in tracks]
        if max(counts) > 1 and all(count > (not track.held) for count, track in zip(counts, tracks, strict=True)):
            runs.append(tracks)
    if not runs:
        raise expected("two samples or more of " + ", ".join(names), "fewer", "Record for longer.")
    return runs


def _track(name: str, times: Array, values: Array, held: bool, notes: list[str]) -> Track:
    known = np.isfinite(values)
    times, values = times[known], values[known]
    if disordered := (np.diff(times) < 0).sum():
        notes.append(f"{disordered} stamp(s) out of order: sorted.")
        order = np.argsort(times, kind="stable")
        times, values = times[order], values[order]
    times, values, note = without_repeats(times, values)
    if note:
        notes.append(note)
    return Track(name, times, values, held)
