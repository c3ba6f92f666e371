"""How the encoders are mounted: what turns raw readings into the plant's own coordinates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sampled_regulator.errors import InputError
from sampled_regulator.model.plants.base import Quantity, Sensor

_PREFIXES = {Quantity.POSITION: "cart", Quantity.TILT: "angle"}  # of the node's parameters


class Mounting(NamedTuple):
    """The sensor at `place` in a reading measures sign * (raw - offset). A tilt is then wrapped."""

    place: int
    quantity: Quantity
    offset: float = 0.0
    sign: float = 1.0


@dataclass(frozen=True)
class Calibration:
    """The mounting of each joint's sensor, and the track's limits in m if they were measured with it.

    The default leaves a reading as it is.
    """

    mountings: tuple[Mounting, ...] = ()
    track: tuple[float, float] | None = None

    @classmethod
    def from_parameters(cls, sensors: Sequence[Sensor], values: Mapping[str, Any]) -> "Calibration":
        """Return what the parameters of `parameters.MOUNTING` say. Each may be missing. Raises `InputError`."""
        values = {**values, "cart_offset": _either(values, "offset", 0.0), "cart_sign": _either(values, "sign", 1.0)}
        return cls(
            tuple(
                Mounting(place, sensor.quantity, values.get(f"{prefix}_offset", 0.0), values.get(f"{prefix}_sign", 1.0))
                for place, sensor in enumerate(sensors)
                if (prefix := _PREFIXES.get(sensor.quantity))
            )
        )

    def parameters(self) -> dict[str, Any]:
        """Return the node's parameters that give this calibration, to a micrometre and a microradian."""
        values: dict[str, Any] = {}
        for _, quantity, offset, sign in self.mountings:
            values |= {f"{_PREFIXES[quantity]}_offset": round(offset, 6), f"{_PREFIXES[quantity]}_sign": int(sign)}
        return values | ({"track_limits": [round(limit, 6) for limit in self.track]} if self.track else {})

    def apply(self, raw: Sequence[float]) -> Sequence[float]:
        """Return the reading in the plant's coordinates."""
        if not self.mountings:
            return raw
        reading = list(raw)
        for place, quantity, offset, sign in self.mountings:
            value = raw[place] - offset
            wraps = quantity is Quantity.TILT and math.isfinite(value)
            reading[place] = sign * (math.remainder(value, math.tau) if wraps else value)
        return reading


def _either(values: Mapping[str, Any], what: str, default: float) -> float:
    """Return the driven joint's offset or sign, under whichever of its two names it was given."""
    given = {values.get(f"{prefix}_{what}", default) for prefix in ("position", "cart")} - {default}
    if len(given) > 1:
        raise InputError(f"`position_{what}` and `cart_{what}` are two names of one parameter. Keep one of them.")
    return given.pop() if given else default


def parameter_file(values: Mapping[str, Any]) -> str:
    """Return a ROS parameter file that gives any node these numbers, lists of numbers, flags and names."""

    def written(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        if isinstance(value, str):
            return "'" + value.replace("'", "''") + "'"
        return f"{value:.6f}" if isinstance(value, float) else str(value).lower()

    return "/**:\n  ros__parameters:\n" + "".join(f"    {name}: {written(value)}\n" for name, value in values.items())
