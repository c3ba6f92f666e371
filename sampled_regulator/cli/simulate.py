"""`sampled-regulator simulate`."""

from argparse import Namespace

from sampled_regulator.cli.common import design_or_load, make_folder, summarize
from sampled_regulator.errors import InputError
from sampled_regulator.plots.animation import animate
from sampled_regulator.simulation.offline import simulate


def run(arguments: Namespace) -> int:
    """Simulate, and write the trace, its plot and perhaps an animation."""
    design = design_or_load(arguments.problem)
    plant = design.problem.plant
    if arguments.animate and not plant.joints:
        raise InputError("--animate draws a machine such as a cart, and this plant is given by matrices.")
    make_folder(arguments.out)
    trace = simulate(design, arguments.duration, home=arguments.home, swing_up=arguments.swing_up, say=print)
    if plant.friction_input and not (trace.fault or trace.e.any()):
        print(
            "note: nothing moved, since dry friction holds the simulated load. Raise `simulation.disturbances`, "
            "or remove it for a load that breaks the joint loose."
        )
    if arguments.animate:
        animate(plant, trace, arguments.out / "cart.gif")
    return summarize(design.problem, trace, arguments.out)
