"""`sampled-regulator frequencies`."""

import json
import math
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict

from sampled_regulator.cli.recording_options import load_recording
from sampled_regulator.errors import InputError
from sampled_regulator.identify.spectral import Line, find_lines
from sampled_regulator.identify.spectral.orders import against_angle


def run(arguments: Namespace) -> int:
    """Find the lines in one signal, draw them if asked, and print them."""
    if arguments.max_lines < 1:
        raise InputError(f"--max-lines: expected 1 or more, found {arguments.max_lines}.")
    if arguments.unwrap and not arguments.signal:
        raise InputError("--unwrap needs the angle's name. Give it with --signal.")
    names = [arguments.signal] if arguments.signal else []
    angle = [arguments.angle] if arguments.angle else []
    if angle and names in ([], angle):
        raise InputError("--angle needs another signal to list the lines of, such as an effort. Give it with --signal.")
    angles = names + angle if arguments.unwrap else angle
    recording = load_recording(arguments.file, names + angle, arguments, angles=angles)
    stretches, step = [stretch.values[:, 0] for stretch in recording.stretches], recording.dt
    try:
        if angle:
            stretches, step = against_angle(stretches, [stretch.values[:, 1] for stretch in recording.stretches])
        lines = find_lines(stretches, step, max_lines=arguments.max_lines)
    except InputError as error:
        raise InputError(f"{arguments.file}: {error}") from None
    longest = max(stretches, key=len)
    if arguments.plot:
        from sampled_regulator.plots.spectrum import plot_spectrum

        title = f"{arguments.file.name}: {recording.names[0]}"
        plot_spectrum(longest, step, lines, arguments.plot, title, is_by_angle=bool(angle))
    if arguments.json:
        print(json.dumps({"lines": [asdict(line) for line in lines], "notes": recording.notes}, indent=2))
    elif lines:
        print(_table(lines, bool(angle)))
    else:
        extent = f"{len(longest) * step:.4g} {'rad' if angle else 's'}"
        print(f"No line stands out of the noise in {extent}. A fainter one needs longer.")
    return 0


def _table(lines: Sequence[Line], is_by_angle: bool) -> str:
    first, second = ("order", "cycles/rad") if is_by_angle else ("rad/s", "Hz")
    rows = [f"{first:>12} {'+-':>8} {second:>12} {'amplitude':>10} {'drift':>8}  harmonic"]
    for line in lines:
        drift = f"{100 * line.drift:.2g}%" if line.drift else "-"
        family = f"{line.harmonic} x {line.fundamental:.7g}" if line.harmonic > 1 else ""
        rows.append(
            f"{line.frequency:12.7g} {line.frequency_error:8.1e} {line.frequency / math.tau:12.7g} "
            f"{line.amplitude:10.4g} {drift:>8}  {family}".rstrip()
        )
    for line in (line for line in lines if line.decay):
        rows.append(
            f"The line at {line.frequency:.4g} decays at {line.decay:.2g} per {'rad' if is_by_angle else 's'}, and "
            f"sweeps over {line.low:.4g} to {line.high:.4g}. It is a free oscillation, which is no tone to reject."
        )
    return "\n".join(rows)
