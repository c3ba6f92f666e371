"""Which kind of quantity each key holds, and the conversion of `10 ms` to a number in that key's own unit."""

import re
from collections.abc import Sequence
from typing import Any

from sampled_regulator.model.values.numerals import NUMBER
from sampled_regulator.model.values.refusal import BadValue, expected, shown
from sampled_regulator.model.values.units import (
    ANGLE,
    FORCE,
    FRACTION,
    FREQUENCY,
    LENGTH,
    MASS,
    RATE,
    TIME,
    Kind,
    factor,
    parse_unit,
)

Kinds = tuple[Kind, ...]

INERTIA = Kind("an inertia", "kg m^2")
TORQUE = Kind("a torque", "N m")
SPEED, TURNING_SPEED = Kind("a speed", "m/s"), Kind("a speed", "rad/s")
ACCELERATION, TURNING_ACCELERATION = Kind("an acceleration", "m/s^2"), Kind("an acceleration", "rad/s^2")
ELECTRIC = (Kind("a voltage", "V"), Kind("a current", "A"))
GAIN = Kind("a gain", "dB")
_DAMPING, _TURNING_DAMPING = Kind("a damping", "N s/m"), Kind("a damping", "N m s/rad")
_SLIDING, _TURNING = (FORCE, SPEED, ACCELERATION), (TORQUE, TURNING_SPEED, TURNING_ACCELERATION)


def _gains(*outputs: Kind) -> Kinds:
    return (*outputs, *(Kind("a gain", f"{out.unit}/{per.unit}") for out in outputs for per in ELECTRIC))


# By `Class.key`, by key, or by the key's last word. An axis slides or turns, so its keys have two kinds.
_TABLE: dict[str, Kinds] = {
    "period dt delay jitter duration time time_budget lag": (TIME,),
    "frequency frequencies separation bandwidth high_pass low_pass": (FREQUENCY,),
    "hz rate": (RATE,),
    "phase angle margin": (ANGLE,),
    "delay_margin": (TIME,),
    "drift loss input_gain ratio Servo.damping": (FRACTION,),
    "sensitivity gain_margin": (GAIN,),
    "cart_mass pole_mass": (MASS,),
    "mass": (MASS, INERTIA),
    "length": (LENGTH,),
    "inertia": (INERTIA,),
    "gravity": (ACCELERATION,),
    "force CartPendulum.coulomb_friction": (FORCE,),
    "coulomb_friction": (FORCE, TORQUE),
    "cart_friction back_emf": (_DAMPING,),
    "pivot_friction": (_TURNING_DAMPING,),
    "viscous_friction": (_DAMPING, _TURNING_DAMPING),
    "CartPendulum.motor_gain": _gains(*_SLIDING),
    "motor_gain": _gains(*_SLIDING, *_TURNING),
    "CartPendulum.dead_zone": (*ELECTRIC, FORCE, SPEED),
    "Axis.dead_zone": (*ELECTRIC, FORCE, TORQUE, SPEED, TURNING_SPEED),
    "joint_limits backlash": (LENGTH, ANGLE),
    "speeds": (SPEED, TURNING_SPEED),
    "max_acceleration": (ACCELERATION,),
}
_KINDS = {key: kinds for keys, kinds in _TABLE.items() for key in keys.split()}
_LONGEST_TEXT = 20_000  # No list of quantities is longer. The key's own check refuses it, and sooner.
_UNIT = r"(?:[^\W\d]|[%\xb0/])[^,;\[\]\n]{0,30}?"
_ENTRY = re.compile(rf"(?<![\w.])(?<!\d,)({NUMBER}) *({_UNIT})?(?= *(?:[,;\]\n]|$)| +[-+]?\.?\d)")
_FOR_ALL = re.compile(rf"(\[[^\[\]]*\]) *({_UNIT})")
_EITHER_WAY = re.compile(r"^ *(\xb1|\+/?-) *(?=[\d.]+ *%$)")


def kinds_of(key: str, owner: str = "") -> Kinds:
    """Return the kinds of unit that `key` takes in the class `owner`. A new key goes by its last word."""
    names = (f"{owner}.{key}", key, key.rpartition("_")[2])
    return next((_KINDS[name] for name in names if name in _KINDS), ())


def without_units(value: Any, *columns: Kinds) -> Any:
    """Return `value` with each number that has a unit converted. The rest is left for the key's own check.

    `columns` gives the kinds that the entries may have: one for all, or one for each entry of a row.

    Raises:
        BadValue: A unit is of another kind, or it is unclear which numbers it applies to.
    """
    if not any(columns):
        return value
    if isinstance(value, list | tuple):
        if any(isinstance(entry, list | tuple) or (isinstance(entry, str) and "[" in entry) for entry in value):
            return [without_units(row, *columns) for row in value]
        _check_shared([match for entry in value if (match := _ENTRY.fullmatch(str(entry)))], columns)
        return [without_units(entry, columns[i % len(columns)]) for i, entry in enumerate(value)]
    if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
        return value
    text = _EITHER_WAY.sub("", value.strip())
    if whole := _FOR_ALL.fullmatch(text):
        text = _ENTRY.sub(lambda entry: entry[0] if entry[2] else f"{entry[1]} {whole[2]}", whole[1])
    found = list(_ENTRY.finditer(text))
    _check_shared(found, columns)
    # One number serves every entry, so its unit must suit them all.
    for kinds in columns if len(found) == 1 else ():
        _converted(found[0], kinds)
    places = iter(range(len(found)))
    return _ENTRY.sub(lambda entry: _converted(entry, columns[next(places) % len(columns)]), text)


def _check_shared(entries: Sequence[re.Match[str]], columns: Sequence[Kinds]) -> None:
    """Refuse [50, 100 Hz], where the unit may be meant for both."""
    if len(columns) == 1 and len(entries) > 1 and entries[-1][2] and not any(entry[2] for entry in entries[:-1]):
        last, bare = entries[-1], [entry[1] for entry in entries[:-1] if float(entry[1])]
        if bare and _converted(last, columns[0]) not in (last[0], repr(float(last[1]))):
            raise BadValue(
                f"{shown(last[0])} has a unit and {bare[0]} has none, so it is unclear whether they share it. "
                f"Write the unit after each number, or once after the closing bracket."
            )


def _converted(entry: re.Match[str], kinds: Kinds) -> str:
    number, unit = float(entry[1]), entry[2]
    if unit and unit.lower() == "db" and GAIN in kinds:
        return repr(10 ** (min(number, 6000) / 20))
    if not unit or not kinds or parse_unit(unit) is None:
        return entry[0]
    for kind in kinds:
        if scale := factor(unit, kind):
            rounded = float(f"{number * scale:.15g}")  # So that 230 g is 0.23 to the last bit.
            return repr(rounded if len(repr(rounded)) < 15 else number * scale)
    raise _wrong_kind(entry[0], number, unit, kinds)


def _wrong_kind(text: str, number: float, unit: str, kinds: Kinds) -> BadValue:
    names = " or ".join(dict.fromkeys(kind.name for kind in kinds))
    units = " or ".join(kind.unit for kind in kinds)
    found = next((f", which is {k.name}" for k in (TIME, FREQUENCY, ANGLE, LENGTH, MASS, FORCE) if factor(unit, k)), "")
    remedy = ""
    if number > 0 and kinds == (TIME,) and (hertz := factor(unit, RATE)):
        remedy = f"One period at that rate is {1 / (number * hertz):.12g} s."
    elif number > 0 and kinds[0] in (RATE, FREQUENCY) and (seconds := factor(unit, TIME)):
        remedy = f"Once in that time is {1 / (number * seconds):.12g} Hz."
    return expected(f"{names} ({units})", shown(text) + found, remedy)
