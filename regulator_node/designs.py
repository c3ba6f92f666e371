"""The design that the node's parameters name."""

from dataclasses import replace
from typing import Any

from rclpy.node import Node

import sampled_regulator
from sampled_regulator.errors import InputError
from sampled_regulator.files.design_file import load_design
from sampled_regulator.model.designs.design import Design
from sampled_regulator.ros.parameters import with_overrides


def design_from(node: Node, values: dict[str, Any]) -> Design:
    """Load the design file, or design for the problem file."""
    path, say = values["design"], node.get_logger().info
    if path and values["problem"]:
        raise InputError("set the parameter `problem` or `design`, not both.")
    if not path:
        problem = with_overrides(sampled_regulator.load_problem(values["problem"]), values)
        say(f"designing for {values['problem']}; a file from `sampled-regulator design -o` starts at once")
        return sampled_regulator.design(problem, say)
    design = load_design(path)
    asked = with_overrides(design.problem, values)
    stored, wanted = design.problem.output, asked.output
    if wanted.mode == stored.mode and (wanted.mode != "multirate" or wanted.substeps == stored.substeps):
        return design
    # With `drift`, the certificate covers the substeps at the listed frequencies only.
    checked = None if asked.exosystem.tracked else design.certificate.multirate
    if (stored.mode, wanted.mode) != ("hold", "multirate") or checked is None or checked.substeps != wanted.substeps:
        raise InputError(
            f"{path} was verified for mode {stored.mode} with N = {stored.substeps}, but the parameters "
            f"ask for {wanted.mode} with N = {wanted.substeps}. Set `output` in the problem file and design again."
        )
    if checked.spectral_radius >= 1:
        raise InputError(
            f"{path} is a hold design, and its loop is unstable with N = {checked.substeps} commands a period "
            f"(spectral radius {checked.spectral_radius:.3g}). Set `output: {{mode: multirate}}` in the problem file "
            "and design again."
        )
    say(
        f"running a hold design with N = {checked.substeps} commands a period: the certificate shows that loop stable "
        f"(spectral radius {checked.spectral_radius:.3g}) with a ripple of {checked.ripple:.2g}. "
        "Its other margins are those of the hold."
    )
    return replace(design, problem=asked)
