"""A design as python-control systems."""

from typing import Any

import numpy as np

from sampled_regulator.analysis.sampling.discretize import Timing, sample
from sampled_regulator.analysis.sampling.loop import close
from sampled_regulator.errors import RegulatorError
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.signals import numbered


def _system(design: Design, matrices: list[Any], inputs: list[str], outputs: list[str]) -> Any:
    try:
        import control
    except ImportError as error:
        raise RegulatorError("exporting needs python-control. Install it with `pip install control`.") from error
    return control.ss(*matrices, design.problem.period, inputs=inputs, outputs=outputs)


def _outputs(design: Design) -> list[str]:
    plant = design.problem.plant.linear()
    return numbered("e", len(plant.Ce)) + numbered("y_m", len(plant.Cm))


def controller_system(design: Design) -> Any:
    """Return the controller as a discrete `control.StateSpace`, from [e; y_m] to [v_u; v_zeta]."""
    controller, (m, size) = design.controller, design.controller.hold.L.shape
    matrices = [controller.Az, controller.Bz, controller.Kz, controller.Lz]
    return _system(design, matrices, _outputs(design), numbered("v_u", m) + numbered("v_zeta", size))


def closed_loop_system(design: Design) -> Any:
    """Return the loop at the sampling instants as a discrete `control.StateSpace`, with its delay.

    Its inputs are d, which adds to u over a period, and n, which adds to the sample. Its outputs are the
    true [e; y_m].
    """
    controller, problem = design.controller, design.problem
    loop = close(sample(problem.plant.linear(), controller.hold, Timing.of(problem)), controller)
    B, q = np.hstack([loop.from_input, loop.from_sensors]), len(loop.to_outputs)
    inputs = numbered("d", len(controller.hold.L)) + numbered("n", q)
    return _system(design, [loop.A, B, loop.to_outputs, np.zeros((q, B.shape[1]))], inputs, _outputs(design))
