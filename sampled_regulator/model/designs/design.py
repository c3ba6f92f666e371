"""A verified design."""

from dataclasses import dataclass
from pathlib import Path

from sampled_regulator.model import hooks
from sampled_regulator.model.designs.certificate import Certificate
from sampled_regulator.model.designs.compensation import Compensation
from sampled_regulator.model.designs.controller import ContinuousController, Controller
from sampled_regulator.model.designs.text import describe
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Design:
    """A regulator that has passed verification. `design` and `load_design` make these.

    Attributes:
        problem: What it was designed for.
        controller: Its matrices, in the problem's units.
        certificate: What was verified, and the margins.
        continuous: In emulation mode, the regulator whose discrete equivalent `controller` is.
        compensation: The inner loop against dry friction and a dead zone, if the plant has them.
        tracking: With `exosystem.drift`, the tables that move `controller` to other frequencies.
    """

    problem: Problem
    controller: Controller
    certificate: Certificate
    continuous: ContinuousController | None = None
    compensation: Compensation | None = None
    tracking: Tracking | None = None

    def report(self) -> str:
        """Return the certificate as text for a terminal."""
        return describe(self.problem, self.certificate)

    def save(self, path: str | Path) -> None:
        """Write the design file. Raises `InputError` if that fails, and leaves any earlier file as it was."""
        hooks.save_design(self, path)
