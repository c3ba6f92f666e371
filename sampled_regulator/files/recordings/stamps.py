"""Time stamps as loggers leave them: repeated, out of order, late, with gaps, or on a clock that restarts."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sampled_regulator.model.arrays import Array

GAP_STEPS = 4.5  # Up to three missing samples in a row are interpolated. More make a gap.
_REGULAR = 0.25  # An interval within this share of the median is an ordinary step.
_FEW = 0.1  # Something that happens to a smaller share of the samples is an accident, and no habit of the logger.
_SIGMAS = 2
_BURST = 16  # The most samples that a driver is taken to hold back and deliver at once.


def usual_step(times: Array) -> float:
    """Return the time between samples of a rising clock, whatever its gaps, losses and bursts."""
    steps = np.diff(times)
    median = float(np.median(steps))
    ordinary = np.abs(steps - median) <= _REGULAR * median
    span = max(min(4 * _BURST, len(steps) // 4), 1)
    over_spans = float(np.median(times[span:] - times[:-span])) / span
    # In bursts, most intervals are alike too, but they are far shorter than the step.
    if ordinary.mean() > 0.5 and (steps < median / 2).mean() < _FEW and 2 * median > over_spans:
        return float(steps[ordinary].mean())
    return over_spans


def gaps(times: Array) -> Array:
    """Return the index of each sample that follows a gap. A pause that the next samples make up for is none."""
    steps, step = np.diff(times), usual_step(times)
    pause = np.quantile(steps, 1 - 1 / (2 * _BURST)) if len(steps) > 10 * _BURST else 0.0
    is_long = steps > max(GAP_STEPS * step, 1.5 * pause)
    return np.flatnonzero(is_long & (_lasting_lags(times, step) > GAP_STEPS - 1)) + 1


def restarts(times: Array) -> Array:
    """Return the index of each sample at which the clock is set back, as opposed to a few rows out of order."""
    steps = np.diff(times)
    forward = steps[steps > 0]
    return np.flatnonzero(steps < -GAP_STEPS * np.median(forward)) + 1 if len(forward) else np.zeros(0, int)


def has_coarse_stamps(times: Array, values: Array) -> bool:
    """Return whether the clock ticks more slowly than the samples come: the signal changes under one stamp too."""
    repeats, changes = np.diff(times) == 0, np.diff(values) != 0
    if repeats.sum() <= _FEW * len(repeats) or repeats.all():
        return False
    return bool(changes[repeats].mean() > changes[~repeats].mean() / 4)


def without_repeats(times: Array, values: Array, is_coarse: bool) -> tuple[Array, Array, str]:
    """Return strictly rising times with their values, and what was done about those that repeat."""
    repeats = np.diff(times) == 0
    if not repeats.any():
        return times, values, ""
    first = np.flatnonzero(np.r_[True, ~repeats])
    if len(first) > 2 and is_coarse and repeats.mean() > _FEW:
        step = (times[first[-1]] - times[first[1]]) / (first[-1] - first[1])
        index = np.arange(len(times))
        spread = times[first[1]] + step * (index - first[1])
        spread += np.interp(index, first[1:], times[first[1:]] - spread[first[1:]])
        return spread, values, "the stamps are coarser than the step, so the samples are spread evenly between them."
    last = np.r_[~repeats, True]
    where = times[1:][repeats][0]
    return (
        times[last],
        values[last],
        f"{repeats.sum()} repeated stamp(s), first at {where:.6g} s: the last value is kept.",
    )


def _lasting_lags(times: Array, step: float) -> Array:
    """Return by how many steps each interval sets the samples after it back for good."""
    lag = (times - times[0]) / step - np.arange(len(times))
    return np.diff(sliding_window_view(np.r_[lag, np.full(_BURST, np.inf)], _BURST + 1).min(axis=1))


def slots(times: Array, step: float) -> Array:
    """Return each sample's place on an even clock, with a place left free for each one that was lost.

    A late stamp is made up for by those after it, while a lost sample leaves them all a step behind.
    """
    lost = np.round(_lasting_lags(times, step)).clip(min=0)
    steps = np.diff(times) / step
    if (np.abs(steps - np.round(steps).clip(min=1)) > _REGULAR).mean() > _FEW:
        lost[-_BURST:] = 0  # Late stamps are common here, and the last few have none after them to tell.
    return np.arange(len(times)) + np.r_[0, np.cumsum(lost)].astype(int)


def stamps_are_true(times: Array, places: Array, values: Array) -> bool:
    """Return whether a signal was really sampled at uneven `times`, and not just stamped unevenly.

    If it was, a sample that is stamped late has also moved further along the signal's slope. The regression of
    the one on the other is then 1, and otherwise 0.
    """
    if len(times) < 3:
        return False
    by_time, by_place = (np.diff(clock)[:-1] / (clock[2:] - clock[:-2]) for clock in (times, places))
    rise = values[2:] - values[:-2]
    predicted, seen = (by_time - by_place) * rise, values[1:-1] - values[:-2] - by_place * rise
    evidence = predicted @ seen
    return bool(2 * evidence > predicted @ predicted and evidence > _SIGMAS * np.linalg.norm(predicted * seen))
