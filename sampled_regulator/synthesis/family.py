"""What the search chooses among: a family of regulators, the loops that one set of weights gives, and the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.designs.controller import ContinuousController, Controller
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.synthesis.figures import Bench, Figures
from sampled_regulator.synthesis.weights import Weights


@dataclass(frozen=True, eq=False)
class Family:
    """The regulators of one structure for one problem.

    Attributes:
        benches: The operating points. The first has the listed frequencies, and only a drift brings more.
        laws: Gives the scaled law at each of them, or raises LinAlgError.
        free: The names of the weights that the laws depend on.
        tone_rate: The decay per period that drifting tones should have, or zero if none drift.
        room: The factor by which to stay inside a limit, for what the certificate sees and the benches do not.
    """

    benches: Sequence[Bench]
    laws: Callable[[Weights], Sequence[Controller]]
    free: tuple[str, ...]
    tone_rate: float = 0.0
    room: float = 1.003

    @property
    def scaled(self) -> ScaledProblem:
        """The problem, at its listed frequencies."""
        return self.benches[0].scaled


class Candidate:
    """The loops that `laws` close at a family's operating points.

    Attributes:
        rate: The slowest decay per period of them all.
    """

    def __init__(self, family: Family, weights: Weights, laws: Sequence[Controller]) -> None:
        self.family, self.weights = family, weights
        self.points = [Figures(*pair, weights.inner_loop) for pair in zip(family.benches, laws, strict=True)]
        self.rate = min(figures.rate for figures in self.points)


@dataclass(frozen=True, eq=False)
class Choice:
    """A law that is ready to be verified, with the loops that the search judged it by.

    Attributes:
        meets_uncertainty: Whether the search met it, before it turned to the requests of `stabilizer`.
        controller, continuous: In scaled units.
    """

    candidate: Candidate
    meets_uncertainty: bool
    warnings: tuple[str, ...]
    method: str
    controller: Controller
    continuous: ContinuousController | None = None
    tracking: Tracking | None = None

    def with_law(self, law: Controller) -> "Choice":
        """Return the choice for fixed frequencies with another scaled `law` in it."""
        return replace(self, candidate=Candidate(self.candidate.family, self.candidate.weights, [law]), controller=law)
