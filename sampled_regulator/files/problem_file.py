"""Reading a problem file."""

from pathlib import Path

from sampled_regulator.errors import InputError
from sampled_regulator.files.document import parse_document
from sampled_regulator.files.mapping import problem_from_mapping
from sampled_regulator.files.text import decode, read_bytes
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.values.refusal import expected


def load_problem(path: str | Path) -> Problem:
    """Return the problem in a YAML or JSON file, or raise an `InputError` that names the file and the key."""
    try:
        mapping = parse_document(decode(read_bytes(Path(path))))
        if mapping is None:
            raise expected("a problem", "an empty file", "Give at least plant, exosystem and period.")
        return problem_from_mapping(mapping, Path(path).parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
