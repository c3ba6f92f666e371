"""Which signal is the clock, and what its unit is."""

import re

import numpy as np

from sampled_regulator.files.recordings.source import Source, listed
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values.refusal import BadValue, expected, shown
from sampled_regulator.model.values.units import TIME, factor

ARRIVAL = "arrival"
"""The name of the stamps that a serial monitor puts before each line."""
_TIME_NAMES = ("t", "time", "tout", "timestamp", "stamp", "__time", "x_value", "x-axis")
_TIME_WORDS = {"t", "time", "timestamp", "stamp", "elapsed", "uptime", "now", "clock", "header", "tv", "in"}
_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds",
        "ms": "ms msec msecs milli millis millisec millisecond milliseconds",
        "us": "us \xb5s \u03bcs usec usecs micro micros microsec microsecond microseconds",
        "ns": "ns nsec nsecs nanos nanosec nanosecond nanoseconds",
        "min": "min minutes",
        "h": "hours",
    }.items()
    for word in words.split()
}
# Seconds since 1970 are about 1e9, so stamps a thousand times that are in ms, and so on.
_EPOCH_UNITS = ((1e18, "ns"), (1e15, "us"), (1e12, "ms"), (1e9, "s"))
_EPOCH_SPAN = 3  # From 2001 to 2065.
_ONE_WAY = 0.1  # A clock takes less than this share of its steps in the other direction.
_NAME_IT = "Name the clock with --time, or give --dt."


def _words(name: str) -> list[str]:
    """Return the words of `time_us`, `TimeUS` or `millis()`, in lower case."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z])", " ", name).lower())


def unit_of(source: Source, name: str) -> str:
    """Return the unit that the file states for a clock or that its name tells, or nothing."""
    named = [_UNIT_WORDS[word] for word in _words(name) if word in _UNIT_WORDS]
    return source.units.get(name) or (named[-1] if named else "")


def find_clock(source: Source) -> str | None:
    """Return the signal that is the clock by its name or unit, or None if the file states its step instead."""
    candidates = [found[0] for name in _TIME_NAMES if len(found := source.matches(name)) == 1]
    for name in source.names:
        words = _words(name)
        is_named = all(word in _TIME_WORDS or word in _UNIT_WORDS for word in words) and len("".join(words)) > 1
        is_first_in_seconds = name == source.names[0] and factor(source.units.get(name, ""), TIME)
        if (is_named and words not in (["in"], ["min"], ["tv"])) or is_first_in_seconds:
            candidates.append(name)
    candidates += [ARRIVAL] * (ARRIVAL in source.names)
    # T is as likely a temperature, so it is the last choice.
    for name in sorted(candidates, key=lambda name: name.split()[0] == "T"):
        if name.split()[0] != "T" or not source.step:
            return name
    if source.step:
        return None
    raise BadValue(
        "it does not say when its samples were taken. Name the time with --time, or give the step in seconds "
        f"with --dt. It has: {listed(source.names)}."
    )


def fraction_beside(source: Source, clock: str) -> str | None:
    """Return the signal after the clock, if it may hold the fractions of its seconds, as `nanosec` does."""
    after = source.names[source.names.index(clock) + 1 :][:1]
    if not after or unit_of(source, clock) not in ("", "s"):
        return None
    return after[0] if after[0].isdigit() or unit_of(source, after[0]) in ("ms", "us", "ns") else None


def joined(seconds: Array, parts: Array, unit: str) -> Array | None:
    """Return whole `seconds` plus their `parts`, or None if those are no such thing.

    With no `unit`, the parts must count up within each second, and fill more than half of it.
    """
    known = np.isfinite(seconds + parts)
    whole, part = seconds[known], parts[known]
    if len(whole) < 2 or (whole % 1).any() or (part % 1).any() or part.min() < 0:
        return None
    scale = factor(unit, TIME) if unit else next((s for s in (1e-3, 1e-6, 1e-9) if 0.5 <= s * part.max() < 1), None)
    if not scale or scale * part.max() >= 1:
        return None
    within = np.diff(whole) == 0
    if not unit and (within.mean() < 0.5 or (np.diff(part)[within] <= 0).mean() > _ONE_WAY / 10):
        return None
    return seconds + scale * parts


def in_seconds(times: Array, name: str, unit: str, is_fast: bool, notes: list[str]) -> Array:
    """Return a clock in seconds, by its `unit` or else by the size of stamps since 1970.

    Whole numbers with no unit are in doubt. If the machine `is_fast`, so that seconds are unlikely, they are refused.
    """
    known = times[np.isfinite(times)]
    steps = np.diff(known)
    back, forth = (steps < 0).sum(), (steps > 0).sum()
    if min(back, forth) >= _ONE_WAY * (back + forth) and (back > 1 or not forth):
        raise expected(f"a time that advances in {name}", f"{forth} steps forward and {back} back", _NAME_IT)
    unit = unit or next((unit for start, unit in _EPOCH_UNITS if start <= known[0] < _EPOCH_SPAN * start), "")
    step = float(np.median(np.abs(steps)))
    if not unit and step >= 1 and (is_fast or not (known % 1).any()):
        doubt = f"{name} has no unit, and counts in steps of {step:g}"
        if is_fast:
            raise BadValue(f"{doubt}, too long for seconds. State it with --time-unit ms, us or s, or give --dt.")
        notes.append(f"{doubt}: it is TAKEN AS SECONDS. If it is not, state it with --time-unit ms or us.")
    scale = factor(unit or "s", TIME) or factor(_UNIT_WORDS.get(unit.lower(), unit.lower()), TIME)
    if not scale:
        raise expected(f"a unit of time for {name}", shown(unit), f"State it with --time-unit. {_NAME_IT}")
    if scale != 1:
        notes.append(f"{name} is read in {unit}.")
    return times * scale
