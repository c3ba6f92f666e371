"""The design file: its one reader, its writer, and what each format number stands for.

A design is written in the oldest format that holds all of it. An older release so runs every design that it
can run rightly, and refuses the rest by their number.
"""

import hashlib
import json
from dataclasses import fields
from pathlib import Path
from typing import Any

from sampled_regulator.errors import InputError
from sampled_regulator.files.formats import NEWEST, from_format_1, oldest_format
from sampled_regulator.files.mapping import problem_from_mapping
from sampled_regulator.files.replacing import replacing
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.designs.serialize import deserialize, serialize

_FORMAT_1_PARTS = ("problem", "controller", "certificate", "continuous")
_MOST_BYTES = 200_000_000
_AGAIN = "Make it again with `sampled-regulator design PROBLEM -o DESIGN`."


def _digest(content: dict[str, Any]) -> str:
    """Return a hash of the values, which no reformatting of the file changes."""
    as_floats = json.loads(json.dumps(content), parse_int=float, parse_float=lambda text: float(text) + 0.0)
    return hashlib.sha256(json.dumps(as_floats, sort_keys=True).encode()).hexdigest()


def design_content(design: Design) -> dict[str, Any]:
    """Return the keys and values of `design`'s file, its `sha256` among them."""
    problem, matrices = design.problem, serialize(design.controller)
    later_parts = {
        field.name: serialize(part)
        for field in fields(design)
        if field.name not in _FORMAT_1_PARTS and (part := getattr(design, field.name)) is not None
    }
    number, stored_problem = oldest_format(design)
    content = {
        "format": number,
        "period": problem.period,
        "delay": problem.delay,
        "mode": problem.output.mode,
        "substeps": problem.output.substeps,
        **matrices.pop("hold"),
        **matrices,
        "continuous": serialize(design.continuous),
        **later_parts,
        "problem": stored_problem,
        "certificate": serialize(design.certificate),
    }
    return {**content, "sha256": _digest(content)}


def save_design(design: Design, path: str | Path) -> None:
    """Write `design` to `path`, or raise `InputError` and leave any earlier file as it was."""
    lines = (
        f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in design_content(design).items()
    )
    with replacing(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _verified_content(path: Path) -> dict[str, Any]:
    try:
        if not path.is_file():
            raise InputError("no such file. Give the path of a design file.")
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"larger than any design file ({_MOST_BYTES} bytes). {_AGAIN}")
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{error.strerror}.") from error
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"not a design file, as it is not JSON ({error}). {_AGAIN}") from error
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(f"not a design file, as it has no `format` key. {_AGAIN}")
    if content["format"] not in range(1, NEWEST + 1):
        raise InputError(
            f"expected format 1 to {NEWEST}, found {content['format']!r}. Upgrade sampled_regulator to read it."
        )
    if content.pop("sha256", None) != _digest(content):
        raise InputError(f"its values changed after they were verified (sha256 differs). {_AGAIN}")
    return content


def load_design(path: str | Path) -> Design:
    """Return the `Design` in the file at `path`, which any release may have written.

    Raises `InputError`, with the file's name and the cause, if it is missing, damaged, edited or of a newer format.
    """
    try:
        content = _verified_content(Path(path))
        controller = {**content, "hold": content}  # the file has their matrices at its top level
        parts = {**content, "controller": controller, "problem": None}
        values = {f.name: deserialize(f.type, parts[f.name]) for f in fields(Design) if f.name in parts}
        problem = from_format_1(content["problem"]) if content["format"] == 1 else content["problem"]
        return Design(**{**values, "problem": problem_from_mapping(problem)})
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (KeyError, TypeError) as error:
        raise InputError(f"{path}: not a whole design file ({error}). {_AGAIN}") from error
