"""The launch files' arguments, kept apart from those of a file that includes them."""

from collections.abc import Callable, Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction
from launch.launch_description import LaunchDescription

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
    "joint_states": "Topic of the rig's joint states.",
    "commands": "Topic of the rig's forward command controller.",
    "input_limit": "The largest |u| to commission with, in u's units.",
    "period": "The period to design for, in s.",
    "frequencies": "The frequencies to reject, in rad/s. Empty takes those in the recording.",
    "drive": "What u is: force (the default), velocity or acceleration.",
    "mass": "Cart and pole together, in kg, if they were weighed.",
    "out": "Folder for the design, the parameter file, the recording and the report.",
    "yes": "true to confirm that the rig is clear, since a launched program cannot ask.",
    "rviz": "true to show the cart in RViz.",
    "record": "Folder to record a bag in; a number is added if it exists. Empty records nothing.",
}
_OF_THE_WHOLE_SYSTEM = ("use_sim_time",)


class _Spent(str):
    """A value that one of our files has used. It reads as before, and passing it anew makes it a plain str."""


def describe(start: Callable[[dict[str, str]], Sequence[Any]], **defaults: str) -> LaunchDescription:
    """Declare the arguments in `defaults`, and run the actions that `start` makes from their values.

    `launch` keeps every argument of an include for all that follows. Here our defaults stay inside a group,
    and what was passed to one of our files is not taken by the next unless it is passed again.
    """

    def drop_spent(context: Any) -> list[Any]:
        spent = [name for name in defaults if isinstance(context.launch_configurations.get(name), _Spent)]
        for name in spent:
            del context.launch_configurations[name]
        return [LogInfo(msg=f"not reusing {', '.join(spent)} from an earlier include")] if spent else []

    def mark_spent(context: Any) -> None:
        given = context.launch_configurations
        for name in (defaults.keys() & given.keys()).difference(_OF_THE_WHOLE_SYSTEM):
            given[name] = _Spent(given[name])

    def begin(context: Any) -> list[Any]:
        return list(start({name: context.launch_configurations[name] for name in defaults}))

    declared = [DeclareLaunchArgument(k, default_value=v, description=_DESCRIPTIONS[k]) for k, v in defaults.items()]
    group = GroupAction([OpaqueFunction(function=drop_spent), *declared, OpaqueFunction(function=begin)])
    return LaunchDescription([group, OpaqueFunction(function=mark_spent)])
