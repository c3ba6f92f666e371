"""What each format of recording offers, and how a typed name finds its signal."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.refusal import BadValue, expected, shown

_MOST_LISTED = 100
_UNIT = re.compile(r"(.+?)(?: *[(\[]([^\d)\]][^)\]]*)[)\]]| */ *(.?s|[mc]?m|deg)|[_ ](.?s|.?sec|[mc]m|deg))")


class Signal(NamedTuple):
    """`values` is NaN where a sample is missing. `times` is in s, or None if the format keeps no time."""

    values: Array
    times: Array | None = None


class Source(ABC):
    """An opened file.

    Attributes:
        names: Its signals.
        aliases: Other names for them, such as a column's number.
        units: The unit of each signal for which the file states one.
        step: The time between samples in s, if the file states it.
        notes: What the user should know about how it was read.
    """

    step: float | None = None

    def __init__(self, names: Sequence[str]) -> None:
        if not names:
            raise expected("signals", "none", "Give a file that holds a list of numbers for each signal.")
        self.names = list(names)
        self.aliases: dict[str, str] = {}
        self.units = {name: unit for name in names if (unit := split_unit(name)[1])}
        self.notes: list[str] = []

    @abstractmethod
    def read(self, names: Sequence[str], time: str | None) -> list[Signal]:
        """Return these signals. `time` is the one among them that is the clock, if any."""

    def matches(self, typed: str) -> list[str]:
        """Return the signals that `typed` fits best: exactly, in any case, without a unit, or by parts of a path."""
        typed, known = typed.strip(), {**self.aliases, **{name: name for name in self.names}}
        parts = _parts(typed)
        for fits in (
            lambda name: name == typed,
            lambda name: split_unit(name)[0] == typed,
            lambda name: typed.lower() in (name.lower(), split_unit(name)[0].lower()),
            lambda name: parts == _parts(name),
            lambda name: parts and parts <= _parts(name),
        ):
            if found := list(dict.fromkeys(signal for name, signal in known.items() if fits(name))):
                return found
        return []

    def find(self, typed: str) -> str:
        """Return the one signal that `typed` names, or raise `BadValue` with those that exist."""
        found = self.matches(typed)
        if not found:
            raise BadValue(f"no signal is called {shown(typed)}. It has: {listed(self.names)}.")
        if len(found) > 1:
            raise BadValue(f"{shown(typed)} fits several signals. Give one of: {listed(found)}.")
        return found[0]


def split_unit(name: str) -> tuple[str, str]:
    """Return ("time", "ms") for `time (ms)`, `time [ms]`, `time/ms` or `time_ms`, and (name, "") with no unit."""
    match = _UNIT.fullmatch(name)
    return (match[1], (match[2] or match[3] or match[4]).strip()) if match else (name, "")


def listed(names: Sequence[str]) -> str:
    """Return names for a message."""
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def check_length(samples: int) -> None:
    """Refuse a signal that is too long."""
    if samples > limits.RECORDING_SAMPLES:
        wanted = f"at most {limits.RECORDING_SAMPLES} samples of a signal"
        raise expected(wanted, str(samples), "Cut the recording, or sample it less often.")


def _parts(name: str) -> set[str]:
    return set(re.findall(r"[^/:.\[\]()]+", name.lower()))
