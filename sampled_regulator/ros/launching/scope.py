"""The launch files' arguments, kept apart from those of a file that includes them."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo, OpaqueFunction
from launch.launch_description import LaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

_DESCRIPTIONS = {
    "problem": "Problem file: what to design for at start-up, and what to simulate.",
    "design": "Design file to run in place of a problem file.",
    "mode": "Output mode: hold, multirate or emulation.",
    "substeps": "N, the forces a period in multirate mode.",
    "params_file": "Parameter file. Launch arguments that are not empty override it.",
    "namespace": "Namespace of the nodes and their topics.",
    "use_sim_time": "true to follow /clock. The simulator then publishes it, in lock-step with the regulator.",
    "autostart": "true to arm at start, false to wait for ~/enable.",
    "home": "true to find the angle's zero, the signs and the track's ends on arming, with the pole hanging.",
    "swing_up": "true to bring a hanging pole up on arming.",
    "model": "Simulated cart: linear or nonlinear.",
    "duration": "Seconds to simulate before shutting down. Empty runs until interrupted.",
    "trace": "Path of a trace.csv that the simulator writes on exit.",
    "joint_states": "Topic of the rig's joint states. Empty is /joint_states, within a pushed namespace.",
    "commands": "Topic of the rig's forward command controller. Empty is /effort_controller/commands, likewise.",
    "target": "Topic on which your program sends its commands, for a servo or with `command_joints`.",
    "input_limit": "The largest |u| to commission with, in u's units.",
    "period": "The period to design for, in s.",
    "frequencies": "The frequencies to reject, in rad/s. Empty takes those in the recording.",
    "drive": "What u is: force (the default), velocity or acceleration.",
    "mass": "Cart and pole together, in kg, if they were weighed.",
    "balance": "true to swing the pole up, and try the design on the rig.",
    "out": "Folder for the design, the parameter file, the recording and the report.",
    "yes": "true to confirm that the rig is clear, since a launched program cannot ask.",
    "rviz": "true to show the cart in RViz.",
    "record": "Folder to record a bag in; a number is added if it exists. Empty records nothing.",
}
_OF_THE_WHOLE_SYSTEM = ("use_sim_time",)
_CONSENT = ("autostart", "yes")


class _UsedArgument(str):
    """A value that one of our files has used. It reads as before, and passing it anew makes it a plain str."""


def _passed_to_us(context: Any) -> set[str] | None:
    """Return the names in the `launch_arguments` of the include that is being run, or None if there is none.

    `launch` mixes them with the parent's own arguments, and does not tell a file which include runs it. It visits
    actions recursively, though, so that is the innermost one on the stack. `ros2 launch` too makes an include.
    """
    frame = inspect.currentframe()
    while frame:
        for value in frame.f_locals.values():
            if isinstance(value, IncludeLaunchDescription):
                names = (normalize_to_list_of_substitutions(name) for name, _ in value.launch_arguments)
                return {perform_substitutions(context, name) for name in names}
        frame = frame.f_back
    return None


def describe(start: Callable[[dict[str, Any]], Sequence[Any]], **defaults: str) -> LaunchDescription:
    """Declare the arguments in `defaults`, and run the actions that `start` makes from their values.

    `launch` keeps every argument of an include for all that follows. Here our defaults stay inside a group,
    and what was passed to one of our files is not taken by the next unless it is passed again.
    Permission to move the machine counts only if it is passed to this very include.
    """

    def drop_used(context: Any) -> list[Any]:
        used = [name for name in defaults if isinstance(context.launch_configurations.get(name), _UsedArgument)]
        for name in used:
            del context.launch_configurations[name]
        return [LogInfo(msg=f"not reusing {', '.join(used)} from an earlier include")] if used else []

    def drop_inherited(context: Any) -> list[Any]:
        given, passed = context.launch_configurations, _passed_to_us(context)
        inherited = set() if passed is None else (defaults.keys() & given.keys()) - passed
        if "namespace" in inherited and given.get("ros_namespace"):  # the parent has pushed it already
            del given["namespace"]
        ignored = [name for name in _CONSENT if name in inherited and str(given[name]).lower() != "false"]
        for name in ignored:
            del given[name]
        return [LogInfo(msg=f"ignoring the parent's `{name}`: pass it in launch_arguments") for name in ignored]

    def mark_used(context: Any) -> None:
        given = context.launch_configurations
        for name in (defaults.keys() & given.keys()).difference(_OF_THE_WHOLE_SYSTEM):
            given[name] = _UsedArgument(given[name])

    def begin(context: Any) -> list[Any]:
        of_parent = {"ros_namespace": "", "global_params": []}
        given = {name: context.launch_configurations.get(name, of_parent.get(name)) for name in (*defaults, *of_parent)}
        return list(start(given))

    declared = [DeclareLaunchArgument(k, default_value=v, description=_DESCRIPTIONS[k]) for k, v in defaults.items()]
    drops = [OpaqueFunction(function=drop) for drop in (drop_used, drop_inherited)]
    group = GroupAction([*drops, *declared, OpaqueFunction(function=begin)])
    return LaunchDescription([group, OpaqueFunction(function=mark_used)])
