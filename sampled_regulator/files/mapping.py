"""A problem to and from the plain mapping that problem files and design files hold."""

import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sampled_regulator.files.matrix_files import MatrixFiles
from sampled_regulator.plants.base import Plant
from sampled_regulator.plants.kinds import NAMED_PLANTS, PHYSICAL_PARAMETERS, kinds_with
from sampled_regulator.plants.matrix import MATRICES, LinearPlant
from sampled_regulator.problem.consistency import MODELS_NEED_MATRICES
from sampled_regulator.problem.exosystem import Exosystem
from sampled_regulator.problem.options import Reference
from sampled_regulator.problem.problem import Problem
from sampled_regulator.problem.scenario import Disturbance, Simulation
from sampled_regulator.values import limits
from sampled_regulator.values.matrices import numbers, square
from sampled_regulator.values.refusal import BadValue, expected, under
from sampled_regulator.values.scalars import Check, nonnegative
from sampled_regulator.values.sections import build, entries, field_names, list_of

_MATRIX_KEYS = (*field_names(LinearPlant), "file")


def problem_from_mapping(mapping: Any, folder: str | Path | None = None) -> Problem:
    """Return the problem that `mapping` lays out as a problem file does, or raise `InputError`.

    Matrix files are looked for in `folder`, which defaults to the working directory.
    """
    if isinstance(mapping, Mapping) and "format" in mapping and "Az" in mapping:
        raise expected("a problem", "a design file", "Give the problem file that it was designed from.")
    given = entries(mapping, field_names(Problem))
    files = MatrixFiles(Path(folder or ""))
    readers: dict[str, Check[Any]] = {
        "plant": lambda value: _plant(value, files),
        "exosystem": lambda value: _exosystem(value, files),
        "uncertainty": lambda value: _uncertainty(value, given.get("plant"), files),
        "reference": lambda value: _in_radians(value, Reference, "frequency"),
        "simulation": _simulation,
    }
    for key, read in readers.items():
        if key in given:
            with under(key):
                given[key] = read(given[key])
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


def _plant(value: Any, files: MatrixFiles) -> Plant:
    given = entries(value, (*NAMED_PLANTS, *_MATRIX_KEYS))
    if not given:
        raise expected(f"{kinds_with()} or the matrices A, B and Ce", "neither", "Check the indentation.")
    key = next((key for key in given if key in NAMED_PLANTS), None)
    if key is None:
        return build(LinearPlant, _matrices(given, files))
    parameters = given.pop(key)
    if given:
        raise expected(f"{key} alone", f"{', '.join(given)} beside it", "Keep one of the two plants.")
    with under(key):
        return build(NAMED_PLANTS[key], parameters)


def _matrices(value: Any, files: MatrixFiles, complete: bool = True) -> dict[str, Any]:
    """Return a plant's matrices. A key wins over the variable of the same name in `file`."""
    given = entries(value, _MATRIX_KEYS)
    file = given.pop("file", None)
    matrices = {name: files.resolve(name, entry) for name, entry in given.items()}
    if file is not None:
        with under("file"):
            stored = files.names(file)
            if "D" in stored and files.read(file, "D").any():
                raise expected("no feedthrough", f"a non-zero D in {file}", "Model the actuator's lag.")
            wanted = [name for name in MATRICES if name in stored or (complete and name in ("A", "B", "Ce"))]
        for name in wanted or ["A"]:
            if name not in matrices:
                matrices[name] = files.resolve(name, file)
    return matrices


def _exosystem(value: Any, files: MatrixFiles) -> Exosystem:
    given = _in_radians(value, Exosystem, "frequencies")
    return Exosystem(**{**given, "S": files.resolve("S", given.get("S"))})


def _uncertainty(value: Any, plant: Any, files: MatrixFiles) -> dict[str, Any]:
    given = entries(value, (*PHYSICAL_PARAMETERS, "delay", "input_gain", "models"))
    with under("models"):
        models = list_of(lambda model: _model(model, plant, files), limits.MODELS)(given.pop("models", ()))
    return {**given, "models": models}


def _model(value: Any, plant: Plant | None, files: MatrixFiles) -> LinearPlant:
    if plant and plant.KEY:
        raise BadValue(MODELS_NEED_MATRICES)
    matrices = _matrices(value, files, complete=False)
    inherited = {name: getattr(plant, name) for name in field_names(LinearPlant)} if plant else {}
    with under("A"):
        if inherited and "A" in matrices and len(square(matrices["A"])) != len(inherited["A"]):
            del inherited["P"]  # It has a row for each of the plant's states, and designs do not need it.
    return build(LinearPlant, {**inherited, **matrices})


def _simulation(value: Any) -> dict[str, Any]:
    given = entries(value, field_names(Simulation))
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
            given[key] = np.multiply(check(given.pop(hertz)), math.tau).tolist()
    return given
