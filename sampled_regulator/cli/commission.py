"""`sampled-regulator commission`: from a live cart rig with its pole hanging to a checked design."""

import shlex
import signal
import time
from argparse import Namespace
from importlib.util import find_spec
from typing import Any

from sampled_regulator.cli.common import make_folder
from sampled_regulator.commission.experiment import Experiment, Request
from sampled_regulator.commission.results import Results
from sampled_regulator.errors import InputError, RegulatorError
from sampled_regulator.plots.fit import plot_fit
from sampled_regulator.plots.trace import plot_trace
from sampled_regulator.ros.shutdown import Shutdown
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.safety import SafetyLimits

_PATIENCE = 30.0  # s to wait for the rig


def run(arguments: Namespace) -> int:
    """Commission. Return 0 if the design passed its check, 1 after a fault or a failed check, and 130 on a signal."""
    frequencies = None if arguments.frequencies is None else tuple(arguments.frequencies)
    request = Request(arguments.input_limit, arguments.period, frequencies, arguments.drive, arguments.mass)
    if find_spec("rclpy") is None:
        raise RegulatorError("commission needs ROS 2, and rclpy is not installed. Source your ROS 2 setup.")
    make_folder(arguments.out)
    if not (arguments.yes or _is_agreed(request)):
        raise InputError("nothing was moved. Answer yes, or pass --yes.")
    results = Results(arguments.out, request, lambda text: print(text, flush=True))
    if status := _experiment(request, results, arguments.ros_args):
        return status
    try:
        found = results.fit()
        plot_fit(found, arguments.out / "fit.png")
        _, trace = results.design_and_check(found)
    except RegulatorError as error:
        results.report("Failed", str(error))
        raise RegulatorError(f"{error}\nThe recording and all that was found are in {arguments.out}.") from error
    plot_trace(trace, arguments.out / "check.png", "swing-up and regulation on the fitted model")
    if not trace.fault:
        design, rig = (shlex.quote(str(arguments.out.resolve() / name)) for name in ("design.json", "rig.yaml"))
        print(f"Next: ros2 launch sampled_regulator rig.launch.py design:={design} params_file:={rig} swing_up:=true")
    return 1 if trace.fault else 0


def _is_agreed(request: Request) -> bool:
    travel = "touch both ends of the track" if request.drive == "force" else "stay within `track_limits`"
    print(
        f"The cart will move for one to two minutes, with |u| up to {request.input_limit:g}, and {travel}.\n"
        f"u is taken to be a {request.drive}; for any other drive, give --drive. The pole must hang free."
    )
    try:
        return input("Is the rig clear? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _experiment(request: Request, results: Results, ros_arguments: list[str]) -> int:
    """Run the live part, and save whatever it has recorded. However it ends, the drive is left at rest."""
    shutdown = Shutdown()
    from sampled_regulator.ros.commands import CommandPublisher
    from sampled_regulator.ros.joints import JointReader
    from sampled_regulator.ros.parameters import JOINTS, RIG, Parameter, declare, flag, listed, number
    from sampled_regulator.ros.process import Loop, run_node
    from sampled_regulator.ros.rig import Rig

    own = (
        Parameter("track_limits", "", listed(number), "Stay within [lowest q, highest q], in m. A stepper needs them."),
        Parameter("stale_timeout", 0.0, number, "Fault after so many seconds with no sample. 0: 4.4 T, at least 0.1."),
        Parameter("stop_with_parent", False, flag, "Exit, with the drive at rest, when the parent process dies."),
    )

    def build(node: Any) -> Loop:
        values, log = declare(node, (*JOINTS, *RIG, *own), shares_file=True), node.get_logger()
        names = {key: values[key] for key in ("cart_joint", "pole_joint")}
        if len(set(names.values())) == 1:
            raise InputError(f"joint names: expected 2 different ones, found {list(names.values())}.")
        limits = SafetyLimits(values["stale_timeout"] or None, track=values["track_limits"] or None)
        experiment, shutdown.follows_parent = Experiment(request, limits), values["stop_with_parent"]
        joints, supervisor = JointReader(list(names.values())), experiment.supervisor
        rig = Rig(node, values, joints, CommandPublisher(node, experiment.drive), experiment, supervisor.trip)
        deadline, shown = time.monotonic() + _PATIENCE, ""

        def is_over() -> bool:
            nonlocal shown
            if experiment.pilot.is_moving and supervisor.cause != shown:
                log.info(shown := supervisor.cause)
            return experiment.is_over or (not experiment.engaged_at and time.monotonic() > deadline)

        def loop(shutdown: Shutdown) -> int:
            try:
                rig.run(shutdown, is_over)
            except Exception as error:
                supervisor.trip(Fault.INTERNAL_ERROR, repr(error))
                raise
            finally:
                if experiment.homing_rows:
                    results.save_experiment(experiment, names)
            if experiment.is_over and not experiment.fault:
                return 0
            if not experiment.homing_rows:
                absence = "" if joints.raw else rig.samples.absence()
                log.error(f"nothing was moved: {absence or rig.obstacle or supervisor.cause}")
            else:
                results.report("Stopped", experiment.fault or "interrupted")
                log.error(f"{experiment.fault or 'interrupted'} (the drive is at rest, and the recording is saved)")
            return 130 if shutdown.requested else 1

        return loop

    status = run_node("commission", build, shutdown, ros_arguments)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # the fit and the design may be interrupted as usual
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    return status or (130 if shutdown.requested else 0)
