"""Units that people type after a number, and the kinds of quantity that they measure."""

import math
import re
from typing import NamedTuple

Dimension = tuple[int, ...]  # The powers of kg, m, s and A.


class Kind(NamedTuple):
    """A kind of quantity: its `name` for messages, and the unit in which a bare number is read."""

    name: str
    unit: str


class Unit(NamedTuple):
    """`scale` times the SI unit of `dimension`. `angles` is the power of an angle in it, and `cycles` that of Hz."""

    scale: float
    dimension: Dimension = (0, 0, 0, 0)
    angles: int = 0
    cycles: int = 0


TIME = Kind("a time", "s")
FREQUENCY = Kind("a frequency", "rad/s")
RATE = Kind("a rate", "Hz")
ANGLE = Kind("an angle", "rad")
LENGTH = Kind("a length", "m")
MASS = Kind("a mass", "kg")
FORCE = Kind("a force", "N")
FRACTION = Kind("a fraction", "%")

_KG, _M, _S, _A = (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)
_PER_SECOND = (0, 0, -1, 0)
_PREFIXES = {"n": 1e-9, "u": 1e-6, "\xb5": 1e-6, "\u03bc": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3, "M": 1e6}
_PREFIXED = {
    "s": Unit(1, _S),
    "sec": Unit(1, _S),
    "m": Unit(1, _M),
    "g": Unit(1e-3, _KG),
    "N": Unit(1, (1, 1, -2, 0)),
    "Nm": Unit(1, (1, 2, -2, 0)),
    "Ns": Unit(1, (1, 1, -1, 0)),
    "Nms": Unit(1, (1, 2, -1, 0)),
    "A": Unit(1, _A),
    "V": Unit(1, (1, 2, -3, -1)),
    "W": Unit(1, (1, 2, -3, 0)),
    "Pa": Unit(1, (1, -1, -2, 0)),
    "rad": Unit(1, angles=1),
    "Hz": Unit(1, _PER_SECOND, cycles=1),
}
# These have no prefix, so their letter case does not matter.
_WORDS = {
    "second seconds secs": Unit(1, _S),
    "millisecond milliseconds millis": Unit(1e-3, _S),
    "microsecond microseconds micros": Unit(1e-6, _S),
    "min minute minutes": Unit(60, _S),
    "h hr hour hours": Unit(3600, _S),
    "hz": Unit(1, _PER_SECOND, cycles=1),
    "khz": Unit(1e3, _PER_SECOND, cycles=1),
    "rpm": Unit(1 / 60, _PER_SECOND, cycles=1),
    "deg degree degrees \xb0 \xba": Unit(math.pi / 180, angles=1),
    "rad radian radians": Unit(1, angles=1),
    "rev turn turns": Unit(math.tau, angles=1),
    "kg": Unit(1, _KG),
    "gram grams": Unit(1e-3, _KG),
    "lb": Unit(0.45359237, _KG),
    "in inch": Unit(0.0254, _M),
    "ft": Unit(0.3048, _M),
    "kgm": Unit(1, (1, 1, 0, 0)),
    "%": Unit(0.01),
}
_UNITS = {
    **{p + name: u._replace(scale=u.scale * scale) for name, u in _PREFIXED.items() for p, scale in _PREFIXES.items()},
    **_PREFIXED,
}
for _slip in ("Ms", "Msec", "Mm", "Mg"):  # Whoever types these means milli, a billion times less.
    del _UNITS[_slip]
_CASELESS = {name: unit for names, unit in _WORDS.items() for name in names.split()}
_FACTOR = re.compile(r"([^\W\d]+|[%\xb0])(?:\^?(-?\d))?")


def parse_unit(text: str) -> Unit | None:
    """Return the unit written as `ms`, `N s/m` or `kg*m^2`, or None if it is none. All after a slash divides."""
    text = text.strip().replace("**", "^").replace("\xb2", "^2").removeprefix("1")
    scale, dimension, angles, cycles = 1.0, [0, 0, 0, 0], 0, 0
    for place, part in enumerate(text.split("/")):
        for word in re.findall(r"(?:\^-|[^\s*.()\xb7\u22c5-])+", part):
            match = _FACTOR.fullmatch(word)
            unit = match and (_UNITS.get(match[1]) or _CASELESS.get(match[1].lower()))
            if not match or not unit:
                return None
            power = int(match[2] or 1) * (-1 if place else 1)
            # The power of kgm^2 is the metre's alone.
            powers = (1, power, 0, 0) if match[1].lower() == "kgm" else [power * p for p in unit.dimension]
            dimension = [total + p for total, p in zip(dimension, powers, strict=True)]
            scale, angles, cycles = (
                scale * unit.scale**power,
                angles + power * unit.angles,
                cycles + power * unit.cycles,
            )
    return Unit(scale, tuple(dimension), angles, cycles) if re.search(r"[^\s*.()/-]", text) else None


def factor(text: str, kind: Kind) -> float | None:
    """Return what one `text` is in the unit of `kind`, or None if it is no unit of that kind."""
    given, wanted = parse_unit(text), parse_unit(kind.unit)
    if given is None or wanted is None or given.dimension != wanted.dimension:
        return None
    if kind == FRACTION:
        return given.scale if text.strip() == "%" else None
    # A cycle is a turn, so Hz and rad/s convert by 2 pi. A bare 1/s could be either, and is neither.
    turns, wanted_turns = given.angles + given.cycles, wanted.angles + wanted.cycles
    # N m s stands for N m s/rad.
    if turns != wanted_turns and not (turns == 0 and wanted_turns < 0):
        return None
    return given.scale / wanted.scale * math.tau ** (given.cycles - wanted.cycles)
