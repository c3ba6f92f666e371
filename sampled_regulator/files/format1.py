"""What a design file of format 1 can say about its problem. This is released, so it never changes."""

from typing import Any

from sampled_regulator.errors import InputError
from sampled_regulator.files.mapping import problem_from_mapping, problem_to_mapping
from sampled_regulator.model.problem.problem import Problem


def _keys(names: str, **sections: dict[str, Any]) -> dict[str, Any]:
    return {**dict.fromkeys(names.split()), **sections}


_CART = "cart_mass pole_mass pole_length pole_inertia cart_friction pivot_friction gravity motor_gain back_emf"
_MATRICES = "A B Ce Cm P Qe Qm"
_KEYS = _keys(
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


def as_format_1(problem: Problem) -> dict[str, Any] | None:
    """Return the mapping that format 1 stores for `problem`, or None if something would be lost."""
    whole = problem_to_mapping(problem)
    kept: dict[str, Any] = _only(whole, _KEYS)
    if "A" in kept["plant"]:  # format 1 gives a matrix plant no reference
        kept["reference"] = _NO_REFERENCE
        kept["simulation"]["set_points"] = []
    try:
        if problem_to_mapping(problem_from_mapping(kept)) != whole:
            return None
    except InputError:
        return None
    kept["simulation"].setdefault("coulomb_friction", 0.0)
    return kept
