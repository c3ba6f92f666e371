"""A problem to and from the plain mapping that problem files and design files hold."""

import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sampled_regulator.files.linear_model import KEYS as MODEL_KEYS
from sampled_regulator.files.linear_model import LinearModel, read_model
from sampled_regulator.files.matrix_files import MatrixFiles
from sampled_regulator.files.signal_units import convert_signals
from sampled_regulator.model.plants.base import Plant
from sampled_regulator.model.plants.kinds import NAMED_PLANTS, PHYSICAL_PARAMETERS, kinds_with
from sampled_regulator.model.plants.matrix import MATRICES, LinearPlant
from sampled_regulator.model.problem.consistency import MODELS_NEED_MATRICES
from sampled_regulator.model.problem.exosystem import Exosystem
from sampled_regulator.model.problem.options import Reference
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.scenario import Disturbance, Simulation
from sampled_regulator.model.problem.uncertainty import Uncertainty
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.matrices import numbers
from sampled_regulator.model.values.quantities import without_units
from sampled_regulator.model.values.refusal import BadValue, expected, shown, under
from sampled_regulator.model.values.scalars import Check, nonnegative
from sampled_regulator.model.values.sections import build, entries, field_names, list_of
from sampled_regulator.model.values.units import RATE, TIME


def problem_from_mapping(mapping: Any, folder: str | Path | None = None) -> Problem:
    """Return the problem that `mapping` lays out as a problem file does, or raise `InputError`.

    Matrix files are looked for in `folder`, which defaults to the working directory.
    """
    if isinstance(mapping, Mapping) and "format" in mapping and "Az" in mapping:
        raise expected("a problem", "a design file", "Give the problem file that it was designed from.")
    given = entries(mapping, field_names(Problem))
    files = MatrixFiles(Path(folder or ""))
    plant, model = None, None
    if "plant" in given:
        with under("plant"):
            plant, model = _plant(given.pop("plant"), files)
        given = {**convert_signals(given, plant), "plant": plant}
    readers: dict[str, Check[Any]] = {
        "input_limit": _magnitudes,
        "exosystem": lambda value: _exosystem(value, files),
        "uncertainty": lambda value: _uncertainty(value, plant, model, files),
        "reference": lambda value: _in_radians(value, Reference, "frequency"),
        "simulation": _simulation,
    }
    for key, read in readers.items():
        if key in given:
            with under(key):
                given[key] = read(given[key])
    if model and model.dead_time:
        _add_dead_time(given, model.dead_time)
    return build(Problem, given)


def problem_to_mapping(problem: Problem) -> dict[str, Any]:
    """Return dicts, lists, strings and numbers from which `problem_from_mapping` rebuilds `problem`."""
    mapping = _to_mapping(problem)
    if problem.plant.KEY:
        mapping["plant"] = {problem.plant.KEY: mapping["plant"]}
    if problem.uncertainty:
        uncertainty = mapping["uncertainty"]
        uncertainty.update(uncertainty.pop("parameters"))
        absent: dict[str, Any] = {name: [] for name in MATRICES if name in mapping["plant"]}
        uncertainty["models"] = [{**absent, **model} for model in uncertainty["models"]]  # Inherit nothing.
    return mapping


def _to_mapping(value: Any) -> Any:
    if is_dataclass(value):
        value = {name: getattr(value, name) for name in field_names(value)}
    if isinstance(value, Mapping):
        return {key: _to_mapping(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, tuple):
        return [_to_mapping(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _plant(value: Any, files: MatrixFiles) -> tuple[Plant, LinearModel | None]:
    """Return the plant, and if it is given by matrices or polynomials, the model that it is part of."""
    given = entries(value, (*NAMED_PLANTS, *MODEL_KEYS))
    if not given:
        raise expected(f"{kinds_with()} or the matrices A, B and Ce", "neither", "Check the indentation.")
    key = next((key for key in given if key in NAMED_PLANTS), None)
    if key is None:
        model = read_model(given, files)
        return model.plant, model
    parameters = given.pop(key)
    if given:
        remedy = (
            "Give its latency as `delay`, at the top level." if "dead_time" in given else "Keep one of the two plants."
        )
        raise expected(f"{key} alone", f"{', '.join(given)} beside it", remedy)
    with under(key):
        return build(NAMED_PLANTS[key], parameters), None


def _exosystem(value: Any, files: MatrixFiles) -> Exosystem:
    given = _in_radians(value, Exosystem, "frequencies")
    return Exosystem(**{**given, "S": files.resolve("S", given.get("S"))})


def _uncertainty(value: Any, plant: Plant | None, base: LinearModel | None, files: MatrixFiles) -> dict[str, Any]:
    def read(entry: Any) -> LinearPlant:
        if plant and plant.KEY:
            raise BadValue(MODELS_NEED_MATRICES)
        model = read_model(entry, files, base)
        if base and model.dead_time != base.dead_time:
            remedy = "Give the range of delays as `uncertainty.delay`."
            raise expected(f"the plant's, {shown(base.dead_time)}", shown(model.dead_time), remedy, "dead_time")
        return model.plant

    given = entries(value, (*PHYSICAL_PARAMETERS, *(key for key in field_names(Uncertainty) if key != "parameters")))
    with under("models"):
        return {**given, "models": list_of(read, limits.MODELS)(given.get("models", ()))}


def _add_dead_time(given: dict[str, Any], dead_time: float) -> None:
    """Lengthen each of the loop's delays by the plant's own."""
    given.setdefault("delay", 0.0)
    for key, section in {"": given, **{f"{k}.": given[k] for k in ("uncertainty", "simulation") if k in given}}.items():
        if "delay" in section:
            with under(f"{key}delay"):
                delays = [delay + dead_time for delay in numbers(nonnegative)(without_units(section["delay"], (TIME,)))]
            section["delay"] = delays[0] if len(delays) == 1 else delays


def _magnitudes(value: Any) -> Any:
    """Return the limit that [-10, 10] stands for, and any other value as it is."""
    ends = numbers()(value)
    if len(ends) != 2 or not ends[0] <= 0 < ends[1]:
        return value
    if -ends[0] != ends[1]:
        raise BadValue(
            f"the range {shown(list(ends))} is not symmetric, but the limit is on |u|. Count u from the range's "
            f"middle, and give {shown((ends[1] - ends[0]) / 2)}. For several inputs, give one number above 0 each."
        )
    return ends[1]


def _simulation(value: Any) -> dict[str, Any]:
    given = entries(value, field_names(Simulation))
    if "input_limit" in given:
        with under("input_limit"):
            given["input_limit"] = _magnitudes(given["input_limit"])
    if "disturbances" in given:
        with under("disturbances"):
            read = list_of(lambda entry: _in_radians(entry, Disturbance, "frequency"))
            given["disturbances"] = read(given["disturbances"])
    return given


def _in_radians(value: Any, kind: type, key: str) -> dict[str, Any]:
    """Return a section's entries, with those under `key`_hz moved to `key` in rad/s."""
    hertz = f"{key}_hz"
    given = entries(value, (*field_names(kind), hertz))
    if hertz in given:
        if key in given:
            raise expected(f"either {key} or {hertz}", "both", "Keep one of them.")
        with under(hertz):
            check: Check[Any] = numbers(nonnegative) if kind is Exosystem else nonnegative
            given[key] = np.multiply(check(without_units(given.pop(hertz), (RATE,))), math.tau).tolist()
    return given
