"""A verified design, and its file."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sampled_regulator.designs.certificate import Certificate
from sampled_regulator.designs.controller import ContinuousController, Controller
from sampled_regulator.designs.plain import from_plain, to_plain
from sampled_regulator.designs.text import describe
from sampled_regulator.errors import InputError
from sampled_regulator.files import replacing
from sampled_regulator.problem.mapping import problem_from_mapping, problem_to_mapping
from sampled_regulator.problem.problem import Problem

FORMAT = 1
_MOST_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class Design:
    """A regulator for `problem` that has passed verification. `design` and `load_design` make these.

    In emulation mode, `continuous` is the regulator whose discrete equivalent `controller` is.
    """

    problem: Problem
    controller: Controller
    certificate: Certificate
    continuous: ContinuousController | None = None

    def report(self) -> str:
        """Return the certificate as text for a terminal."""
        return describe(self.problem, self.certificate)

    def save(self, path: str | Path) -> None:
        """Write the design file. If that fails, any earlier file at `path` is left as it was."""
        matrices = to_plain(self.controller)
        hold = matrices.pop("hold")
        content = {
            "format": FORMAT,
            "period": self.problem.period,
            "delay": self.problem.delay,
            "mode": self.problem.output.mode,
            "substeps": self.problem.output.substeps,
            **hold,
            **matrices,
            "continuous": to_plain(self.continuous),
            "problem": problem_to_mapping(self.problem),
            "certificate": to_plain(self.certificate),
        }
        content["sha256"] = _digest(content)
        lines = (f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in content.items())
        with replacing(path) as scratch:
            scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _digest(content: dict[str, Any]) -> str:
    """Return a hash of the values, which no reformatting of the file changes."""
    as_floats = json.loads(json.dumps(content), parse_int=float, parse_float=lambda text: float(text) + 0.0)
    return hashlib.sha256(json.dumps(as_floats, sort_keys=True).encode()).hexdigest()


def load_design(path: str | Path) -> Design:
    """Read a design file, or raise `InputError`. A file whose values were changed is refused."""
    again = "Make it again with `sampled-regulator design PROBLEM -o DESIGN`."
    try:
        if not Path(path).is_file():
            raise InputError(f"{path}: no such file. Give the path of a design file.")
        if Path(path).stat().st_size > _MOST_BYTES:
            raise InputError(f"{path}: larger than any design file ({_MOST_BYTES} bytes). {again}")
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from error
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path}: not a design file, as it is not JSON ({error}). {again}") from error
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(f"{path}: not a design file, as it has no `format` key. {again}")
    if content["format"] != FORMAT:
        raise InputError(
            f"{path}: expected format {FORMAT}, found {content['format']!r}. Upgrade sampled_regulator to read it."
        )
    if content.pop("sha256", None) != _digest(content):
        raise InputError(f"{path}: its values changed after they were verified (sha256 differs). {again}")
    hold = {name: content[name] for name in ("F", "L")}
    return Design(
        problem_from_mapping(content["problem"]),
        from_plain(Controller, {**content, "hold": hold}),
        from_plain(Certificate, content["certificate"]),
        from_plain(ContinuousController | None, content["continuous"]),
    )
