"""What turns the exported C into a package with a chainable ros2_control controller."""

import math
import re

from sampled_regulator.errors import InputError
from sampled_regulator.export.feedback_tables import FAULTS
from sampled_regulator.export.templates import Values
from sampled_regulator.model.designs.design import Design
from sampled_regulator.runtime import nanoseconds
from sampled_regulator.runtime.parameters import REGULATOR
from sampled_regulator.runtime.stages.output import OutputStage

_SMOOTH_STEPS = 8  # commands in a period for a true hold whose certificate names no number
_USUAL_RATE = 500  # Hz, near which a controller manager mostly runs
_INTERFACES = {"force": "effort"}  # ros2_control names the other drives as we do


def package_files(prefix: str) -> dict[str, str]:
    """Return the template of each of the package's files, or raise `InputError` if `prefix` cannot name a package."""
    if prefix != prefix.lower():
        raise InputError(f"--prefix: a ROS package's name has no capitals, found {prefix!r}. Try {prefix.lower()}.")
    return {
        "package.xml": "package.xml.in",
        "CMakeLists.txt": "CMakeLists.txt.in",
        "plugin.xml": "plugin.xml.in",
        "config/controllers.yaml": "controllers.yaml.in",
        "src/controller.cpp": "controller.cpp",
        f"src/{prefix}.h": "regulator.h",
        f"src/{prefix}.c": "regulator.c",
    }


def _slowest_rate(design: Design) -> int:
    """Return the whole number of Hz that gives each step of the hold a cycle, to within a hundredth."""
    problem, multirate = design.problem, design.certificate.multirate
    steps = problem.substeps or (multirate and multirate.substeps_for_target) or _SMOOTH_STEPS
    rate = steps / problem.period
    return max(round(rate) if round(rate) > 0.99 * rate else math.ceil(rate), 1)


def controller_values(design: Design, prefix: str) -> Values:
    """Return what `c/cycle.c`, `c/controller.cpp` and the package's other files need."""
    plant, drive, slowest = design.problem.plant, OutputStage(design).drive, _slowest_rate(design)
    joints = [re.sub(r"\W", "_", sensor.joint, flags=re.ASCII) for sensor in plant.sensors]
    inputs = len(drive.bounds)
    numbered = ['"u"'] if inputs == 1 else [f'"u_{number}"' for number in range(1, inputs + 1)]
    return {
        "HAS_CYCLE": True,
        "prefix": prefix,
        "period_ns": nanoseconds(design.problem.period),
        "slowest_rate": slowest,
        "suggested_rate": slowest * math.ceil(_USUAL_RATE / slowest),
        "target_timeout": float(next(each.default for each in REGULATOR if each.name == "target_timeout")),
        "fault_names": ",\n        ".join(['""', *(f'"{fault.value}"' for fault in FAULTS)]),
        "joint_names": ", ".join(f'"{joint}"' for joint in joints),
        "first_joint": joints[0],
        "command_joints": "joints[0]" if plant.joints else ", ".join(numbered),
        "interface_name": _INTERFACES.get(drive.KEY, drive.KEY),
        "is_servo": "true" if plant.follows_target else "false",
    }
