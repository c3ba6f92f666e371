"""Units on the keys whose kind depends on the plant: inputs, readings, states and references."""

import re
from collections.abc import Mapping
from typing import Any

from sampled_regulator.model.plants.base import Plant, Quantity
from sampled_regulator.model.plants.mechanism import Mechanism
from sampled_regulator.model.plants.servo import Servo
from sampled_regulator.model.values import quantities
from sampled_regulator.model.values.key_hints import plain_key
from sampled_regulator.model.values.numerals import NUMBER
from sampled_regulator.model.values.quantities import Kinds, without_units
from sampled_regulator.model.values.refusal import BadValue, shown, under
from sampled_regulator.model.values.units import ANGLE, FORCE, FREQUENCY, LENGTH, TIME, Kind, factor, parse_unit

_RATES = {LENGTH: quantities.SPEED, ANGLE: quantities.TURNING_SPEED}
_ACCELERATIONS = {LENGTH: quantities.ACCELERATION, ANGLE: quantities.TURNING_ACCELERATION}
_FORCES = {LENGTH: FORCE, ANGLE: quantities.TORQUE}
_INPUT_KEYS = ("input_limit", "input", "input_noise", "dead_zone")
_SENSOR_KEYS = ("sensor_noise", "sensor_offset", "encoder_steps", "noise")
_ERROR_KEYS = ("position", "amplitude", "ripple_target", "error_noise")
_OTHER_KEYS = ("speed", "acceleration", "track", "initial_state")
KEYS = (*_INPUT_KEYS, *_SENSOR_KEYS, *_ERROR_KEYS, *_OTHER_KEYS)
# Any of these may be the unit of a matrix plant's signal.
_SIGNALS = (
    *quantities.ELECTRIC,
    *(kind for table in (_FORCES, _RATES, _ACCELERATIONS) for kind in table.values()),
    *(LENGTH, ANGLE, Kind("a power", "W"), Kind("a pressure", "Pa")),
)


def convert_signals(value: Any, plant: Plant, key: str = "") -> Any:
    """Return the sections in `value` with those keys converted, at any depth, to the units of `plant`."""
    if key == "sweep":
        return without_units(value, (TIME,), (FREQUENCY,))
    if key in KEYS:
        if isinstance(plant, Mechanism):
            return without_units(value, *_mechanism_kinds(plant, key))
        if isinstance(plant, Servo):
            is_speed = key in _INPUT_KEYS and plant.command == "velocity"
            return without_units(value, tuple(_RATES.values()) if is_speed else (LENGTH, ANGLE))
        _check_unscaled(value)
        return without_units(value, _SIGNALS)
    if isinstance(value, list) and key != "models":
        return [_within(f"[{i}]", entry, plant, "") for i, entry in enumerate(value)]
    if isinstance(value, Mapping):
        return {name: _within(str(name), entry, plant, plain_key(str(name))) for name, entry in value.items()}
    return value


def _within(place: str, value: Any, plant: Plant, key: str) -> Any:
    with under(place):
        return convert_signals(value, plant, key)


def _mechanism_kinds(plant: Mechanism, key: str) -> list[Kinds]:
    # A joint that is alone may slide or turn. One that carries a pole slides.
    joint = (LENGTH, ANGLE) if len(plant.sensors) == 1 else (LENGTH,)
    sensors: list[Kinds] = [(ANGLE,) if sensor.quantity is Quantity.TILT else joint for sensor in plant.sensors]
    if key in _INPUT_KEYS:
        driven = {"force": _FORCES, "velocity": _RATES, "acceleration": _ACCELERATIONS}[plant.drive]
        # With a gain of 1, u is the force or the speed itself. With another, it is what the motor is given.
        return [tuple(driven[kind] for kind in joint) if abs(plant.motor_gain) == 1 else quantities.ELECTRIC]
    if key in _SENSOR_KEYS:
        return sensors
    if key == "initial_state":
        return [part for kinds in sensors for part in (kinds, tuple(_RATES[kind] for kind in kinds))]
    if key in ("speed", "acceleration"):
        return [tuple((_RATES if key == "speed" else _ACCELERATIONS)[kind] for kind in joint)]
    return [sensors[-1] if key in ("ripple_target", "error_noise") and not plant.tracks_reference else joint]


def _check_unscaled(value: Any) -> None:
    """Refuse a unit that would change the number. Matrices do not say whether they are in m or in mm."""
    for entry in value if isinstance(value, list) else [value]:
        for unit in (
            re.findall(rf"(?:(?<![\d.]){NUMBER}|\]) *([^\W\d][^,;\]\s]*|%)", entry) if isinstance(entry, str) else ()
        ):
            if parse_unit(unit) and any(factor(unit, kind) not in (None, 1) for kind in _SIGNALS):
                raise BadValue(
                    f"{shown(unit)} cannot be converted, as matrices do not say what units their signals are in. "
                    "Give a plain number, in the model's own units."
                )
