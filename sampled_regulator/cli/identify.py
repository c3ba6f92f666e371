"""`sampled-regulator identify`."""

import sys
from argparse import Namespace

from sampled_regulator.cli.recording_options import load_recording
from sampled_regulator.errors import InputError
from sampled_regulator.files.replacing import replacing
from sampled_regulator.identify import (
    Identified,
    identify_axis,
    identify_cart,
    identify_linear,
    identify_response,
    identify_servo,
)
from sampled_regulator.identify.response_file import read_response
from sampled_regulator.plots.fit import plot_fit

_OUTPUTS = {"cart": ("position", "angle"), "axis": ("position",), "servo": ("position",)}
_RECORDED = (None, "cart", "axis", "servo", "linear")
_FLAGS = {  # and the models that each applies to
    "order": (None, "linear", "response"),
    **dict.fromkeys(("drive", "mass", "motor_gain"), (None, "cart", "axis")),
    **dict.fromkeys(("input", "output", "time", "dt", "time_unit", "unwrap"), _RECORDED),
}


def run(arguments: Namespace) -> int:
    """Fit, write the problem file and the plot, and print the report."""
    plot = arguments.plot or arguments.problem.with_suffix(".png")
    _check(arguments)
    if plot.resolve() == arguments.problem.resolve():
        raise InputError(f"the plot would overwrite the problem file {plot}. Give -o a name that ends in .yaml.")
    for written in (arguments.problem, plot):
        if any(written.resolve() == file.resolve() for file in arguments.files):
            raise InputError(f"{written} would overwrite a recording. Give another name.")
    found = _fit_response(arguments) if arguments.response else _fit(arguments)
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
    kind = "--response" if arguments.response else f"--model {arguments.model}"
    model = "response" if arguments.response else arguments.model
    for flag, models in _FLAGS.items():
        if getattr(arguments, flag) and model not in models:
            raise InputError(f"--{flag.replace('_', '-')} does not apply to {kind}. Leave it out.")
    if arguments.response:
        if len(arguments.files) > 1:
            raise InputError("--response takes one file. Join the tables first.")
        return
    if not (model and arguments.input and arguments.output):
        raise InputError("a recording needs --model, --input and --output. For a frequency response, give --response.")
    names = [*arguments.input, *arguments.output]
    if len(set(names)) < len(names):
        raise InputError(f"--input and --output name a signal twice: {' '.join(names)}.")
    if model in _OUTPUTS and (len(arguments.input), len(arguments.output)) != (1, len(_OUTPUTS[model])):
        wanted = " and then ".join(f"the {name}" for name in _OUTPUTS[model])
        raise InputError(f"{kind} takes one --input, and as --output {wanted}.")


def _fit_response(arguments: Namespace) -> Identified:
    (file,) = arguments.files
    frequencies, response, notes = read_response(file)
    for note in notes:
        print(f"note: {file}: {note}", file=sys.stderr)
    return identify_response(frequencies, response, arguments.order, str(file), arguments.frequencies or ())


def _fit(arguments: Namespace) -> Identified:
    model, inputs, outputs = arguments.model, arguments.input, arguments.output
    kinds = {"lengths": outputs[:1], "angles": outputs[1:]} if model == "cart" else {}
    if model == "servo" or (arguments.unwrap and model != "cart"):  # a servo's joint may turn without end
        kinds = {"angles": outputs}
    recordings = [load_recording(file, inputs + outputs, arguments, held=inputs, **kinds) for file in arguments.files]
    if model == "linear":
        return identify_linear(recordings, len(inputs), arguments.order, arguments.frequencies)
    if model == "servo":
        return identify_servo(recordings, arguments.frequencies)
    fit = identify_cart if model == "cart" else identify_axis
    return fit(recordings, arguments.drive or "force", arguments.mass, arguments.motor_gain)
