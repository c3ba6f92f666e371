"""Entry point of `plant_sim_node`."""

import sys

from plant_sim_node.node import PlantSimNode
from sampled_regulator.ros.process import run_node


def main() -> int:
    """Run the node until its duration is over or it is told to stop."""
    return run_node("plant_sim_node", lambda node: PlantSimNode(node).run)


if __name__ == "__main__":
    sys.exit(main())
