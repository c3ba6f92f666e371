"""A launched node's parameters: a launch argument beats the parameter file, which beats the launch file's default."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sampled_regulator.errors import InputError
from sampled_regulator.files.design_file import load_design
from sampled_regulator.files.mapping import problem_to_mapping
from sampled_regulator.files.parameter_file import values_for
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.model.problem.problem import Problem

_FILES = ("design", "problem")


def full_name(given: Mapping[str, str], name: str) -> str:
    """Return the absolute name of a node or topic in the launch's namespace."""
    return name if name.startswith("/") else f"/{given['namespace'].strip('/')}".rstrip("/") + f"/{name}"


def file_values(given: Mapping[str, str], executable: str) -> dict[str, Any]:
    """Return what `params_file` sets for one of our nodes, as text."""
    path = given["params_file"]
    if path and not Path(path).is_file():  # launch_ros would only warn
        raise InputError(f"params_file: no such file: {path}")
    found = values_for(Path(path), full_name(given, executable)) if path else None
    return {name: value for name, value in (found or {}).items() if value != ""}


def overrides(
    given: Mapping[str, str], executable: str, names: Sequence[str], defaults: Mapping[str, str]
) -> dict[str, str]:
    """Return the parameters to set over the file's: the arguments in `names`, and `defaults` that nothing replaces."""
    in_file = file_values(given, executable)
    stated = {name: given[name] for name in (*_FILES, *names) if given[name]}
    taken = {*in_file, *stated}
    if taken.intersection(_FILES):
        taken.update(_FILES)
    if chosen := next((name for name in _FILES if name in stated), None):  # it replaces any other file
        stated.update({name: stated[name] if name == chosen else "" for name in _FILES})
    return {**{name: value for name, value in defaults.items() if name not in taken}, **stated}


def checked_problem(given: Mapping[str, str]) -> Problem | None:
    """Return the problem of the regulator's design or problem file, if one is named.

    Raises:
        InputError: The file cannot be read, or the arguments name two files for different plants.
    """
    named = {name: given[name] for name in _FILES if given[name]} or file_values(given, "regulator_node")
    problems = [
        load_design(named[name]).problem if name == "design" else load_problem(named[name])
        for name in _FILES
        if name in named
    ]
    if any(problem_to_mapping(other)["plant"] != problem_to_mapping(problems[0])["plant"] for other in problems[1:]):
        raise InputError(
            f"design {named['design']} and problem {named['problem']} describe different plants. Give only one. "
            "If a parent launch file has an argument of that name, include this file in a group of its own."
        )
    return problems[0] if problems else None
