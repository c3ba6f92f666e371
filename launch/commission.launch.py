"""Commissions a cart rig whose pole hangs: a running ros2_control rig, or with `problem`, a simulated one."""

from typing import Any

from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from sampled_regulator.errors import InputError
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.ros.hanging import hanging_parameters
from sampled_regulator.ros.launching.actions import is_set, node, shipped_or_own, subcommand
from sampled_regulator.ros.launching.scope import describe
from sampled_regulator.ros.launching.settings import file_values, rig_topics

_FLAGS = ("input_limit", "period", "drive", "mass", "out")


def _nodes(given: dict[str, Any]) -> list[Any]:
    given["problem"] = shipped_or_own(given["problem"])
    in_file, flags = file_values(given, "commission"), {name: given[name] for name in _FLAGS if given[name]}
    parameters: dict[str, Any] = {"stop_with_parent": True}
    simulator, topics = [], rig_topics(given)
    if given["problem"]:  # on topics of its own, so that a real rig is never moved in its place
        problem, topics = load_problem(given["problem"]), []
        of_commission, of_plant = hanging_parameters(problem, home=True, swing_up=False)
        parameters |= {name: ParameterValue(text, value_type=str) for name, text in of_commission.items()}
        limit = {"input_limit": str(problem.input_limit[0])} if problem.input_limit else {}
        flags = {**limit, "period": str(problem.period), "drive": problem.plant.drive, **flags}
        simulator = [node("plant_sim_node", {"design": "", "mode": "", "substeps": "", **given}, [], of_plant)]
    elif not is_set(given, "yes"):
        raise InputError(
            "the cart will move for minutes, and may touch the ends. When the rig is clear, add yes:=true."
        )
    if missing := [f"{name}:=" for name in ("input_limit", "period") if name not in flags]:
        raise InputError(f"give {' and '.join(missing)} for this rig.")
    parameters = {name: value for name, value in parameters.items() if name not in in_file}
    if given["use_sim_time"]:
        parameters["use_sim_time"] = is_set(given, "use_sim_time")
    frequencies = given["frequencies"].strip("[]").replace(",", " ").split()
    options = ["--yes", *(f"--{name.replace('_', '-')}={value}" for name, value in flags.items())]
    options += ["--frequencies", *frequencies] if frequencies else []
    options += ["--balance"] * is_set(given, "balance")
    return [subcommand("commission", options, given, parameters, topics), *simulator]


def generate_launch_description() -> LaunchDescription:
    return describe(
        _nodes,
        input_limit="",
        period="",
        frequencies="",
        drive="",
        mass="",
        balance="false",
        out="out",
        yes="false",
        problem="",
        params_file="",
        namespace="",
        use_sim_time="",
        joint_states="",
        commands="",
    )
