"""Signals with clocks of their own, brought onto one even step and cut at their gaps."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sampled_regulator.files.recordings.recording import Stretch
from sampled_regulator.files.recordings.source import check_length
from sampled_regulator.files.recordings.stamps import GAP_STEPS, gaps, slots, stamps_are_true, usual_step
from sampled_regulator.model.arrays import Array

_EVEN = 0.02  # Stamps that keep within this share of a step of an even clock are even.
_CROWDED = 0.2  # Samples closer than this share of a step give no slope: their difference is mostly noise.
_SAME_RATE = 0.05
_STEADY = 0.5  # A command that has gaps for more than this share of the time is one that is sent only on change.


class Track(NamedTuple):
    """Finite `values` at strictly rising `times`. A `held` signal is a command, which stays until the next."""

    name: str
    times: Array
    values: Array
    held: bool


class _Piece(NamedTuple):
    """The leading signal's samples between two gaps, and their places on an even clock."""

    tracks: list[Track]
    times: Array
    values: Array
    places: Array


def resample(runs: list[list[Track]], dt: float | None, notes: list[str]) -> tuple[float, list[Stretch]]:
    """Return the step and the stretches, and add to `notes`. Each run has every signal, on one unbroken clock.

    The slowest measured signal leads: it sets the step, unless `dt` is given.
    """
    longest = max(runs, key=lambda tracks: sum(len(track.times) for track in tracks))
    steps = {i: usual_step(track.times) for i, track in enumerate(longest) if len(track.times) > 1}
    lead = max(steps, key=lambda i: (not longest[i].held, steps[i]))
    if max(steps.values()) > (1 + _SAME_RATE) * min(steps.values()):
        rates = ", ".join(f"{longest[i].name} at {1 / step:.4g} Hz" for i, step in steps.items())
        notes.append(f"the rates differ ({rates}): all are brought to {1 / (dt or steps[lead]):.4g} Hz.")
    pieces = [piece for tracks in runs for piece in _pieces(tracks, lead, steps[lead], notes)]
    if not pieces:
        return steps[lead], []
    step = float(sum(p.times[-1] - p.times[0] for p in pieces) / sum(p.places[-1] for p in pieces))
    if lost := sum(p.places[-1] + 1 - len(p.places) for p in pieces):
        notes.append(f"{lost} missing sample(s) of {longest[lead].name}, never more than a few in a row: interpolated.")
    unevenness = max(np.abs(np.diff(p.times) / step - np.diff(p.places)).max() for p in pieces)
    fullest = max(pieces, key=lambda piece: len(piece.times))
    drift = np.abs((fullest.times - fullest.times[0]) / step - fullest.places).max()
    uneven = max(unevenness, drift) > _EVEN and stamps_are_true(fullest.times, fullest.places, fullest.values)
    if uneven:
        notes.append(f"the samples are uneven, by up to {unevenness:.0%} of a step: resampled at {dt or step:.6g} s.")
    elif unevenness > _EVEN:
        notes.append(
            f"the stamps jitter by up to {unevenness:.0%} of a step, but the signal does not: "
            f"the samples are taken as even, at {step:.6g} s."
        )
    stretches = []
    for piece in pieces:
        if uneven or dt:
            count = int((piece.times[-1] - piece.times[0]) / (dt or step) + _EVEN) + 1
            check_length(count)
            instants = piece.times[0] + (dt or step) * np.arange(count)
        else:
            instants = np.interp(np.arange(piece.places[-1] + 1), piece.places, piece.times)
        if len(instants) > 1:
            columns = [(_held if track.held else _interpolated)(track, instants) for track in piece.tracks]
            stretches.append(Stretch(float(instants[0]), np.column_stack(columns)))
    return dt or step, stretches


def _pieces(tracks: list[Track], lead: int, step: float, notes: list[str]) -> list[_Piece]:
    """Return the leading signal, cut wherever any signal has a gap, has not begun or has ended."""
    times, values = tracks[lead].times, tracks[lead].values
    covered, cuts, holes = np.ones(len(times), bool), {0, len(times)}, set()
    for track in tracks:
        after = gaps(track.times) if len(track.times) > 1 else np.zeros(0, int)
        starts, ends = track.times[after - 1], track.times[after]
        covered &= times >= track.times[0]
        if not track.held:
            covered &= times <= track.times[-1]
        elif (ends - starts).sum() > _STEADY * np.ptp(track.times) or len(track.times) < len(times) / GAP_STEPS**2:
            continue
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            first, last = np.searchsorted(times, start, "right"), np.searchsorted(times, end)
            covered[first:last] = False
            cuts.add(int(last))
            holes.add((end - start, start))
    if holes:
        length, start = max(holes)
        notes.append(
            f"{len(holes)} gap(s), the longest of {length:.4g} s at {start:.6g} s: the recording is cut there."
        )
    edges = sorted(cuts)
    kept = [first + np.flatnonzero(covered[first:last]) for first, last in pairwise(edges)]
    return [_Piece(tracks, times[i], values[i], slots(times[i], step)) for i in kept if len(i) > 1]


def _near(track: Track, instants: Array) -> tuple[Array, Array]:
    """Return the samples that span `instants`, with one more on each side."""
    first, last = np.searchsorted(track.times, instants[[0, -1]])
    around = slice(max(first - 1, 0), last + 2)
    return track.times[around], track.values[around]


def _interpolated(track: Track, instants: Array) -> Array:
    """Return the values of a cubic through the samples."""
    times, values = _near(track, instants)
    nearest = np.searchsorted(times, instants).clip(max=len(times) - 1)
    if (times[nearest] == instants).all():
        return values[nearest]
    from scipy.interpolate import CubicHermiteSpline

    steps = np.diff(times)
    crowded = np.minimum(np.r_[steps, np.inf], np.r_[np.inf, steps]) < _CROWDED * np.median(steps)
    parabolic = np.gradient(values, times, edge_order=2 if len(times) > 2 else 1)
    slopes = np.where(crowded, np.gradient(values) / np.gradient(times), parabolic)
    return np.asarray(CubicHermiteSpline(times, values, slopes)(instants))


def _held(track: Track, instants: Array) -> Array:
    """Return a command's mean over the step that begins at each instant."""
    edges = np.r_[instants, 2 * instants[-1] - instants[-2]]
    times, values = _near(track, edges)
    acting = np.asarray(np.searchsorted(times, edges, "right")) - 1
    integral = np.r_[0, np.cumsum(values[:-1] * np.diff(times))][acting] + values[acting] * (edges - times[acting])
    unchanged = acting[:-1] == np.searchsorted(times, edges[1:]) - 1
    return np.where(unchanged, values[acting[:-1]], np.diff(integral) / np.diff(edges))
