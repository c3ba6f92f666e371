"""`sampled-regulator commission`: from a live cart rig with its pole hanging to a checked design."""

import shlex
from argparse import Namespace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sampled_regulator.cli.common import make_folder
from sampled_regulator.commission.request import PARAMETERS, Request
from sampled_regulator.commission.task import Commission
from sampled_regulator.errors import InputError, RegulatorError
from sampled_regulator.ros.shutdown import Shutdown

if TYPE_CHECKING:
    from sampled_regulator.ros.process import Main

_LONGEST_WAIT = 30.0  # s to wait for the rig


def run(arguments: Namespace) -> int:
    """Commission. Return 0 if the design passed its checks, 1 if it did not or after a fault, and 130 on a signal."""
    options = ("input_limit", "period", "frequencies", "drive", "mass", "balance")
    request = Request(**{name: getattr(arguments, name) for name in options})
    if find_spec("rclpy") is None:
        raise RegulatorError("commission needs ROS 2, and rclpy is not installed. Source your ROS 2 setup.")
    make_folder(arguments.out)
    if not (arguments.yes or _is_agreed(request)):
        raise InputError("nothing was moved. Answer yes, or pass --yes.")
    shutdown = Shutdown()
    from sampled_regulator.ros.process import run_node

    return run_node("commission", partial(_build, request, arguments.out, shutdown), shutdown, arguments.ros_args)


def _is_agreed(request: Request) -> bool:
    print(
        f"The cart will move for up to four minutes, with |u| up to {request.input_limit:g}. Unless it has a stepper, "
        f"it will touch both ends.\nu is taken to be a {request.drive}; for any other drive, give --drive. "
        f"The pole must hang free{', with room to swing up and over' * request.balance}.\n"
        "It pauses to compute, and then moves again: keep clear until this command has ended."
    )
    try:
        return input("Is the rig clear? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _build(request: Request, folder: Path, shutdown: Shutdown, node: Any) -> "Main":
    """Return the node's work. However that ends, the drive is left at rest and the recordings are saved."""
    from sampled_regulator.ros.joints import JointReader
    from sampled_regulator.ros.parameters import declare
    from sampled_regulator.ros.rig import Rig

    values, log = declare(node, PARAMETERS, shares_file=True), node.get_logger()
    if len(set(joints := [values["cart_joint"], values["pole_joint"]])) == 1:
        raise InputError(f"joint names: expected 2 different ones, found {joints}.")
    task, shown = Commission(folder, request, values, lambda text: print(text, flush=True)), ""
    rig, shutdown.follows_parent = Rig(node, values, task, JointReader(joints)), values["stop_with_parent"]

    def is_over() -> bool:
        nonlocal shown
        if task.engaged_at and task.status != shown:
            log.info(shown := task.status)
        return task.state in ("done", "fault")

    def main(shutdown: Shutdown) -> int:
        try:
            obstacle = rig.run(shutdown, is_over, _LONGEST_WAIT) or task.status
        finally:
            task.close()
        if task.state == "done":
            design, file = (shlex.quote(str(folder.resolve() / name)) for name in ("design.json", "rig.yaml"))
            print(
                f"Next: ros2 launch sampled_regulator rig.launch.py design:={design} params_file:={file} swing_up:=true"
            )
            return 0
        if task.has_moved:
            log.error(f"{task.fault or 'interrupted'} (the drive is at rest, and all that was found is in {folder})")
        else:
            log.error(f"nothing was moved: {obstacle}")
        return 130 if shutdown.requested else 1

    return main
