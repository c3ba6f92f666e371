"""Entry point of `regulator_node`."""

import sys

from regulator_node.node import RegulatorNode
from sampled_regulator.ros.process import run_node


def main() -> int:
    """Run the node until it is told to stop."""
    return run_node("regulator_node", lambda node: RegulatorNode(node).run)


if __name__ == "__main__":
    sys.exit(main())
