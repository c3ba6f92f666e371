"""What several subcommands do alike."""

import re
from pathlib import Path

import numpy as np

from sampled_regulator.errors import DesignError, InputError
from sampled_regulator.files.design_file import load_design
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.plots.trace import plot_trace
from sampled_regulator.progress import note
from sampled_regulator.simulation.trace import Trace
from sampled_regulator.synthesis.pipeline import design


def progress(line: str) -> None:
    """Show progress on standard error, which leaves standard output to the result."""
    note(line)


def design_for(path: Path) -> Design:
    """Design for a problem file. A refusal names the file."""
    problem = load_problem(path)
    try:
        return design(problem, progress)
    except DesignError as error:
        raise DesignError(f"{path}: {error}") from error


def design_or_load(path: Path) -> Design:
    """Return the design for a problem file, or the one in a design file, and show its warnings."""
    try:
        with path.open("rb") as file:
            is_design = re.search(rb'"(format|Az)"\s*:', file.read(4096).replace(b"\0", b"")) is not None
    except OSError:
        is_design = False  # and the problem reader says what is wrong
    found = load_design(path) if is_design else design_for(path)
    for warning in found.certificate.warnings:
        progress(f"warning: {warning}")
    return found


def make_folder(folder: Path) -> None:
    """Create the output folder, so that a bad one is refused before any long work."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out: cannot create the folder {folder}: {error.strerror}.") from error


def _divergence(trace: Trace) -> str:
    """Say so if |e| has tripled in each of the run's last tenths. A linear plant has no limit to trip."""
    sizes = np.array([np.abs(part).max(initial=0) for part in np.array_split(trace.e, 10)[4:]])
    if sizes[0] > 0 and (sizes[1:] > 3 * sizes[:-1]).all():
        return "e diverges: the plant or the latency is beyond what the design tolerates"
    return ""


def summarize(problem: Problem, trace: Trace, folder: Path) -> int:
    """Write the trace and its plot, print the summary, and return the exit status."""
    trace.save(folder / "trace.csv")
    plot_trace(trace, folder / "trace.png", f"{problem.output.mode} mode, T = {problem.period:g} s")
    window = trace.t[-1] / 10
    last, peak = trace.t >= trace.t[-1] - window, np.abs(trace.e).max()
    left = np.abs(trace.e[last]).max()
    rows = {"peak |e|": f"{peak:.3g}", "peak |u|": f"{np.abs(trace.u).max():.3g}"}
    rows[f"|e|, last {window:.3g} s"] = f"{left:.3g}" + (
        f" ({left / peak:.1e} of the peak)" if 0 < peak < np.inf else ""
    )
    if trace.y_m.size:
        rows[f"y_m swing, last {window:.3g} s"] = f"{np.ptp(trace.y_m[last], axis=0).max():.3g}"
    rows["written"] = f"{folder / 'trace.csv'}, {folder / 'trace.png'}"
    if fault := trace.fault or _divergence(trace):
        rows["FAULT"] = fault
    print("\n".join(f"{label:<26} {text}" for label, text in rows.items()))
    return 1 if fault else 0
