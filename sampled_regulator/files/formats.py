"""What design files of formats 1 and 2 can hold. These are released, so the lists here never change."""

from dataclasses import fields, is_dataclass
from typing import Any

from sampled_regulator.errors import InputError
from sampled_regulator.files.mapping import problem_from_mapping, problem_to_mapping
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.designs.serialize import serialize

NEWEST = 3


def _keys(names: str, **sections: dict[str, Any]) -> dict[str, Any]:
    return {**dict.fromkeys(names.split()), **sections}


_CART = "cart_mass pole_mass pole_length pole_inertia cart_friction pivot_friction gravity motor_gain back_emf"
_MATRICES = "A B Ce Cm P Qe Qm"
_FORMAT_1 = _keys(
    "period delay input_limit sensor_noise",
    plant=_keys(_MATRICES, cart_pendulum=_keys(f"{_CART} regulate")),
    exosystem=_keys("frequencies S"),
    output=_keys("mode substeps ripple_target"),
    stabilizer=_keys("method settling_time time_budget"),
    uncertainty=_keys(f"{_CART} delay input_gain", models=_keys(_MATRICES)),
    reference=_keys("position amplitude frequency speed acceleration"),
    simulation=_keys(
        "model duration initial_state exostate sensor_rate sensor_offset encoder_steps noise delay jitter loss seed "
        "input_limit coulomb_friction track",
        parameters=_keys(_CART),
        disturbances=_keys("frequency input pole_force phase"),
        pushes=_keys("time duration input"),
        stalls=_keys("time duration"),
        set_points=_keys("time position"),
    ),
)
_DRIVE = "coulomb_friction motor_gain drive_lag"
_PARAMETERS = f"{_CART} {_DRIVE} mass viscous_friction"
_FORMAT_2 = {
    **_FORMAT_1,
    "plant": _keys(
        f"{_MATRICES} dt",
        cart_pendulum=_keys(f"{_CART} {_DRIVE} regulate dead_zone drive"),
        axis=_keys(f"{_DRIVE} mass viscous_friction dead_zone drive joint_limits"),
    ),
    "exosystem": _keys("frequencies S drift separation"),
    "stabilizer": _keys("method settling_time time_budget peak_sensitivity input_noise error_noise"),
    "uncertainty": _keys(f"{_PARAMETERS} delay input_gain", models=_keys(f"{_MATRICES} dt")),
    "simulation": {
        **_FORMAT_1["simulation"],
        **_keys("static_friction_ratio dead_zone sensor_sign"),
        "parameters": _keys(_PARAMETERS),
        "disturbances": _keys("frequency input pole_force phase sweep"),
    },
}
# The fields that format 2 runs a design from. A release passes over what it does not know of a certificate.
_RUNNING_FIELDS = {
    "Design": "controller continuous compensation tracking",
    "Controller": "hold Az Bz Kz Lz prediction anti_windup start",
    "Hold": "F L",
    "ContinuousController": "Ac Bc Cc",
    "Compensation": "step delay on_speed on_input on_readings friction gains",
    "InnerGains": "gap bandwidth feedback observer",
    "Tracking": "transition from_input feedback gain from_hold residual_gain whitening fading_time schedules",
    "Schedule": "gain from_hold bandwidth",
}
_NO_REFERENCE = {"position": 0.0, "amplitude": 0.0, "frequency": 0.0}


def _only(value: Any, keys: dict[str, Any] | None) -> Any:
    if keys is None:
        return value
    if isinstance(value, list):
        return [_only(entry, keys) for entry in value]
    return {key: _only(entry, keys[key]) for key, entry in value.items() if key in keys}


def from_format_1(mapping: dict[str, Any]) -> dict[str, Any]:
    """Return a stored problem as today's reader must see it."""
    if mapping["simulation"].get("coulomb_friction") == 0:  # this was the default, which is now the plant's own
        mapping = {**mapping, "simulation": {**mapping["simulation"], "coulomb_friction": None}}
    # Every problem stored a cart's default glide limits, which would now slow a matrix plant's reference.
    return {**mapping, "reference": _NO_REFERENCE} if "A" in mapping["plant"] else mapping


def oldest_format(design: Design) -> tuple[int, dict[str, Any]]:
    """Return the oldest format that holds all of `design`, and the mapping that it stores for the problem."""
    whole = problem_to_mapping(design.problem)
    if not _runs_as_format_2(design):
        return NEWEST, whole
    kept = _only(whole, _FORMAT_1)
    if "A" in kept["plant"]:  # format 1 gives a matrix plant no reference
        kept["reference"] = _NO_REFERENCE
        kept["simulation"]["set_points"] = []
    if design.compensation is None and design.tracking is None and _gives_back(kept, whole):
        kept["simulation"].setdefault("coulomb_friction", 0.0)
        return 1, kept
    kept = _only(whole, _FORMAT_2)
    return (2, kept) if _gives_back(kept, whole) else (NEWEST, whole)


def _gives_back(kept: dict[str, Any], whole: dict[str, Any]) -> bool:
    try:
        return problem_to_mapping(problem_from_mapping(kept)) == whole
    except InputError:
        return False


def _runs_as_format_2(part: Any) -> bool:
    """Return whether each field of `part` that came after format 2 has its default, at any depth."""
    if isinstance(part, tuple):
        return all(map(_runs_as_format_2, part))
    if not is_dataclass(part):
        return True
    known = _RUNNING_FIELDS.get(type(part).__name__, "").split()
    values = {
        field: getattr(part, field.name) for field in fields(part) if field.name not in ("problem", "certificate")
    }
    return all(
        _runs_as_format_2(value) if field.name in known else serialize(value) == serialize(field.default)
        for field, value in values.items()
    )
