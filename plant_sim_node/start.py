"""Chooses the simulator that suits the plant."""

from rclpy.node import Node

from plant_sim_node.arm import ArmSimNode
from plant_sim_node.node import PlantSimNode
from plant_sim_node.parameters import PARAMETERS, hold_from, problem_from
from sampled_regulator.ros.parameters import declare, require_a_file
from sampled_regulator.ros.priority import ask_for_real_time
from sampled_regulator.ros.process import Main
from sampled_regulator.ros.shutdown import Shutdown


def build(node: Node, shutdown: Shutdown) -> Main:
    """Set the node up from its parameters, and return its loop."""
    values = declare(node, PARAMETERS)
    require_a_file(node, values)
    problem, design = problem_from(values)
    simulator: ArmSimNode | PlantSimNode
    if problem.plant.follows_target:
        simulator = ArmSimNode(node, values, problem)
    else:
        simulator = PlantSimNode(node, values, problem, hold_from(problem, design, values))
    if values["realtime_priority"] > 1 and not values["use_sim_time"]:  # below the regulator, which must not wait
        node.get_logger().info(ask_for_real_time(values["realtime_priority"] - 1, headroom=2))
    shutdown.follows_parent = values["stop_with_parent"]
    return simulator.run
