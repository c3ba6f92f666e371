"""What a program may rely on: exported names with their members and arguments, flags, parameters and topics."""

import ast
import inspect
import re
from dataclasses import fields, is_dataclass


def _arguments(function):
    """Return the names in order. One that must be given ends in `!`, and one that must be named starts with `*`."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "!" * (p.default is p.empty and p.kind is not p.VAR_KEYWORD)
        for p in inspect.signature(function).parameters.values()
    ]


def python_names(package):
    found = {}
    for name in package.__all__:
        value = getattr(package, name)
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        found[name] = [] if is_error else _arguments(value)
        if inspect.isclass(value) and not is_error:
            members = {*dir(value), *(field.name for field in (fields(value) if is_dataclass(value) else ()))}
            for member in sorted(member for member in members if not member.startswith("_")):
                method = getattr(value, member, None)
                found[f"{name}.{member}"] = (
                    _arguments(method) if inspect.isfunction(method) or inspect.ismethod(method) else []
                )
    return found


def flags(parser):
    commands = parser._subparsers._group_actions[0].choices
    return sorted(f"{name} {flag}" for name, command in commands.items() for flag in command._option_string_actions)


def ros_names(root):
    """Return the parameters, topics and services that the source names, and each launch file's arguments."""
    places = {"Parameter": 0, "Inbox": 2, "create_publisher": 1, "create_service": 1, "create_subscription": 1}
    names = set()
    for folder in ("sampled_regulator", "regulator_node", "plant_sim_node"):
        for path in (root / folder).rglob("*.py"):
            for call in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)):
                place = places.get(ast.unparse(call.func).split(".")[-1], len(call.args))
                if place < len(call.args) and isinstance(call.args[place], ast.Constant):
                    names.add(call.args[place].value)
    for path in (root / "launch").glob("*.launch.py"):
        arguments = re.findall(r'^        (\w+)=(?:"|shared_file)', path.read_text(), re.MULTILINE)
        if "return simulation(" in path.read_text():  # these files share their arguments
            shared = (root / "sampled_regulator" / "ros" / "launching" / "simulation.py").read_text()
            arguments = re.findall(r'"(\w+)"', shared)
        names |= {path.name, *(f"{path.name} {argument}" for argument in arguments)}
    return sorted(names)
