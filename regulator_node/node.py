"""The regulator node. `Rig` talks to the machine, and `Regulator` decides."""

from rclpy.node import Node
from std_srvs.srv import SetBool

from regulator_node.designs import design_from
from regulator_node.inputs import Inputs
from regulator_node.parameters import PARAMETERS, limits_from
from regulator_node.reporter import Reporter
from sampled_regulator.ros.commands import CommandPublisher
from sampled_regulator.ros.joints import JointReader
from sampled_regulator.ros.messages import segment_names
from sampled_regulator.ros.parameters import declare, joint_names, require_a_file, sensor_noise
from sampled_regulator.ros.rig import Rig
from sampled_regulator.ros.shutdown import Shutdown
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import State

HIGHEST_RATE = 500.0  # Hz; see docs/nodes.md


class RegulatorNode:
    """Owns the node's topics and its service."""

    def __init__(self, node: Node) -> None:
        values, self._log = declare(node, PARAMETERS), node.get_logger()
        require_a_file(node, values)
        limits, design = limits_from(values), design_from(node, values)
        problem = design.problem
        calibration = Calibration.from_parameters(problem.plant.sensors, values)
        self._regulator = regulator = Regulator(design, limits, calibration, values["home"], values["swing_up"])
        self._stops_with_parent = values["stop_with_parent"]
        joints = JointReader(joint_names(problem, values), sensor_noise(problem))
        names = segment_names(design.controller.hold, problem) if problem.sends_segments else []
        commands = CommandPublisher(node, regulator.output.drive, names)
        self._inputs = Inputs(node, problem, regulator)
        enable = node.create_service(SetBool, "~/enable", self._enable)
        self._rig = Rig(node, values, joints, commands, regulator, regulator.supervisor.trip, [enable])
        self._reporter = Reporter(node, design, regulator, self._rig)
        for warning in design.certificate.warnings:
            self._log.warning(warning)
        rate = problem.commands_per_period / problem.period
        if rate > HIGHEST_RATE and not values["use_sim_time"]:
            self._log.warning(
                f"T/N asks for a control rate of {rate:.0f} Hz, but this node is known to sustain only "
                f"{HIGHEST_RATE:.0f} Hz. Expect overruns; lower `substeps` or lengthen `period`."
            )
        if values["autostart"]:
            self._log.warning(
                f"starting ARMED, since `autostart` is true: {commands.topic} may be driven at any moment"
            )
            regulator.supervisor.arm()

    def run(self, shutdown: Shutdown) -> None:
        """Regulate until shutdown. However this ends, the drive is left at rest."""
        shutdown.follows_parent, supervisor = self._stops_with_parent, self._regulator.supervisor
        rig, inputs = self._rig, self._inputs
        try:
            with rig:
                while not shutdown.requested:
                    inputs.read(rig.cycle(inputs.inboxes, pace=self._regulator))
                    self._reporter.update(rig.time.now())
        except Exception as error:
            supervisor.trip(Fault.INTERNAL_ERROR, repr(error))
            raise
        finally:
            if supervisor.state is not State.FAULT:
                supervisor.disarm()
            self._reporter.finish(rig.time.now())

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        supervisor = self._regulator.supervisor
        if request.data:
            supervisor.arm()
        else:
            supervisor.disarm()
            self._rig.send_stop()
        response.success, response.message = True, supervisor.state.value
        return response
