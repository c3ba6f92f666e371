"""`sampled-regulator identify`."""

import sys
from argparse import Namespace

from sampled_regulator.cli.recording_options import load_recording
from sampled_regulator.errors import InputError
from sampled_regulator.files.replacing import replacing
from sampled_regulator.identify import Identified, identify_axis, identify_cart, identify_linear
from sampled_regulator.plots.fit import plot_fit

_OUTPUTS = {"cart": ("position", "angle"), "axis": ("position",)}


def run(arguments: Namespace) -> int:
    """Fit, write the problem file and the plot, and print the report."""
    plot = arguments.plot or arguments.problem.with_suffix(".png")
    _check(arguments)
    if plot.resolve() == arguments.problem.resolve():
        raise InputError(f"the plot would overwrite the problem file {plot}. Give -o a name that ends in .yaml.")
    for written in (arguments.problem, plot):
        if any(written.resolve() == file.resolve() for file in arguments.files):
            raise InputError(f"{written} would overwrite a recording. Give another name.")
    found = _fit(arguments)
    text = found.problem_text(arguments.period, arguments.frequencies, arguments.input_limit)
    with replacing(arguments.problem) as scratch:
        scratch.write_text(text, encoding="utf-8")
        plot_fit(found, plot)
    print(found.report(), flush=True)
    for warning in found.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(f"\nwritten: {arguments.problem}, {plot}", file=sys.stderr)
    return 0


def _check(arguments: Namespace) -> None:
    model, names = arguments.model, [*arguments.input, *arguments.output]
    if len(set(names)) < len(names):
        raise InputError(f"--input and --output name a signal twice: {' '.join(names)}.")
    if model in _OUTPUTS and (len(arguments.input), len(arguments.output)) != (1, len(_OUTPUTS[model])):
        wanted = " and then ".join(f"the {name}" for name in _OUTPUTS[model])
        raise InputError(f"--model {model} takes one --input, and as --output {wanted}.")
    for flag in ("order",) if model in _OUTPUTS else ("drive", "mass", "motor_gain"):
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag.replace('_', '-')} does not apply to --model {model}. Leave it out.")


def _fit(arguments: Namespace) -> Identified:
    inputs, outputs = arguments.input, arguments.output
    kinds = {"lengths": outputs[:1], "angles": outputs[1:]} if arguments.model == "cart" else {}
    if arguments.unwrap and arguments.model != "cart":
        kinds = {"angles": outputs}
    recordings = [load_recording(file, inputs + outputs, arguments, held=inputs, **kinds) for file in arguments.files]
    if arguments.model == "linear":
        return identify_linear(recordings, len(inputs), arguments.order)
    fit = identify_cart if arguments.model == "cart" else identify_axis
    return fit(recordings, arguments.drive or "force", arguments.mass, arguments.motor_gain)
