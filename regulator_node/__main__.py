"""Entry point of `regulator_node`."""

import sys

from sampled_regulator.ros.shutdown import Shutdown


def main() -> int:
    """Run the node until it is told to stop."""
    shutdown = Shutdown()  # first, so that a signal during the slow imports ends the process quietly
    from regulator_node.node import RegulatorNode
    from sampled_regulator.ros.process import run_node

    return run_node("regulator_node", lambda node: RegulatorNode(node).run, shutdown)


if __name__ == "__main__":
    sys.exit(main())
