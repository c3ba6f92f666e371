"""Exact rejection of periodic disturbances from slowly sampled sensors.

    from sampled_regulator import design, load_problem
    design(load_problem("problem.yaml")).save("design.json")

The names in `__all__` are the public interface. Each is imported on first use, so that a robot which
only runs a design never loads scipy, python-control or matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sampled_regulator.model import hooks as _hooks

if TYPE_CHECKING:
    from sampled_regulator.analysis.state_space import closed_loop_system, controller_system
    from sampled_regulator.commission.task import start_commission
    from sampled_regulator.errors import DesignError, InputError, RegulatorError
    from sampled_regulator.files.design_file import load_design
    from sampled_regulator.files.problem_file import load_problem
    from sampled_regulator.model.designs.certificate import Certificate
    from sampled_regulator.model.designs.design import Design
    from sampled_regulator.model.plants.axis import Axis
    from sampled_regulator.model.plants.cart import CartPendulum
    from sampled_regulator.model.plants.matrix import LinearPlant
    from sampled_regulator.model.problem.exosystem import Exosystem
    from sampled_regulator.model.problem.problem import Problem
    from sampled_regulator.plots.certificate import plot_certificate
    from sampled_regulator.runtime.start import start_regulator
    from sampled_regulator.simulation.offline import simulate
    from sampled_regulator.simulation.trace import Trace
    from sampled_regulator.synthesis.pipeline import design

__version__ = "0.3.0"

__all__ = [
    "Axis",
    "CartPendulum",
    "Certificate",
    "Design",
    "DesignError",
    "Exosystem",
    "InputError",
    "LinearPlant",
    "Problem",
    "RegulatorError",
    "Trace",
    "closed_loop_system",
    "controller_system",
    "design",
    "load_design",
    "load_problem",
    "plot_certificate",
    "simulate",
    "start_commission",
    "start_regulator",
]

_MODULES = {
    "analysis.state_space": ("closed_loop_system", "controller_system"),
    "model.designs.certificate": ("Certificate",),
    "model.designs.design": ("Design",),
    "files.design_file": ("load_design",),
    "errors": ("DesignError", "InputError", "RegulatorError"),
    "synthesis.pipeline": ("design",),
    "plots.certificate": ("plot_certificate",),
    "model.plants.axis": ("Axis",),
    "model.plants.cart": ("CartPendulum",),
    "model.problem.exosystem": ("Exosystem",),
    "files.problem_file": ("load_problem",),
    "model.plants.matrix": ("LinearPlant",),
    "model.problem.problem": ("Problem",),
    "commission.task": ("start_commission",),
    "runtime.start": ("start_regulator",),
    "simulation.offline": ("simulate",),
    "simulation.trace": ("Trace",),
}

_hooks.save_design = lambda design, path: import_module(f"{__name__}.files.design_file").save_design(design, path)
_hooks.fit_frequency_data = lambda data: import_module(f"{__name__}.identify.response").fit_frequency_data(data)


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
