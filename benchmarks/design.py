"""Design time and margins beside release 4f4207c: python -m benchmarks.design [--old FOLDER] [--cache FILE] [FILE ...].

The old release comes from git's history unless `--old` names a checkout of it. It takes minutes, so `--cache` keeps
its figures in a JSON file; use that only on the machine that wrote it.
"""

import json
import os
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks import PROBLEMS, table

RELEASE = "4f4207c"
ROOT = PROBLEMS.parents[1]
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


def _measure(tree: Path, problem: Path) -> list[float] | None:
    """Return CPU seconds, peak sensitivity, phase margin and settling time with the package in `tree`, if it can."""
    environment = {**os.environ, "PYTHONPATH": str(tree)}
    command = [sys.executable, "-c", _MEASURE, str(problem.resolve())]
    run = subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True, check=False)
    return None if run.returncode else json.loads(run.stdout)


def _check_out(folder: Path) -> bool:
    """Write the old release's package into `folder`, and return whether git's history has it."""
    archive = subprocess.run(["git", "archive", RELEASE, "sampled_regulator"], cwd=ROOT, capture_output=True)
    return not archive.returncode and not subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout).returncode


def _rows(problems: Sequence[Path], old: Path, cache: Path | None) -> Iterator[list[object]]:
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    for problem in problems:
        if problem.stem not in known:
            known[problem.stem] = _measure(old, problem)
            if cache:
                cache.write_text(json.dumps(known))
        before, now = known[problem.stem], _measure(ROOT, problem)
        if before and now:
            pairs = [f"{first:.3g}, {second:.3g}" for first, second in zip(before, now, strict=True)]
            yield [problem.stem, pairs[0], f"{before[0] / now[0]:.1f}", *pairs[1:]]
        else:
            yield [problem.stem, "no design " + ("now" if before else f"with {RELEASE}"), "", "", "", ""]


def main(arguments: Sequence[str] = ()) -> None:
    """Print each problem's figures with the old release and with this tree."""
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", type=Path, default=[PROBLEMS / f"{name}.yaml" for name in _SHIPPED])
    parser.add_argument("--old", type=Path, help=f"a checkout of {RELEASE}")
    parser.add_argument("--cache", type=Path, help="a JSON file for the old release's figures")
    options = parser.parse_args(arguments)
    header = ["Problem", "CPU (s)", "Times faster", "Peak sensitivity", "Phase margin (degrees)", "Settling (s)"]
    with tempfile.TemporaryDirectory() as folder:
        if not options.old and not _check_out(Path(folder)):
            print(f"skipped: git's history lacks {RELEASE}. Run `python -m benchmarks.design --old FOLDER`.")
            return
        old = (options.old or Path(folder)).resolve()
        table(f"Design with {RELEASE}, and now", header, _rows(options.problems, old, options.cache))


if __name__ == "__main__":
    main(sys.argv[1:])
