"""Design time and margins: python -m benchmarks.design [--beside CHECKOUT] [FILE ...]."""

import json
import os
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from benchmarks import PROBLEMS, table

_SHIPPED = ("paper", "ctms_cart", "quanser_ip02", "gazebo_demo", "flexible_drive", "two_rooms")
_MEASURE = """
import json, sys, time
from sampled_regulator import design, load_problem
problem = load_problem(sys.argv[1])
start = time.process_time()
found = design(problem).certificate
seconds = time.process_time() - start
print(json.dumps([seconds, found.margins.peak_sensitivity, found.margins.phase, found.settling_time]))
"""


def _measure(tree: Path, problem: Path) -> list[object]:
    """Return CPU seconds, peak sensitivity, phase margin and settling time with the package in `tree`."""
    environment = {**os.environ, "PYTHONPATH": str(tree)}
    command = [sys.executable, "-c", _MEASURE, str(problem.resolve())]
    run = subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True, check=False)
    figures: list[object] = ["no design", "", "", ""] if run.returncode else json.loads(run.stdout)
    return figures


def main(arguments: Sequence[str] = ()) -> None:
    """Print each problem's figures with this tree, and with another if one is named."""
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", type=Path, default=[PROBLEMS / f"{name}.yaml" for name in _SHIPPED])
    parser.add_argument("--beside", type=Path, help="another checkout of this package")
    options = parser.parse_args(arguments)
    trees = {"": PROBLEMS.parents[1]} | ({", beside": options.beside.resolve()} if options.beside else {})
    rows = ([path.stem + label, *_measure(tree, path)] for path in options.problems for label, tree in trees.items())
    table("Design", ["Problem", "CPU (s)", "Peak sensitivity", "Phase margin (degrees)", "Settling (s)"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
