"""The regulator node. `Rig` talks to the machine, and `Regulator` decides."""

from rclpy.node import Node
from std_srvs.srv import SetBool

from regulator_node.designs import design_from
from regulator_node.inputs import Inputs
from regulator_node.reporter import Reporter
from sampled_regulator.ros.joints import JointReader
from sampled_regulator.ros.messages import segment_names
from sampled_regulator.ros.parameters import declare, joint_names, require_a_file, sensor_noise
from sampled_regulator.ros.rig import Rig
from sampled_regulator.ros.shutdown import Shutdown
from sampled_regulator.ros.subscribers import Layout
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.parameters import REGULATOR, limits_from
from sampled_regulator.runtime.safety import State
from sampled_regulator.runtime.servo.regulator import SharingRegulator
from sampled_regulator.runtime.start import regulator_from

HIGHEST_RATE = 500.0  # Hz; see docs/nodes.md


class RegulatorNode:
    """Owns the node's topics and its service."""

    def __init__(self, node: Node) -> None:
        values, self._log = declare(node, REGULATOR), node.get_logger()
        require_a_file(node, values)
        limits_from(values)  # refuses bad ones before a long synthesis
        design = design_from(node, values)
        problem, self._stops_with_parent = design.problem, values["stop_with_parent"]
        self._regulator = regulator = regulator_from(design, values)
        joints = JointReader(joint_names(problem, values), sensor_noise(problem))
        array = regulator.array if isinstance(regulator, SharingRegulator) else None
        layout = None if problem.plant.joints else Layout(len(regulator.drive.bounds))
        names = segment_names(design.controller.hold, problem) if problem.sends_segments else []
        enable = node.create_service(SetBool, "~/enable", self._enable)
        self._rig = Rig(node, values, regulator, joints, layout, names, [enable], array)
        self._inputs = Inputs(node, regulator, self._rig, takes_target=array is not None)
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
            topic = self._rig.outlet.commands.topic
            self._log.info(f"starting ARMED, since `autostart` is true: {topic} may be driven at any moment")

    def run(self, shutdown: Shutdown) -> None:
        """Regulate until shutdown. However this ends, the drive is left at rest."""
        shutdown.follows_parent, supervisor = self._stops_with_parent, self._regulator.supervisor
        rig, inputs = self._rig, self._inputs
        try:
            with rig:
                while not shutdown.requested:
                    rig.cycle(inputs.readers, pace=self._regulator)
                    self._reporter.update(rig.time.now())
        except Exception as error:
            supervisor.trip(Fault.INTERNAL_ERROR, repr(error))
            raise
        finally:
            if supervisor.state is not State.FAULT:
                supervisor.disarm()
            self._reporter.finish(rig.time.now())

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        refusal = self._rig.outlet.subscribers.refusal if request.data else ""
        if not request.data:
            self._regulator.disarm()
            self._rig.send_due()
        elif not refusal:
            self._regulator.arm()
        response.success, response.message = not refusal, refusal or self._regulator.state
        return response
