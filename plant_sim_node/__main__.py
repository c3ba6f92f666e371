"""Entry point of `plant_sim_node`."""

import sys

from sampled_regulator.ros.shutdown import Shutdown


def main() -> int:
    """Run the node until its duration is over or it is told to stop."""
    shutdown = Shutdown()  # first, so that a signal during the slow imports ends the process quietly
    from plant_sim_node.start import build
    from sampled_regulator.ros.process import run_node

    return run_node("plant_sim_node", lambda node: build(node, shutdown), shutdown)


if __name__ == "__main__":
    sys.exit(main())
