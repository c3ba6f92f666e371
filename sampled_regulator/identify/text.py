"""A fitted plant in words: the commented problem file, and the report."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from sampled_regulator.files.document import parse_document
from sampled_regulator.files.mapping import problem_from_mapping
from sampled_regulator.model.plants.base import Plant
from sampled_regulator.model.plants.matrix import LinearPlant

if TYPE_CHECKING:
    from sampled_regulator.identify.result import Identified

_WIDTH = 110
_COMMENT_COLUMN = 34
_REMARKS = {
    "uncertainty.response": "rad/s, relative error, and any absolute error; several tables are one for each sensor"
}
_ALWAYS = ("motor_gain", "command")
_SUBSTEPS = 4  # the problem file's default


def rounded(value: float, digits: int = 5) -> float:
    """Return `value` to so many significant digits."""
    return float(f"{value:.{digits}g}") + 0.0


def problem_text(
    found: "Identified", period: float | None, frequencies: Sequence[float] | None, input_limit: float | None
) -> str:
    """Return the problem file, after checking that it reads back."""
    given = {"period": period, "exosystem.frequencies": frequencies, "input_limit": input_limit}
    remarks = {**_REMARKS, **found.remarks, **{key: "as given" for key, value in given.items() if value is not None}}
    period, plant, simulation = period or found.period, found.plant, dict(found.simulation)
    if "sensor_rate" in simulation:
        simulation["sensor_rate"] = max(simulation["sensor_rate"], 1 / period)
    dt = plant.linear().dt
    steps = max(round(period / dt), 1) if dt else _SUBSTEPS
    document = {
        "plant": {plant.KEY: _keys(plant)} if plant.KEY else _keys(plant),
        "exosystem": _exosystem(found) if frequencies is None else {"frequencies": list(frequencies)},
        "period": period,
        "output": {"mode": "multirate", "substeps": steps if steps < _SUBSTEPS else math.gcd(steps, _SUBSTEPS)},
        "delay": found.delay,
        "input_limit": input_limit or found.input_limit,
        "sensor_noise": list(found.sensor_noise),
        "uncertainty": found.uncertainty,
        "simulation": simulation,
    }
    header = [f"Identified from {', '.join(found.sources)}.", _fit_sentence(found), *found.notes]
    header += [f"WARNING: {warning}" for warning in found.warnings]
    comments = [line for each in header for line in textwrap.wrap(each, _WIDTH, subsequent_indent="  ")]
    text = "\n".join([*(f"# {_printable(line)}" for line in comments), *_lines(document, remarks), ""])
    problem_from_mapping(parse_document(text))
    return text


def _exosystem(found: "Identified") -> dict[str, list[float]]:
    if found.orders:
        return {"orders": list(found.orders), "speeds": list(found.speeds)}
    return {"frequencies": list(found.frequencies)}


def _printable(comment: str) -> str:
    """Return a comment with nothing in it that could end its line. It may quote the names of signals and files."""
    return "".join(each if each.isprintable() else "?" for each in comment)


def _keys(plant: Plant) -> dict[str, Any]:
    """Return the plant's keys that differ from their defaults, and some in any case."""
    values = {field: getattr(plant, field.name) for field in fields(plant)}  # type: ignore[arg-type]
    return {
        field.name: value
        for field, value in values.items()
        if (value.size if isinstance(value, np.ndarray) else value != field.default or field.name in _ALWAYS)
    }


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_flow(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return value
    digits, _, power = f"{value + 0:.12g}".partition("e")
    return f"{digits}{'' if '.' in digits else '.0'}e{power}" if power else digits  # YAML 1.1 needs the point


def _lines(section: Mapping[str, Any], remarks: Mapping[str, str], path: tuple[str, ...] = ()) -> Iterator[str]:
    indent = "  " * len(path)
    for key, value in section.items():
        if value is None or (isinstance(value, Mapping | list) and not value):
            continue
        has_rows = isinstance(value, np.ndarray) or (isinstance(value, list) and isinstance(value[0], Mapping | list))
        line = f"{indent}{key}:" + ("" if has_rows or isinstance(value, Mapping) else f" {_flow(value)}")
        remark = remarks.get(".".join((*path, key)), "")
        yield f"{line:<{_COMMENT_COLUMN}} # {_printable(remark)}" if remark else line
        if isinstance(value, Mapping):
            yield from _lines(value, remarks, (*path, key))
        elif has_rows:
            yield from _rows(value, indent + "  ")


def _rows(rows: Any, indent: str) -> Iterator[str]:
    for row in rows:
        if isinstance(row, list) and isinstance(row[0], list):
            yield from (f"{indent}-", *_rows(row, indent + "  "))
        else:
            yield f"{indent}- {_flow(row)}"


def _fit_sentence(found: "Identified") -> str:
    check = found.validation
    fits = ", ".join(f"{name} {fit:.1f}%" for name, fit in zip(check.names, check.fits, strict=True))
    return f"Fit on held-out data: {fits} ({check.method})."


def _modes(plant: LinearPlant) -> str:
    """Return each pole's frequency, with the damping ratio of a pair."""
    poles = np.linalg.eigvals(plant.A) + 0j
    upper = poles[poles.imag >= 0]
    rates = np.log(upper + 1e-12) / plant.dt if plant.dt else upper
    described = (
        f"{abs(rate):.4g}"
        + f" (damping {-rate.real / (abs(rate) or 1):.2g})" * bool(rate.imag)
        + " unstable" * bool(rate.real > 0)
        for rate in sorted(rates, key=abs)
    )
    return f"{', '.join(described)} rad/s"


def report(found: "Identified") -> str:
    """Return a table of the values, and then the sentences."""
    rows = {}
    for key, value in _keys(found.plant).items():
        if not isinstance(value, np.ndarray):
            spread = found.uncertainty.get(key)
            rows[key] = _flow(value) + (f" +- {100 * spread:.3g}%" if spread else "")
    if not found.plant.KEY:
        rows["states"] = str(len(found.plant.linear().A))
        rows["modes"] = _modes(found.plant.linear())
    span = found.uncertainty.get("delay")
    rows["delay"] = f"{_flow(found.delay)} s" + (f", within {_flow(span)}" if span else "")
    if found.sensor_noise:
        rows["sensor_noise"] = _flow(found.sensor_noise)
    rows |= {key: _flow(value) + " rad/s" * (key != "orders") for key, value in _exosystem(found).items()}
    sentences = (textwrap.fill(each, _WIDTH, subsequent_indent="  ") for each in (_fit_sentence(found), *found.notes))
    return "\n".join([*(f"{key:<18} {value}" for key, value in rows.items()), "", *sentences])
