"""`sampled-regulator sweep`: what a sensor rate and a control rate buy."""

import csv
import itertools
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sampled_regulator.analysis.robustness import robustness
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.cli.common import make_folder, progress
from sampled_regulator.errors import DesignError, RegulatorError
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.files.replacing import replacing
from sampled_regulator.model.problem.options import Output
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.scenario import Simulation
from sampled_regulator.model.problem.uncertainty import Uncertainty
from sampled_regulator.plots import new_figure, save
from sampled_regulator.progress import steps
from sampled_regulator.synthesis.nominal import design_nominal
from sampled_regulator.synthesis.pipeline import design, quietly
from sampled_regulator.synthesis.refusals import largest_scale
from sampled_regulator.synthesis.tuning.descent import Budget

_FACTORS = (0.25, 0.5, 1, 2)  # on the problem's period, unless others are asked for
_GAIN_BOX = Uncertainty(input_gain=(0.9, 1.1))


class SweepRow(NamedTuple):
    """One design. Boxes are multiples of the uncertainty, and NaN stands for what was not found."""

    period: float
    substeps: int
    untuned_box: float = np.nan
    tuned_box: float = np.nan
    transient_peak: float = np.nan
    ripple: float = np.nan


def _row(problem: Problem, tune: bool) -> SweepRow:
    bound = problem.uncertainty and problem.uncertainty.response
    untuned = replace(problem, uncertainty=Uncertainty(response=bound) if bound else None)
    found, scaled = design(untuned), ScaledProblem.of(problem)
    with quietly():
        box, tuned = robustness(scaled, scaled.scaling.controller(found.controller)).scale, np.nan
        if tune:
            start = design_nominal(scaled, problem.stabilizer.method or "lqg")
            budget = Budget(problem.stabilizer.time_budget)
            # No relative error can reach 100%.
            most = 1 / max((problem.uncertainty or _GAIN_BOX).parameters.values(), default=0.1)
            between = (box, max(box, min(max(3 * box, 1.0), most)))
            tuned = largest_scale(scaled, start, between, 2, budget, lambda line: progress(f"  {line}"))
    certificate = found.certificate
    return SweepRow(
        problem.period,
        problem.output.substeps,
        box,
        tuned,
        max(certificate.transient_peak.e),
        certificate.steady_error,
    )


def _rows(problem: Problem, periods: list[float], substeps: list[int], tune: bool) -> Iterator[SweepRow]:
    """Design for each T and N. Tuning is slow and N hardly affects it, so only the largest N is tuned."""
    outputs = [Output("multirate", count) for count in substeps]
    stated = problem.simulation
    scenario = Simulation(disturbances=stated.disturbances, exostate=stated.exostate)
    for period, output in steps("sweeping", list(itertools.product(periods, outputs))):
        progress(f"T = {period:g} s, N = {output.substeps}")
        try:
            case = replace(problem, period=period, output=output, simulation=scenario)
            yield _row(case, tune and output is outputs[-1])
        except RegulatorError as error:
            progress(f"  {error}")
            yield SweepRow(period, output.substeps)


def _plot(rows: list[SweepRow], path: Path) -> None:
    figure, axes = new_figure(1, 3, (14, 4.2), sharex=True)
    for count in sorted({row.substeps for row in rows}):
        period, _, untuned, tuned, peak, ripple = np.array([row for row in rows if row.substeps == count]).T
        for panel, values in zip(axes, (untuned, peak, ripple), strict=True):
            panel.plot(period, values, "o-", label=f"N = {count}")
    if np.isfinite(tuned).any():
        axes[0].plot(period, tuned, "k*--", markersize=10, label=f"tuned, N = {count}")
    for panel, title in zip(
        axes, ("Largest box, times the uncertainty", "Transient peak of |e|", "Ripple"), strict=True
    ):
        panel.set(title=title, xlabel="period T (s)", xscale="log")
        panel.set_xticks(period, [f"{value:g}" for value in period])
        panel.tick_params(axis="x", which="minor", labelbottom=False)
        panel.legend(fontsize="small")
    for panel, field in zip(axes[1:], ("transient_peak", "ripple"), strict=True):
        panel.set_yscale("log" if any(getattr(row, field) > 0 for row in rows) else "linear")
    save(figure, path)


def run(arguments: Namespace) -> int:
    """Sweep, and print, write and plot the table."""
    problem = load_problem(arguments.problem)
    stated = problem.uncertainty or Uncertainty()
    tune = stated.has_plants and not arguments.no_tune
    if not stated.has_plants:
        doubtful = problem.plant.DOUBTFUL
        progress(f"no box in `uncertainty`: boxes are multiples of 10% on {', '.join(doubtful) or 'gain'}")
        box = Uncertainty(dict.fromkeys(doubtful, 0.1)) if doubtful else _GAIN_BOX
        problem = replace(problem, uncertainty=replace(box, response=stated.response))
    make_folder(arguments.out)
    dt, periods = problem.plant.linear().dt, [factor * problem.period for factor in _FACTORS]
    if dt:  # a discrete model's period holds whole steps
        periods = [max(round(period / dt), 1) * dt for period in periods]
    periods = sorted(set(arguments.periods or periods))
    rows = list(_rows(problem, periods, sorted(set(arguments.substeps)), tune))
    if all(np.isnan(row.ripple) for row in rows):
        raise DesignError(f"{arguments.problem}: no design exists at any of these periods, for the reasons above.")
    with replacing(arguments.out / "sweep.csv") as scratch, scratch.open("w", newline="") as file:
        csv.writer(file).writerows([SweepRow._fields, *rows])
    _plot(rows, arguments.out / "sweep.png")
    print("".join(f"{name:>16}" for name in SweepRow._fields))
    for row in rows:
        print("".join(f"{'-':>16}" if np.isnan(value) else f"{value:>16.3g}" for value in row))
    print(f"written: sweep.csv and sweep.png in {arguments.out}")
    return 0
