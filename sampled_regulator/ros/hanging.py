"""The two nodes' parameters for a simulated cart that starts with its pole hanging."""

from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.simulation.cart.start import start_hanging, track_limits


def hanging_parameters(problem: Problem, home: bool, swing_up: bool) -> tuple[dict[str, str], dict[str, str]]:
    """Return what the regulator and the simulator need for these manoeuvres, as text.

    Raises:
        InputError: A manoeuvre is asked for, and the plant is no cart pendulum.
    """
    if not (home or swing_up):
        return {}, {}
    limits, finds_ends = track_limits(start_hanging(problem)), home and not problem.plant.imposes_motion
    of_regulator = {"track_limits": str(list(limits))} if limits and not finds_ends else {}
    return of_regulator, {"hanging": "true", "unhomed": str(home).lower()}
