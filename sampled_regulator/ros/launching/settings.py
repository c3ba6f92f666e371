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
Given = Mapping[str, Any]
"""Our launch arguments as text, and what a parent has set up through launch_ros: `ros_namespace`, `global_params`."""


def full_name(given: Given, name: str) -> str:
    """Return the absolute name of a node or topic in the launch's namespace, which lies inside any pushed one."""
    full = ""
    for part in filter(None, (given["ros_namespace"], given["namespace"], name)):
        full = (part if part.startswith("/") else f"{full}/{part}").rstrip("/")
    return full


def rig_topics(given: Given) -> list[tuple[str, str]]:
    """Return the remappings to a ros2_control rig. By default that is in the pushed namespace, if there is one."""
    defaults = {"joint_states": "joint_states", "commands": "effort_controller/commands"}
    topics = [
        (name, given[name] or f"{given['ros_namespace'].rstrip('/')}/{topic}") for name, topic in defaults.items()
    ]
    return [*topics, ("target", given["target"])] if given.get("target") else topics


def file_values(given: Given, executable: str) -> dict[str, Any]:
    """Return what `params_file` sets for one of our nodes, over the parent's global parameters, as text."""
    path, name = given["params_file"], full_name(given, executable)
    found: dict[str, Any] = {}
    if path and not Path(path).is_file():  # launch_ros would only warn
        raise InputError(f"params_file: no such file: {path}")
    for entry in given["global_params"]:
        found |= {entry[0]: str(entry[1])} if isinstance(entry, tuple) else values_for(Path(entry), name) or {}
    found.pop("autostart", None)  # meant for another node, such as a lifecycle manager
    found |= (path and values_for(Path(path), name)) or {}
    return {name: value for name, value in found.items() if value != ""}


def overrides(given: Given, executable: str, names: Sequence[str], defaults: Mapping[str, str]) -> dict[str, str]:
    """Return the parameters to set over the file's: the arguments in `names`, and `defaults` that nothing replaces."""
    in_file = file_values(given, executable)
    stated = {name: given[name] for name in (*_FILES, *names) if given[name]}
    taken = {*in_file, *stated}
    if taken.intersection(_FILES):
        taken.update(_FILES)
    if chosen := next((name for name in _FILES if name in stated), None):  # it replaces any other file
        stated.update({name: stated[name] if name == chosen else "" for name in _FILES})
    chosen_values = {**{name: value for name, value in defaults.items() if name not in taken}, **stated}
    if given["global_params"] and "autostart" in names:  # so that none of those can arm it
        chosen_values.setdefault("autostart", in_file.get("autostart", "false"))
    return chosen_values


def checked_problem(given: Given) -> Problem | None:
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
